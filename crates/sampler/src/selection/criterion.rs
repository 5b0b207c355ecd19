//! The error that a sample may have, and the shares of the constant term's axis that go to each mesh.

use std::sync::Arc;

use artifact::Store;
use rayon::prelude::*;

use super::stored::{self, Normaliser};
use crate::series::level_of;
use crate::{Error, Importance, Level, Model, ModelError, PointKind, Points, SampleErrors, normal};

/// The density's norm is taken on the first mesh with this many unknowns, or on mesh 3.
const FEWEST_UNKNOWNS: usize = 16;
const FINEST_REFERENCE: usize = 3;
/// The work, and the bounds on the number, of the normaliser's samples.
const WORK: f64 = 2e8;
const SAMPLES: (usize, usize) = (16, 256);
const STREAM: u64 = 4 << 32;
/// A solve with an error estimate takes about this many times the work of one without.
pub const ESTIMATE_COST: f64 = 40.0;

/// Mesh `k` serves the sample `y` at the tolerance `TOL` if its error estimate `e_k(y)` is at most
/// `TOL · n(y) w(y)^(θ−1) / E[n w^θ]`.
///
/// Here `n = ∫ |ρ|^θ`, `θ = d / (p + d)`, `w` is the importance weight, and the mean is under the changed measure.
/// These bounds keep `E[w e]` within `TOL` at the least mean number of cells.
pub struct Criterion {
    pub(super) reference: Arc<dyn Level>,
    pub(super) dimension: usize,
    pub(super) importance: Importance,
    /// The constant term's rate for each quantity, or zeros.
    pub(super) rates: Vec<f64>,
    normaliser: Normaliser,
}

impl Criterion {
    /// The criterion for a model that estimates each sample's error. Its normaliser is cached.
    pub fn new(model: &dyn Model, importance: &Importance, store: &Store) -> Result<Self, Error> {
        let mut reference = level_of(model, 0)?;
        for index in 1..=FINEST_REFERENCE {
            if reference.unknowns() < FEWEST_UNKNOWNS {
                reference = model.level(index)?.unwrap_or(reference);
            }
        }
        let rates = model.constant_term().map_or_else(|| vec![0.0; model.quantities()], |term| term.rates);
        let (dimension, importance) = (model.dimension(), importance.clone());
        let mut criterion = Self { reference, dimension, importance, rates, normaliser: Normaliser::default() };
        criterion.normaliser = store.get_or_build(&stored::normaliser_key(&criterion), || criterion.normalise())?.value;
        Ok(criterion)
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
        let norms = with_errors(&*self.reference, inputs, samples)?.density_norms;
        let weight = |row: usize| self.importance.weight_at(&inputs[row * self.dimension..][..self.dimension]);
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
        let rate = self.rates[0] * (1.0 - self.normaliser.exponent);
        if rate == 0.0 || error == 0.0 {
            return f64::from(error > allowed);
        }
        normal::cdf((error / allowed).ln() / rate.abs() + rate.signum() * self.rates[quantity])
    }

    /// Applies `measure` to batches of a pilot's inputs, and returns each sample's weight with its result.
    pub(super) fn pilot<T: Send>(
        &self,
        samples: usize,
        measure: impl Fn(&[f64], usize) -> Result<Vec<T>, ModelError> + Sync,
    ) -> Result<Vec<(f64, T)>, ModelError> {
        let batch = |first: usize| {
            let (mut inputs, mut weights) = (vec![0.0; 8 * self.dimension], [0.0; 8]);
            Points::new(PointKind::Sobol, 0, STREAM, 1).fill(first as u64, self.dimension, &mut inputs);
            self.importance.apply(&mut inputs, &mut weights);
            Ok(weights.into_iter().zip(measure(&inputs, 8)?).collect())
        };
        let batches: Result<Vec<Vec<_>>, ModelError> = (0..samples).into_par_iter().step_by(8).map(batch).collect();
        Ok(batches?.into_iter().flatten().collect())
    }

    fn normalise(&self) -> Result<Normaliser, Error> {
        let affordable = (WORK / (ESTIMATE_COST * self.reference.cost())) as usize;
        let samples = 1 << affordable.clamp(SAMPLES.0, SAMPLES.1).ilog2();
        let norms = self.pilot(samples, |inputs, samples| {
            let batch = with_errors(&*self.reference, inputs, samples)?;
            Ok(batch.density_norms.iter().map(|&norm| (norm, batch.exponent)).collect())
        })?;
        let exponent = norms.first().map_or(0.5, |(_, (_, exponent))| *exponent);
        let mean = norms.iter().map(|(weight, (norm, _))| norm * weight.powf(exponent)).sum::<f64>() / samples as f64;
        let value = mean * (0.5 * (exponent * self.rates[0]).powi(2)).exp();
        if !value.is_finite() {
            return Err(ModelError::input("the error density overflows: the field's variance is too large").into());
        }
        Ok(Normaliser { value, exponent })
    }
}

pub(super) fn with_errors(level: &dyn Level, inputs: &[f64], samples: usize) -> Result<SampleErrors, ModelError> {
    level.evaluate_with_errors(inputs, samples)?.ok_or_else(|| {
        ModelError::input(
            "per-sample selection needs an error estimate for each sample, which this model does not give: \
             set mesh.selection = \"fixed\"",
        )
    })
}
