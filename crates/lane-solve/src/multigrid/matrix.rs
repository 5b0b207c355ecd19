//! A grid's matrix as edges and row sums: `(A x)_i = s_i x_i − Σ_j a_ij (x_i − x_j)`.
//!
//! In this form, rounding an entry changes the energy of any `x` only in proportion, so single precision will do for
//! the edges. The remainder stays in double precision: the few row sums that are not zero, and the border's entries.

use std::collections::BTreeMap;
use std::ops::Range;

use super::pattern::Pattern;
use crate::system::System;

/// A row of an element matrix whose sum is below this share of its entries' sizes sums to zero but for rounding.
const BALANCED: f64 = 1e-13;

/// The entries of an element: from `first` on, those of edges, and then those in the remainder.
#[derive(Clone, Copy)]
pub(super) struct ElementEntries {
    pub(super) first: u32,
    pub(super) edges: u32,
    pub(super) remainder: u32,
}

/// An entry of the remainder: `(0, i)` is a row sum, and `(1 + b, i)` the entry of border `b` in column `i`.
type Place = (u32, u32);

pub(super) struct Matrix {
    pub(super) pattern: Pattern,
    pub(super) points: usize,
    /// The largest entry of an element matrix.
    pub(super) magnitude: f64,
    pub(super) entries: Vec<f64>,
    pub(super) elements: Vec<ElementEntries>,
    /// For each entry of each element: its edge, or its place in the remainder.
    pub(super) targets: Vec<u32>,
    /// Sorted.
    remainder: Vec<Place>,
    pub(super) edge_constants: Vec<(u32, f64)>,
    pub(super) remainder_constants: Vec<(u32, f64)>,
    /// For each border variable, the constant part of its entries in the unknowns' columns.
    pub(super) loads: Vec<Vec<f64>>,
    pub(super) largest_loads: Vec<f64>,
}

/// Appends the entries of an element to `entries`, and the pairs of its variables that they belong to to `pairs`.
fn split(system: &System, element: usize, entries: &mut Vec<f64>, pairs: &mut Vec<(usize, usize)>) -> ElementEntries {
    let variables = system.variables(element);
    let points = system.points;
    let first = system.matrix_ids[element].first as usize;
    let entry =
        |i: usize, j: usize| &system.matrices[(first + i.max(j) * (i.max(j) + 1) / 2 + i.min(j)) * points..][..points];
    let is_unknown = |i: &usize| (variables[*i] as usize) < system.unknowns;
    let unknowns = || (0..variables.len()).filter(is_unknown);
    let start = pairs.len();
    for i in unknowns() {
        for j in unknowns().take_while(|&j| j < i) {
            entries.extend_from_slice(entry(i, j));
            pairs.push((i, j));
        }
    }
    let edges = pairs.len() - start;
    for i in unknowns() {
        let sum = |q: usize| unknowns().map(|j| entry(i, j)[q]).sum::<f64>();
        let size = || (0..points).map(|q| entry(i, i)[q].abs()).sum::<f64>();
        if (0..points).map(|q| sum(q).abs()).sum::<f64>() > BALANCED * size() {
            entries.extend((0..points).map(sum));
            pairs.push((i, i));
        }
    }
    for i in (0..variables.len()).filter(|i| !is_unknown(i)) {
        for j in (0..variables.len()).filter(|j| is_unknown(j) || *j <= i) {
            entries.extend_from_slice(entry(i, j));
            pairs.push((i, j));
        }
    }
    ElementEntries { first: start as u32, edges: edges as u32, remainder: (pairs.len() - start - edges) as u32 }
}

/// Finds where an entry between two variables is kept.
struct Layout {
    pattern: Pattern,
    /// Where each row's edges start.
    starts: Vec<u32>,
    unknowns: u32,
}

impl Layout {
    /// Border variables keep their numbers.
    fn row(&self, variable: u32) -> u32 {
        self.pattern.rows.get(variable as usize).copied().unwrap_or(variable)
    }

    fn edge(&self, i: u32, j: u32) -> u32 {
        let start = self.starts[i.max(j) as usize];
        let columns = &self.pattern.columns()[start as usize..self.starts[i.max(j) as usize + 1] as usize];
        // Exactly one column matches. A sum has no branch to mispredict, as a search would.
        start + (0..).zip(columns).map(|(index, &column)| if column == i.min(j) { index } else { 0 }).sum::<u32>()
    }

    fn place(&self, i: u32, j: u32) -> Place {
        ((i.max(j) + 1).saturating_sub(self.unknowns), i.min(j))
    }
}

/// The part of a matrix that varies with the coefficients.
struct Varying {
    entries: Vec<f64>,
    elements: Vec<ElementEntries>,
    targets: Vec<u32>,
    /// The targets that lie in the remainder, which is not numbered yet.
    in_remainder: Vec<(usize, Place)>,
}

impl Varying {
    fn new(system: &System, layout: &Layout) -> Self {
        let mut all = Self {
            entries: Vec::new(),
            elements: Vec::with_capacity(system.elements()),
            targets: Vec::with_capacity(system.entries()),
            in_remainder: Vec::new(),
        };
        // Elements with the same matrices split alike if the same of their variables are on the border.
        let mut inner = vec![None; system.matrices.len() / system.points + 1];
        let mut outer = BTreeMap::new();
        let mut pairs = Vec::new();
        let mut rows = Vec::new();
        for (element, id) in system.matrix_ids.iter().enumerate() {
            rows.clear();
            rows.extend(system.variables(element).iter().map(|&variable| layout.row(variable)));
            let are_unknowns = || rows.iter().map(|&row| row < layout.unknowns);
            let known = if are_unknowns().all(|is_unknown| is_unknown) && id.entries > 0 {
                &mut inner[id.first as usize]
            } else {
                outer.entry((id.first, are_unknowns().collect::<Vec<_>>())).or_default()
            };
            let own = *known.get_or_insert_with(|| split(system, element, &mut all.entries, &mut pairs));
            let (edges, remainder) = pairs[own.first as usize..].split_at(own.edges as usize);
            all.targets.extend(edges.iter().map(|&(i, j)| layout.edge(rows[i], rows[j])));
            for &(i, j) in &remainder[..own.remainder as usize] {
                all.in_remainder.push((all.targets.len(), layout.place(rows[i], rows[j])));
                all.targets.push(0);
            }
            all.elements.push(own);
        }
        all.targets.shrink_to_fit();
        all
    }
}

/// The part of a matrix that is the same in all lanes.
struct Constants {
    loads: Vec<Vec<f64>>,
    on_edges: Vec<(u32, f64)>,
    in_remainder: Vec<(Place, f64)>,
}

impl Constants {
    fn new(system: &System, layout: &Layout) -> Self {
        let unknowns = layout.unknowns;
        let loads = vec![vec![0.0; system.unknowns]; system.borders];
        let mut all = Self { loads, on_edges: Vec::new(), in_remainder: Vec::new() };
        for (i, j, value) in system.constants.iter().map(|&(i, j, value)| (layout.row(i), layout.row(j), value)) {
            if i >= unknowns && j < unknowns {
                all.loads[(i - unknowns) as usize][j as usize] += value;
            } else if i >= unknowns || i == j {
                all.in_remainder.push((layout.place(i, j), value));
            } else {
                all.on_edges.push((layout.edge(i, j), value));
                all.in_remainder.extend([(layout.place(i, i), value), (layout.place(j, j), value)]);
            }
        }
        all
    }
}

impl Matrix {
    /// `distances` are those of [`Pattern::new`].
    pub(super) fn new(system: System, distances: &[u8]) -> Self {
        let (pattern, starts) = Pattern::new(&system, distances);
        let layout = Layout { pattern, starts, unknowns: system.unknowns as u32 };
        let Varying { entries, elements, mut targets, in_remainder } = Varying::new(&system, &layout);
        let constants = Constants::new(&system, &layout);

        let mut remainder: Vec<Place> = in_remainder.iter().map(|&(_, place)| place).collect();
        remainder.extend(constants.in_remainder.iter().map(|&(place, _)| place));
        remainder.sort_unstable();
        remainder.dedup();
        let index = |place: Place| remainder.partition_point(|&other| other < place) as u32;
        in_remainder.into_iter().for_each(|(entry, place)| targets[entry] = index(place));
        let largest = |values: &[f64]| values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        Self {
            pattern: layout.pattern,
            points: system.points,
            magnitude: largest(&entries).max(f64::MIN_POSITIVE),
            entries,
            elements,
            targets,
            edge_constants: constants.on_edges,
            remainder_constants: constants.in_remainder.iter().map(|&(place, value)| (index(place), value)).collect(),
            remainder,
            largest_loads: constants.loads.iter().map(|loads| largest(loads)).collect(),
            loads: constants.loads,
        }
    }

    /// A border variable's entries in some columns, each as its index in the remainder and its column.
    pub(super) fn border_entries(&self, border: usize, columns: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        self.in_remainder(1 + border as u32, columns)
    }

    /// The row sums that may not be zero, each as its index in the remainder and its row.
    pub(super) fn row_sums(&self) -> impl Iterator<Item = (usize, usize)> {
        self.in_remainder(0, 0..self.pattern.unknowns())
    }

    pub(super) fn remainder_len(&self) -> usize {
        self.remainder.len()
    }

    fn in_remainder(&self, row: u32, columns: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        let index = |column: usize| self.remainder.partition_point(|&place| place < (row, column as u32));
        (index(columns.start)..index(columns.end)).map(|index| (index, self.remainder[index].1 as usize))
    }
}
