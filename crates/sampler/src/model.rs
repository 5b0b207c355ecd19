//! What the estimator needs to know of a model: levels that map Gaussian inputs to quantities.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::tail::Tail;

/// A sequence of ever finer approximations `Q_k(y)` to some quantities, with `y` standard Gaussian.
pub trait Model: Send + Sync {
    /// The length of `y`. Zero means that nothing is random.
    fn dimension(&self) -> usize;

    /// The number of quantities that one evaluation yields.
    fn quantities(&self) -> usize;

    /// Level `index`, or `None` past the finest one that exists or fits the budget.
    ///
    /// The same index must always give the same function of `y`. It is asked for many times, so keep what is expensive.
    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError>;

    /// Whether the last level is the very function whose mean is wanted, so that it has no bias.
    fn last_level_is_exact(&self) -> bool {
        false
    }

    /// The most unknowns that a level may have, if known: it lets a hopeless tolerance be recognised early.
    fn max_unknowns(&self) -> Option<usize> {
        None
    }

    /// The relative error that arithmetic of less than double precision may leave in a mean. It counts as bias.
    fn rounding(&self) -> f64 {
        0.0
    }

    /// A further Gaussian input that only scales the quantities. The levels hold it at zero, and `y` leaves it out.
    fn constant_term(&self) -> Option<ConstantTerm> {
        None
    }
}

/// One approximation `Q_k(y)`.
pub trait Level: Send + Sync {
    /// Names this function of `y` in the store: levels with the same identity share their samples.
    fn identity(&self) -> String;

    /// The work of one evaluation: a fixed number, never a clock reading. One unit is about a nanosecond of one core.
    fn cost(&self) -> f64;

    /// Evaluates a batch. `inputs` holds one row of [`Model::dimension`] numbers per sample, and `outputs` gets one
    /// row of [`Model::quantities`] numbers. A sample's result must not depend on the others in its batch.
    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError>;

    /// Like [`evaluate`](Self::evaluate), for a level that has further inputs beyond `y`: each sample has one of the
    /// `tails`. The mean is taken over those too, and `evaluate` holds them at zero, as does an empty list.
    fn evaluate_with_tails(&self, inputs: &[f64], tails: &[Tail], outputs: &mut [f64]) -> Result<(), ModelError> {
        let _ = tails;
        self.evaluate(inputs, outputs)
    }

    /// Whether the level has further inputs beyond `y`.
    fn has_tail(&self) -> bool {
        false
    }

    /// The size of the discretisation, for reports. Zero if there is no such number.
    fn unknowns(&self) -> usize {
        0
    }

    /// The highest degree of the discretisation's polynomials, for reports. Zero if there is no such number.
    fn degree(&self) -> usize {
        0
    }

    /// The level's own estimates of `E[Q − Q_k]`, one per quantity.
    fn error_estimates(&self) -> Result<Option<Vec<ErrorEstimate>>, ModelError> {
        Ok(None)
    }

    /// Evaluates `samples` rows of `inputs`, with an error estimate for each, if the model can.
    fn evaluate_with_errors(&self, inputs: &[f64], samples: usize) -> Result<Option<SampleErrors>, ModelError> {
        let _ = (inputs, samples);
        Ok(None)
    }
}

/// A level's estimate of its own error in one quantity. The first two parts are right up to a factor that is about
/// the same on all levels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ErrorEstimate {
    /// The sum of the local errors with their signs.
    pub signed: f64,
    /// The sum of the local errors' absolute values, which no cancellation makes small. Zero if it is rounding noise.
    pub magnitude: f64,
    /// A further error, from data that the level does not resolve. Differences between levels need not show it.
    pub unresolved: f64,
    /// A size of the first two parts that holds at face value, however small the differences between levels are. It is
    /// for errors that fall so fast and irregularly that one level says little about the next.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub least: f64,
    /// The error from rounding, which no finer level removes.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub rounding: f64,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

impl ErrorEstimate {
    /// An estimate from its three parts.
    pub fn new(signed: f64, magnitude: f64, unresolved: f64) -> Self {
        Self { signed, magnitude, unresolved, least: 0.0, rounding: 0.0 }
    }

    /// The same with a size that holds at face value.
    #[must_use]
    pub fn with_least(self, least: f64) -> Self {
        Self { least, ..self }
    }

    /// The same with an error from rounding.
    #[must_use]
    pub fn with_rounding(self, rounding: f64) -> Self {
        Self { rounding, ..self }
    }

    /// The estimate for a quantity that is this many times as large.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self::new(factor * self.signed, factor * self.magnitude, factor * self.unresolved)
            .with_least(factor * self.least)
            .with_rounding(factor * self.rounding)
    }
}

/// A batch of evaluations with their own error estimates, from an error density `ρ` with `Q − Q_k ≈ ∫ ρ h^p`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SampleErrors {
    /// One row of quantities per sample.
    pub values: Vec<f64>,
    /// `∫ |ρ| h^p` for the first quantity, per sample.
    pub errors: Vec<f64>,
    /// `∫ |ρ|^exponent`, per sample.
    pub density_norms: Vec<f64>,
    /// `d / (p + d)` in `d` dimensions.
    pub exponent: f64,
}

impl SampleErrors {
    /// An empty batch.
    pub fn new(exponent: f64) -> Self {
        Self { exponent, ..Self::default() }
    }
}

/// An input `y₁` with `Q_i(y₁, y) = exp(rates[i] · y₁) · Q_i(0, y)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ConstantTerm {
    /// The rate of each quantity.
    pub rates: Vec<f64>,
}

impl ConstantTerm {
    /// A term with these rates.
    pub fn new(rates: Vec<f64>) -> Self {
        Self { rates }
    }
}

/// Why a model could not be built or evaluated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The model's input is at fault.
    #[error(transparent)]
    Input(Box<dyn std::error::Error + Send + Sync>),
    /// The model failed for a reason other than its input.
    #[error(transparent)]
    Failed(Box<dyn std::error::Error + Send + Sync>),
    /// A deadline passed before the work was done. That says nothing about the model, so nothing is stored for it.
    #[error("the time ran out")]
    OutOfTime,
}

impl ModelError {
    /// A fault of the input, from an error or a message.
    pub fn input(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Input(cause.into())
    }

    /// Any other failure, from an error or a message.
    pub fn failed(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Failed(cause.into())
    }
}
