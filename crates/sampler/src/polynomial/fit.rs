//! Fits a sparse polynomial: products are tried, the strongest are kept, and their coefficients are found anew.

use super::basis::{Basis, arrange};
use super::control::Polynomial;
use super::least_squares::Design;
use super::product::{MOST_DEGREE, Product};
use super::selection;
use crate::simd::lane_dot;
use crate::sums::mean;

/// A polynomial has one product for this many samples at most. Each adds `1/n` of the residual's variance as noise.
const SAMPLES_PER_PRODUCT: usize = 6;
/// This many products are tried for each that may be kept.
const CANDIDATES_PER_PRODUCT: usize = 3;
/// Products are exchanged this often in a fit from scratch, and in one that improves on an earlier fit.
const FIRST_ROUNDS: usize = 3;
const LATER_ROUNDS: usize = 1;
/// The candidates together are taken to hold at least this share of what noise alone would give them.
const LEAST_SIGNAL: f64 = 0.1;
/// A squared correlation of more than this many times its noise overrules a low guess: four standard errors.
const SURE_SIGNAL: f64 = 16.0;
/// A product is kept only if its squared coefficient is this many times the noise that fitting it adds.
const LEAST_KEPT: f64 = 1.5;
/// The work of one round, for each product: per sample, and for choosing the candidates.
const WORK_PER_ENTRY: f64 = 1.6;
const WORK_PER_PRODUCT: f64 = 2500.0;

/// The work of a fit to this many samples, in the units of `Level::cost`.
pub(super) fn work(samples: usize, inputs: usize, is_first: bool) -> f64 {
    let rounds = if is_first { FIRST_ROUNDS } else { LATER_ROUNDS };
    (rounds * most_products(samples, inputs)) as f64 * (WORK_PER_PRODUCT + WORK_PER_ENTRY * samples as f64)
}

/// What the samples can determine, or else all `C(inputs + MOST_DEGREE, MOST_DEGREE)` products.
fn most_products(samples: usize, inputs: usize) -> usize {
    let all: f64 = (1..=MOST_DEGREE).map(|k| (inputs + k) as f64 / k as f64).product();
    (samples / SAMPLES_PER_PRODUCT).min(all.round() as usize)
}

/// The polynomial that comes near the `targets` at the design's points, starting from an `earlier` one if there is any.
pub(super) fn fit(design: &Design, targets: &[f64], earlier: Option<&Polynomial>) -> Polynomial {
    // In this unit no square overflows.
    let unit = targets.iter().fold(0.0, |most, target| target.abs().max(most));
    if !unit.is_normal() || targets.iter().any(|target| target.is_nan()) {
        return Polynomial::default();
    }
    let targets: Vec<f64> = targets.iter().map(|target| target / unit).collect();
    let earlier = earlier.filter(|earlier| !earlier.products.is_empty());
    let start = match earlier {
        Some(earlier) => earlier.products.iter().zip(&earlier.coefficients).map(|(p, c)| (*p, c / unit)).collect(),
        None => {
            let constant = mean(&targets);
            let guess = |product: Product| (product, if product.degree() == 0 { constant } else { 0.0 });
            selection::first(design.inputs).into_iter().map(guess).collect()
        }
    };
    let mut fit = Fit::solve(design, &targets, start);
    for _ in 0..if earlier.is_some() { LATER_ROUNDS } else { FIRST_ROUNDS } {
        fit = Fit::solve(design, &targets, fit.strongest(design));
    }
    let coefficients = fit.coefficients.iter().map(|coefficient| unit * coefficient).collect();
    Polynomial { products: fit.products, coefficients, weight_factor: 0.0 }
}

/// The best coefficients of some products.
struct Fit {
    products: Vec<Product>,
    coefficients: Vec<f64>,
    residuals: Vec<f64>,
}

impl Fit {
    /// Starts from a guess at each product's coefficient.
    fn solve(design: &Design, targets: &[f64], mut guesses: Vec<(Product, f64)>) -> Self {
        arrange(&mut guesses, |guess| guess.0);
        let (products, mut coefficients): (Vec<Product>, Vec<f64>) = guesses.into_iter().unzip();
        let residuals = design.solve(&Basis::new(&products), targets, &mut coefficients);
        Self { products, coefficients, residuals }
    }

    /// The products, in use or not, whose squared coefficients are expected to be largest, with those coefficients.
    ///
    /// A candidate's correlation `e` with the residuals measures its coefficient with the noise `v`. With the prior
    /// variance `m` and `k = m / (m + v)`, the coefficient has the mean `k e` and the variance `k v`.
    fn strongest(&self, design: &Design) -> Vec<(Product, f64)> {
        let samples = design.size() as f64;
        let most = most_products(design.size(), design.inputs);
        let candidates =
            selection::candidates(&self.products, &self.coefficients, design.inputs, CANDIDATES_PER_PRODUCT * most);
        let (products, priors): (Vec<Product>, Vec<f64>) = candidates.into_iter().unzip();
        let sums = design.correlate(&Basis::new(&products), &self.residuals);
        let noise = (lane_dot(&self.residuals, &self.residuals) / samples.powi(2)).max(f64::MIN_POSITIVE);
        let all_noise = noise * products.len() as f64;
        let signal = (lane_dot(&sums, &sums) / samples.powi(2) - all_noise).max(LEAST_SIGNAL * all_noise);
        let all_priors = priors.iter().sum::<f64>().max(f64::MIN_POSITIVE);

        let mut ranked = Vec::new();
        for (&product, &coefficient) in self.products.iter().zip(&self.coefficients) {
            let square = if product.degree() == 0 { f64::INFINITY } else { coefficient * coefficient };
            ranked.push((square, product, coefficient));
        }
        for ((product, prior), sum) in products.into_iter().zip(priors).zip(sums) {
            let prior = (signal * (prior / all_priors)).max((sum / samples).powi(2) - SURE_SIGNAL * noise);
            let trust = prior / (prior + noise);
            let coefficient = trust * sum / samples;
            ranked.push((coefficient * coefficient + trust * noise, product, coefficient));
        }
        ranked.retain(|&(square, ..)| square > LEAST_KEPT * noise);
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.into_iter().take(most).map(|(_, product, coefficient)| (product, coefficient)).collect()
    }
}
