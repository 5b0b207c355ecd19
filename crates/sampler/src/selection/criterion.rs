//! The error that a sample may have, and the shares of the constant term's axis that go to each mesh.

use super::cache::{Normaliser, PilotCache};
use super::pilot::{SelectionPilot, with_errors};
use crate::error::Error;
use crate::importance::Importance;
use crate::model::{Model, ModelError};
use crate::normal;

/// The normaliser takes as many samples as this work pays for, from `FEWEST_SAMPLES` to `MOST_SAMPLES`.
const WORK: f64 = 2e8;
const FEWEST_SAMPLES: usize = 16;
const MOST_SAMPLES: usize = 256;
/// θ for second order in two dimensions. It stands in if a model returns no density norms.
const DEFAULT_EXPONENT: f64 = 0.5;
/// A solve with an error estimate takes about this many times the work of one without.
pub const ESTIMATE_COST: f64 = 40.0;

/// Mesh `k` serves the sample `y` at the tolerance `TOL` if its error estimate `e_k(y)` is at most
/// `TOL · n(y) w(y)^(θ−1) / E[n w^θ]`.
///
/// Here `n = ∫ |ρ|^θ`, `θ = d / (p + d)`, `w` is the importance weight, and the mean is under the changed measure.
/// These bounds keep `E[w e]` within `TOL` at the least mean number of cells.
pub struct Criterion {
    pub(super) pilot: SelectionPilot,
    normaliser: Normaliser,
}

impl Criterion {
    /// The criterion for a model that estimates each sample's error. Its normaliser is cached.
    pub fn new(model: &dyn Model, importance: &Importance, cache: &dyn PilotCache) -> Result<Self, Error> {
        let pilot = SelectionPilot::new(model, importance)?;
        let normaliser = cache.normaliser(&pilot, &|| normalise(&pilot))?;
        Ok(Self { pilot, normaliser })
    }

    /// `E[n w^θ]`, the constant term included.
    pub fn normaliser(&self) -> f64 {
        self.normaliser.value
    }

    /// For each of `samples` rows of `inputs`, the error that it may have at `TOL = 1` with the constant term at zero.
    pub fn allowances(&self, inputs: &[f64], samples: usize) -> Result<Vec<f64>, ModelError> {
        let Normaliser { value, exponent } = self.normaliser;
        if value <= 0.0 {
            return Ok(vec![0.0; samples]);
        }
        let SelectionPilot { reference, dimension, importance, .. } = &self.pilot;
        let norms = with_errors(&**reference, inputs, samples)?.density_norms;
        let weight = |row: usize| importance.weight_at(&inputs[row * dimension..][..*dimension]);
        Ok(norms.iter().enumerate().map(|(row, norm)| norm / value * weight(row).powf(exponent - 1.0)).collect())
    }

    /// `μ̌_k`: for a sample with these `errors` on successive meshes, the share of a quantity's mean over the constant
    /// term in which mesh `k` or a finer one is used. The last mesh takes what is left.
    ///
    /// Without a constant term it is 1 up to the selected mesh, and 0 beyond.
    pub fn tail_weights(&self, errors: &[f64], allowed: f64, quantity: usize) -> Vec<f64> {
        let mut tail = 1.0f64;
        let next = |&error: &f64| {
            let here = tail;
            tail = tail.min(self.share_beyond(error, allowed, quantity));
            here
        };
        errors.iter().map(next).collect()
    }

    /// `μ_k = μ̌_k − μ̌_(k+1)`: the share in which exactly mesh `k` is used.
    pub fn weights(&self, errors: &[f64], allowed: f64, quantity: usize) -> Vec<f64> {
        let tails = self.tail_weights(errors, allowed, quantity);
        tails.iter().enumerate().map(|(k, tail)| tail - tails.get(k + 1).unwrap_or(&0.0)).collect()
    }

    /// The share in which a mesh with this error does not serve.
    ///
    /// The error scales like `exp(r₀y₁)` and its bound like `exp(θr₀y₁)`, so they meet at one `y₁`. Weighing by
    /// `exp(r y₁)` moves the mean of `y₁` to `r`.
    pub(super) fn share_beyond(&self, error: f64, allowed: f64, quantity: usize) -> f64 {
        let rate = self.pilot.rates[0] * (1.0 - self.normaliser.exponent);
        if rate == 0.0 || error == 0.0 {
            return f64::from(error > allowed);
        }
        normal::cdf((error / allowed).ln() / rate.abs() + rate.signum() * self.pilot.rates[quantity])
    }
}

/// Estimates `E[n w^θ]` on the reference mesh, with the constant term integrated exactly.
fn normalise(pilot: &SelectionPilot) -> Result<Normaliser, Error> {
    let affordable = (WORK / (ESTIMATE_COST * pilot.reference.cost())) as usize;
    let samples = 1 << affordable.clamp(FEWEST_SAMPLES, MOST_SAMPLES).ilog2();
    let norms = pilot.sample(samples, |inputs, samples| {
        let batch = with_errors(&*pilot.reference, inputs, samples)?;
        Ok(batch.density_norms.iter().map(|&norm| (norm, batch.exponent)).collect())
    })?;
    let exponent = norms.first().map_or(DEFAULT_EXPONENT, |(_, (_, exponent))| *exponent);
    let mean = norms.iter().map(|(weight, (norm, _))| norm * weight.powf(exponent)).sum::<f64>() / samples as f64;
    let value = mean * normal::mean_of_exp(exponent * pilot.rates[0]);
    if !value.is_finite() {
        return Err(ModelError::input("the error density overflows: the field's variance is too large").into());
    }
    Ok(Normaliser { value, exponent })
}
