//! Linear combinations of functions that have been evaluated at a batch of points: the inner loop of all evaluation.

use pulp::{Arch, Simd, WithSimd};

use crate::legendre::{LANES, Lanes};

/// Terms that are summed together. With two vectors of points they fill twelve registers.
const TILE: usize = 6;

/// The weights of some functions in some of the terms, laid out for SIMD.
#[derive(Debug)]
pub(crate) struct Combination {
    terms: Vec<u32>,
    functions: usize,
    /// Tile by tile, a row per function.
    weights: Vec<[f64; TILE]>,
}

impl Combination {
    /// `weight(j, f)` is the weight of function f in `terms[j]`.
    pub fn new(terms: Vec<u32>, functions: usize, weight: impl Fn(usize, usize) -> f64) -> Self {
        let mut weights = vec![[0.0; TILE]; terms.len().div_ceil(TILE) * functions];
        for j in 0..terms.len() {
            for (f, row) in weights[j / TILE * functions..][..functions].iter_mut().enumerate() {
                row[j % TILE] = weight(j, f);
            }
        }
        Self { terms, functions, weights }
    }

    /// Adds the combinations of `values`, one entry per function, to `out[starts[lane] + term]`.
    ///
    /// Each point is a lane of its own, so its result does not depend on the other points of the batch.
    pub fn add(&self, values: &[Lanes], starts: &[usize], out: &mut [f64]) {
        if self.functions > 0 {
            Arch::new().dispatch(Add { combination: self, values, starts, out });
        }
    }
}

struct Add<'a> {
    combination: &'a Combination,
    values: &'a [Lanes],
    starts: &'a [usize],
    out: &'a mut [f64],
}

impl WithSimd for Add<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { combination, values, starts, out } = self;
        let width = 2 * S::F64_LANES;
        for (terms, weights) in combination.terms.chunks(TILE).zip(combination.weights.chunks(combination.functions)) {
            let mut results = [[0.0; LANES]; TILE];
            for first in (0..starts.len()).step_by(width) {
                let mut sums = [[simd.splat_f64s(0.0); 2]; TILE];
                for (row, lanes) in weights.iter().zip(values) {
                    let (vectors, _) = S::as_simd_f64s(&lanes[first..first + width]);
                    for j in 0..TILE {
                        let weight = simd.splat_f64s(row[j]);
                        sums[j][0] = simd.mul_add_e_f64s(weight, vectors[0], sums[j][0]);
                        sums[j][1] = simd.mul_add_e_f64s(weight, vectors[1], sums[j][1]);
                    }
                }
                for j in 0..TILE {
                    S::as_mut_simd_f64s(&mut results[j][first..first + width]).0.copy_from_slice(&sums[j]);
                }
            }
            for (lane, start) in starts.iter().enumerate().take(LANES) {
                for (&term, result) in terms.iter().zip(&results) {
                    out[start + term as usize] += result[lane];
                }
            }
        }
    }
}
