//! A cell's matrix `∫ a ∇φ · ∇ψ` on all lanes, by sum factorisation.
//!
//! Each term `a G_ij ∂_i φ ∂_j ψ` is a product of one factor per axis, so its sum over the Gauss points is taken one axis
//! at a time, for pairs of polynomials. Where the metric G is diagonal the pairs are unordered, which saves half per axis.

use std::sync::LazyLock;

use lane_solve::{Lanes, Simd};
use mesh_adapt::CellMap;

use crate::basis::{FUNCTIONS, gauss, slopes, values};
use crate::contraction::{Product, contract};
use crate::space::{Shape, gauss_points, indices};

/// A metric counts as diagonal if its other entries are below this share of the diagonal's.
const ORTHOGONAL: f64 = 1e-14;

/// Which of a pair's polynomials are differentiated: bit 0 for the first, and bit 1 for the second.
type Derivatives = usize;

/// The pairs of `count` polynomials. Unordered ones have the greater first.
fn pairs(count: usize, is_ordered: bool) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(move |i| (0..if is_ordered { count } else { i + 1 }).map(move |j| [i, j]))
}

/// For each pair of `count` polynomials, their product at each of as many Gauss points.
fn table(count: usize, is_ordered: bool, derivatives: Derivatives) -> &'static [f64] {
    static TABLES: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| {
        let table = |number: usize| {
            let count = number / 8 + 2;
            let at = |bit: usize| {
                gauss(count).iter().map(move |&(s, _)| if number & bit == 0 { values(s) } else { slopes(s) })
            };
            let factors: Vec<_> = at(1).zip(at(2)).collect();
            pairs(count, number & 4 != 0).flat_map(|[i, j]| factors.iter().map(move |(a, b)| a[i] * b[j])).collect()
        };
        (0..8 * (FUNCTIONS - 1)).map(table).collect()
    });
    &TABLES[8 * (count - 2) + 4 * usize::from(is_ordered) + derivatives]
}

/// The metric of a cell at its Gauss points.
pub(crate) struct Metrics {
    /// `G_ij` times the weight, point by point, for each [`Stiffness::terms`] with `i ≥ j`.
    weighted: Vec<f64>,
    pub is_diagonal: bool,
}

impl Metrics {
    pub fn new(dimension: usize, shape: Shape, map: &CellMap) -> Self {
        let uniform = map.is_affine().then(|| map.jacobian([0.5; 3]).metric());
        let at_point = |(at, weight)| (uniform.unwrap_or_else(|| map.jacobian(at).metric()), weight);
        let metrics: Vec<_> = gauss_points(shape).map(at_point).collect();
        let is_diagonal = metrics.iter().all(|(metric, _)| {
            let is_small =
                |[i, j]: [usize; 2]| metric[i][j].powi(2) <= ORTHOGONAL.powi(2) * metric[i][i] * metric[j][j];
            pairs(dimension, false).all(|pair| pair[0] == pair[1] || is_small(pair))
        });
        let entries = pairs(dimension, false).filter(|[i, j]| i == j || !is_diagonal);
        let weighted = entries.flat_map(|[i, j]| metrics.iter().map(move |(metric, weight)| metric[i][j] * weight));
        Self { weighted: weighted.collect(), is_diagonal }
    }
}

/// One sum over an axis. Its inputs and its output are places in the scratch.
struct Step {
    points: usize,
    products: Vec<(&'static [f64], usize)>,
    input_len: usize,
    output: usize,
    output_len: usize,
}

/// How the matrices of one shape of cell are worked out.
pub(crate) struct Stiffness {
    steps: Vec<Step>,
    /// The vectors of scratch that it takes.
    pub scratch_len: usize,
    /// For each two functions, the place of their entry in the result.
    pub places: Vec<u32>,
    /// Its multiplications.
    pub products: usize,
}

impl Stiffness {
    /// The axes that the two functions are differentiated along, and the term's place among the [`Metrics`].
    fn terms(dimension: usize, is_diagonal: bool) -> Vec<([usize; 2], usize)> {
        let entries = pairs(dimension, false).filter(|[i, j]| i == j || !is_diagonal).enumerate();
        entries
            .flat_map(|(place, [i, j])| [([i, j], place), ([j, i], place)].into_iter().take(if i == j { 1 } else { 2 }))
            .collect()
    }

    pub fn new(dimension: usize, shape: Shape, is_diagonal: bool) -> Self {
        // The whole matrix is symmetric, so the last axis never needs both orders.
        let is_ordered = |axis: usize| !is_diagonal && axis + 1 < dimension;
        let mut len: usize = shape.iter().product();
        let terms = Self::terms(dimension, is_diagonal);
        let mut end = len * terms.iter().fold(0, |count, term| count.max(term.1 + 1));
        // Partial sums, each with the derivatives that it still lacks along each axis.
        let derivatives =
            |[i, j]: [usize; 2]| [0, 1, 2].map(|axis| usize::from(axis == i) + 2 * usize::from(axis == j));
        let mut sums: Vec<([Derivatives; 3], usize)> =
            terms.iter().map(|&(axes, place)| (derivatives(axes), place * len)).collect();
        let mut steps = Vec::new();
        for axis in 0..dimension {
            let points = shape[axis];
            let output_len = len / points * pairs(points, is_ordered(axis)).count();
            sums.sort_by(|a, b| a.0[axis + 1..].cmp(&b.0[axis + 1..]));
            let step = |alike: &[([Derivatives; 3], usize)]| {
                let products = alike.iter().map(|&(own, input)| (table(points, is_ordered(axis), own[axis]), input));
                steps.push(Step { points, products: products.collect(), input_len: len, output: end, output_len });
                end += output_len;
                (alike[0].0, end - output_len)
            };
            sums = sums.chunk_by(|a, b| a.0[axis + 1..] == b.0[axis + 1..]).map(step).collect();
            len = output_len;
        }

        let counts = [0, 1].map(|axis| pairs(shape[axis], is_ordered(axis)).count());
        let place = |first: [usize; 3], second: [usize; 3]| {
            let [first, second] =
                if first[dimension - 1] < second[dimension - 1] { [second, first] } else { [first, second] };
            let along = |axis: usize| match [first[axis], second[axis]] {
                [i, j] if is_ordered(axis) => i * shape[axis] + j,
                [i, j] => i.max(j) * (i.max(j) + 1) / 2 + i.min(j),
            };
            (along(0) + counts[0] * (along(1) + counts[1] * along(2))) as u32
        };
        let functions: Vec<[usize; 3]> = indices(shape).collect();
        Self {
            places: functions
                .iter()
                .flat_map(|&first| functions.iter().map(move |&second| place(first, second)))
                .collect(),
            products: steps.iter().map(|step| step.points * step.products.len() * step.output_len).sum(),
            scratch_len: end,
            steps,
        }
    }

    /// The distinct entries of the matrix, for the coefficient `a` at the Gauss points.
    #[inline(always)]
    pub fn entries<'a, S: Simd>(
        &self,
        s: S,
        metrics: &Metrics,
        a: &[S::f64s],
        scratch: &'a mut [S::f64s],
    ) -> &'a [S::f64s] {
        for (term, metric) in scratch.chunks_exact_mut(a.len()).zip(metrics.weighted.chunks_exact(a.len())) {
            for ((term, &metric), &a) in term.iter_mut().zip(metric).zip(a) {
                *term = s.mul(s.splat(metric), a);
            }
        }
        for step in &self.steps {
            let (inputs, output) = scratch.split_at_mut(step.output);
            let mut products = [Product { table: &[], input: &[] }; 4];
            for (product, &(table, input)) in products.iter_mut().zip(&step.products) {
                *product = Product { table, input: &inputs[input..][..step.input_len] };
            }
            contract(s, step.points, &products[..step.products.len()], output);
        }
        &scratch[self.steps[self.steps.len() - 1].output..]
    }
}
