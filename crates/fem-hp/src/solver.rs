//! The bordered system of a space, planned once and solved for one sample per lane.

use std::sync::Arc;

use fem::{Cells, Functional, LocalMatrix};
use lane_solve::{
    Elimination, Failure, Lanes, Limits, OPERATION, System, Workspace, lanes_of, vectors_of, vectors_of_mut, with_lanes,
};
use rustc_hash::FxHashMap;

use crate::element::Element;
use crate::space::Space;
use crate::stiffness::{Metrics, Stiffness};

// The weights of the work model, in vector operations. They are fitted to timings.
/// A product of the sum factorisation, and one that gathers an entry.
const PER_PRODUCT: [f64; 2] = [0.7, 2.5];
/// The fixed cost of a cell.
const PER_CELL: f64 = 200.0;

/// `∫ a ∇u · ∇v` and some fixed forms, bordered by the load and the goals as in [`fem::assemble`].
pub struct Solver {
    space: Space,
    /// In the order of their elimination.
    elements: Vec<Element>,
    scratch_len: usize,
    elimination: Elimination,
}

impl Solver {
    /// `None` if its elimination would exceed the limits.
    pub fn new<'a>(
        space: Space,
        fixed: impl IntoIterator<Item = &'a LocalMatrix>,
        functionals: impl IntoIterator<Item = &'a Functional>,
        limits: Limits,
    ) -> Option<Self> {
        let mut known = FxHashMap::default();
        let element = |cell: usize| {
            let shape = space.shape(cell);
            let metrics = Metrics::new(space.dimension(), shape, &space.map(cell));
            let plan = || Arc::new(Stiffness::new(space.dimension(), shape, metrics.is_diagonal));
            let stiffness = Arc::clone(known.entry((shape, metrics.is_diagonal)).or_insert_with(plan));
            Some(Element::new(&space, cell, stiffness, metrics))
        };
        let mut unordered: Vec<Option<Element>> = (0..space.count()).map(element).collect();

        let mut system = System::of_given_elements(space.rows().unknowns(), space.rows().borders());
        let mut elements = Vec::with_capacity(unordered.len());
        for (cell, cut) in order(&space, unordered.iter().flatten()) {
            let element = unordered[cell].take()?;
            system.add_given_element(&element.variables, cut);
            elements.push(element);
        }
        fixed.into_iter().for_each(|matrix| fem::add_fixed(&mut system, space.rows(), matrix));
        fem::add_functionals(&mut system, space.rows(), functionals);
        let scratch_len = elements.iter().map(Element::scratch_len).max().unwrap_or(0);
        Some(Self { elimination: Elimination::new(system, limits)?, space, elements, scratch_len })
    }

    /// The space.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// About the nanoseconds that one sample takes when eight lanes are full.
    pub fn work(&self) -> f64 {
        let of_element = |element: &Element| {
            let [summed, gathered] = element.products();
            PER_CELL + PER_PRODUCT[0] * summed as f64 + PER_PRODUCT[1] * gathered as f64
        };
        OPERATION * (self.elimination.operations() + self.elements.iter().map(of_element).sum::<f64>())
    }

    /// The additions and multiplications that one sample takes.
    pub fn flops(&self) -> f64 {
        self.elimination.flops() + 2.0 * self.elements.iter().flat_map(Element::products).sum::<usize>() as f64
    }

    /// The plan of its elimination.
    pub fn elimination(&self) -> &Elimination {
        &self.elimination
    }

    /// Writes `−Q` for each goal, given the coefficient `a` at all [points](Space::points). Lanes are interleaved.
    ///
    /// # Errors
    /// If any lane fails.
    pub fn schur_complement(&self, workspace: Workspace, a: &[f64], schur: &mut [f64]) -> Result<(), Failure> {
        self.elimination.schur_complement(workspace, &mut self.matrices(workspace, a), schur)
    }

    /// Also writes all variables of the primal solution, and then those of each dual one.
    ///
    /// # Errors
    /// If any lane fails.
    pub fn solve(
        &self,
        workspace: Workspace,
        a: &[f64],
        schur: &mut [f64],
        solutions: &mut [f64],
    ) -> Result<(), Failure> {
        self.elimination.solve_borders(workspace, &mut self.matrices(workspace, a), schur, solutions)
    }

    /// As [`Elimination::loss`].
    ///
    /// # Errors
    /// If any lane fails.
    pub fn loss(&self, workspace: Workspace, a: &[f64]) -> Result<f64, Failure> {
        self.elimination.loss(workspace, &mut self.matrices(workspace, a))
    }

    /// For each lane `∫ a ∇u · ∇z`, and then for each the sum of its terms' magnitudes. The two functions have these
    /// `values` at all shape functions.
    pub fn conduction(&self, Workspace { set, scratch }: Workspace, a: &[f64], values: [&[f64]; 2]) -> Vec<f64> {
        with_lanes!(set, |s| {
            let mut scratch = scratch.take(self.scratch_len);
            let mut own = [Vec::new(), Vec::new()];
            let mut sums = [s.zero(); 2];
            s.vectorized(
                #[inline(always)]
                || {
                    for element in &self.elements {
                        let range = self.space.range(element.cell);
                        // Without the value at a corner, a small gradient keeps its digits.
                        for (own, values) in own.iter_mut().zip(values) {
                            own.clear();
                            own.extend_from_slice(&vectors_of(values)[range.clone()]);
                            let base = own[0];
                            for hat in self.space.reference(element.cell).hats() {
                                own[hat] = s.sub(own[hat], base);
                            }
                        }
                        let found = element.conduction(s, &vectors_of(a)[range], &mut scratch, [&own[0], &own[1]]);
                        sums = [s.add(sums[0], found[0]), s.add(sums[1], found[1])];
                    }
                },
            );
            lanes_of(&sums).to_vec()
        })
    }

    /// Writes one element's matrix at each call.
    fn matrices<'a>(
        &'a self,
        Workspace { set, scratch }: Workspace<'a>,
        a: &'a [f64],
    ) -> impl FnMut(&mut [f64]) -> usize {
        let mut scratch = scratch.take::<f64>(self.scratch_len * set.lanes());
        let mut next = 0;
        move |out| {
            let element = &self.elements[next];
            let points = self.space.range(element.cell);
            next = (next + 1) % self.elements.len();
            let scratch = &mut *scratch;
            with_lanes!(set, |s| s.vectorized(
                #[inline(always)]
                || element.write(s, &vectors_of(a)[points], vectors_of_mut(scratch), vectors_of_mut(out))
            ));
            out.len()
        }
    }
}

/// The cells in the order of their elimination, each with its cut. The unknowns of an entity go together.
fn order<'a>(space: &Space, elements: impl Iterator<Item = &'a Element>) -> Vec<(usize, u16)> {
    let weights: Vec<u32> = space.first_unknowns.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let entities: Vec<u32> =
        (0..).zip(&weights).flat_map(|(entity, &count)| std::iter::repeat_n(entity, count as usize)).collect();
    let entities_of = |element: &Element| {
        let mut own: Vec<u32> =
            element.variables.iter().filter_map(|&variable| entities.get(variable as usize).copied()).collect();
        own.sort_unstable();
        own.dedup();
        own
    };
    lane_solve::agglomerate(elements.map(entities_of).collect(), &weights)
}
