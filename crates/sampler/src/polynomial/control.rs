//! The fitted control variates of a term, and their values at samples.

use serde::{Deserialize, Serialize};

use super::basis::{Basis, TILE, Tile, transpose};
use super::product::Product;
use crate::simd::vectorised;

/// The work of one sample's control is this for each product, and this for each input.
const WORK_PER_PRODUCT: f64 = 0.06;
const WORK_PER_INPUT: f64 = 0.6;

/// One quantity's control `p(u) − E[p] + weight_factor · (w − 1)`, with `p = Σ c_i ψ_i`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Polynomial {
    pub(super) products: Vec<Product>,
    pub(super) coefficients: Vec<f64>,
    /// Zero, unless the weight `w` serves as a control variate too.
    pub(super) weight_factor: f64,
}

/// For each quantity, a polynomial of the standard Gaussian point `z` that follows a term's weighted samples. Its mean is
/// known and taken off, so subtracting it changes only their variance.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PolynomialControl {
    /// The polynomials' variable is `u = z / width`.
    pub(super) width: f64,
    /// Empty if the model failed at the pilot's points.
    pub(super) polynomials: Vec<Polynomial>,
}

impl PolynomialControl {
    /// The number of products in one quantity's polynomial.
    pub fn products(&self, quantity: usize) -> usize {
        self.polynomials.get(quantity).map_or(0, |polynomial| polynomial.products.len())
    }

    /// The work of all quantities' controls at one sample, in the units of [`Level::cost`](crate::Level::cost).
    pub fn cost(&self) -> f64 {
        let products: usize = self.polynomials.iter().map(|polynomial| polynomial.products.len()).sum();
        WORK_PER_PRODUCT * products as f64 + WORK_PER_INPUT * (self.inputs() * self.polynomials.len()) as f64
    }

    /// The number of quantities that have a polynomial: all, or none if the pilot failed.
    pub(crate) fn quantities(&self) -> usize {
        self.polynomials.len()
    }

    /// The number of leading inputs that the polynomials reach.
    pub(crate) fn inputs(&self) -> usize {
        let products = self.polynomials.iter().flat_map(|polynomial| &polynomial.products);
        products.flat_map(Product::factors).map(|factor| factor.input + 1).max().unwrap_or(0)
    }
}

/// A control that is ready to be evaluated.
pub(crate) struct Evaluator<'a> {
    control: &'a PolynomialControl,
    /// Each polynomial's basis and mean.
    prepared: Vec<(Basis, f64)>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(control: &'a PolynomialControl) -> Self {
        let variance = control.width.powi(-2);
        let prepare = |Polynomial { products, coefficients, .. }: &Polynomial| {
            let mean = products.iter().zip(coefficients).map(|(product, c)| c * product.mean(variance)).sum();
            (Basis::new(products), mean)
        };
        Self { control, prepared: control.polynomials.iter().map(prepare).collect() }
    }

    /// Writes a row of `p − E[p]`, one per quantity, for each row of `dimension` numbers `z` in `points`.
    pub(crate) fn polynomials(&self, points: &[f64], dimension: usize, values: &mut [f64]) {
        let quantities = self.prepared.len();
        let scale = self.control.width.recip();
        let mut inputs =
            vec![Tile::default(); self.prepared.iter().map(|(basis, _)| basis.inputs()).max().unwrap_or(0)];
        let mut table = self.prepared.iter().map(|(basis, _)| basis.table()).max_by_key(Vec::len).unwrap_or_default();
        vectorised(
            #[inline(always)]
            || {
                for (rows, values) in points.chunks(TILE * dimension).zip(values.chunks_mut(TILE * quantities)) {
                    transpose(rows, dimension, scale, &mut inputs);
                    for (quantity, (basis, mean)) in self.prepared.iter().enumerate() {
                        basis.tabulate(&inputs, &mut table);
                        let tile = basis.combine(&self.control.polynomials[quantity].coefficients, &table);
                        for (row, value) in values.chunks_exact_mut(quantities).zip(&tile.0) {
                            row[quantity] = value - mean;
                        }
                    }
                }
            },
        );
    }

    /// Adds the part that is a multiple of `w − 1` to the rows that [`polynomials`](Self::polynomials) wrote.
    pub(crate) fn add_weights(&self, weights: &[f64], values: &mut [f64]) {
        for (row, weight) in values.chunks_exact_mut(self.prepared.len()).zip(weights) {
            for (value, polynomial) in row.iter_mut().zip(&self.control.polynomials) {
                *value += polynomial.weight_factor * (weight - 1.0);
            }
        }
    }
}
