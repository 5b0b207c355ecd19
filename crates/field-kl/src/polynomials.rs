//! Evaluates modes that are sums of products of Legendre polynomials.

use problem::Point;

use crate::basis::Degrees;
use crate::combination::Combination;
use crate::expansion::Block;
use crate::legendre::{self, LANES, Lanes};

/// Polynomials on the cube, ready for evaluation.
#[derive(Debug)]
pub(crate) struct Polynomials {
    counts: [usize; 3],
    /// For each block, the degrees of its products and their weights in its terms.
    blocks: Vec<(Vec<Degrees>, Combination)>,
}

/// Memory that [`Polynomials::add`] reuses from batch to batch.
#[derive(Default)]
pub(crate) struct Scratch {
    along: [Vec<Lanes>; 3],
    products: Vec<Lanes>,
}

/// One more than the highest degree along each axis.
pub(crate) fn counts(blocks: &[Block]) -> [usize; 3] {
    let degrees = || blocks.iter().flat_map(|block| &block.degrees);
    std::array::from_fn(|axis| degrees().map(|degrees| usize::from(degrees[axis]) + 1).max().unwrap_or(1))
}

impl Polynomials {
    pub fn new(blocks: &[Block]) -> Self {
        let prepare = |block: &Block| {
            let size = block.degrees.len();
            let norm = |degrees: &Degrees| degrees.iter().map(|&degree| legendre::norm(degree.into())).product();
            let norms: Vec<f64> = block.degrees.iter().map(norm).collect();
            let weight = |j: usize, a: usize| norms[a] * block.coefficients[j * size + a];
            (block.degrees.clone(), Combination::new(block.terms.clone(), size, weight))
        };
        Self { counts: counts(blocks), blocks: blocks.iter().map(prepare).collect() }
    }

    /// Adds the terms at up to [`LANES`] `points` to the rows of `out` that begin at `starts`.
    pub fn add(&self, points: impl Iterator<Item = Point>, starts: &[usize], out: &mut [f64], scratch: &mut Scratch) {
        let mut coordinates = [[0.0; LANES]; 3];
        for (lane, point) in points.enumerate() {
            for axis in 0..3 {
                // Rounding can put a point just outside, where polynomials of high degree grow fast.
                coordinates[axis][lane] = point[axis].clamp(-1.0, 1.0);
            }
        }
        let Scratch { along, products } = scratch;
        legendre::vectorised(
            #[inline(always)]
            || {
                for axis in 0..3 {
                    along[axis].resize(self.counts[axis], [0.0; LANES]);
                    let table = along[axis].as_mut_slice();
                    legendre::for_each_degree(
                        &coordinates[axis],
                        &[1.0; LANES],
                        table.len(),
                        #[inline(always)]
                        |k, values| table[k] = *values,
                    );
                }
                let [x, y, z] = [&along[0][..], &along[1][..], &along[2][..]];
                for (degrees, combination) in &self.blocks {
                    if products.len() < degrees.len() {
                        products.resize(degrees.len(), [0.0; LANES]);
                    }
                    for (product, &[a, b, c]) in products.iter_mut().zip(degrees) {
                        let plane = legendre::lanewise(x[usize::from(a)], y[usize::from(b)], |p, q| p * q);
                        *product = legendre::lanewise(plane, z[usize::from(c)], |p, q| p * q);
                    }
                    combination.add(&products[..degrees.len()], starts, out);
                }
            },
        );
    }
}
