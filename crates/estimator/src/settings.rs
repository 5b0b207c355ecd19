//! What the estimator is asked for.

use std::sync::Arc;

use sampler::{Control, Error, Importance, Model, PointKind, Tolerance};
use serde::{Deserialize, Serialize};

/// What is wanted of one quantity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Request {
    /// The quantity's name in the estimate.
    pub name: String,
    /// The root mean squared error that its mean may have.
    pub tolerance: Tolerance,
    /// The probabilities whose quantiles are wanted.
    pub quantiles: Vec<f64>,
    /// The thresholds whose exceedance probabilities are wanted.
    pub exceeds: Vec<f64>,
    /// The relative error that the distribution's figures aim at.
    #[serde(default = "usual_distribution_tolerance")]
    pub distribution_tolerance: f64,
}

pub(crate) fn usual_distribution_tolerance() -> f64 {
    Request::DISTRIBUTION_TOLERANCE
}

impl Request {
    /// The `distribution_tolerance` unless another is set.
    pub const DISTRIBUTION_TOLERANCE: f64 = 0.01;

    /// The mean alone.
    pub fn new(name: impl Into<String>, tolerance: Tolerance) -> Self {
        let distribution_tolerance = Self::DISTRIBUTION_TOLERANCE;
        Self { name: name.into(), tolerance, quantiles: Vec::new(), exceeds: Vec::new(), distribution_tolerance }
    }

    /// The distribution too, unless both lists are empty.
    #[must_use]
    pub fn with_distribution(self, quantiles: Vec<f64>, exceeds: Vec<f64>) -> Self {
        Self { quantiles, exceeds, ..self }
    }

    /// Has the distribution's figures aim at this relative error, between 0 and 1.
    #[must_use]
    pub fn with_distribution_tolerance(self, distribution_tolerance: f64) -> Self {
        Self { distribution_tolerance, ..self }
    }

    pub(crate) fn wants_distribution(&self) -> bool {
        !(self.quantiles.is_empty() && self.exceeds.is_empty())
    }
}

/// The requests, the points and the budget.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// A request for each quantity of the model.
    pub quantities: Vec<Request>,
    /// Sobol' points (the default) or random ones.
    pub points: PointKind,
    /// The number of independent scramblings, at least 2 (8).
    pub replicates: usize,
    /// The seed of all points (1).
    pub seed: u64,
    /// The wall-clock time that [`estimate`](crate::estimate) may take (none). The first few samples are always taken.
    pub max_seconds: Option<f64>,
    /// A level starts with up to this much work, in the units of `Level::cost`, as fewer samples would take longer to
    /// file than to compute (1e6). With 0, it starts with the fewest that give an error bar.
    pub first_block_work: f64,
}

impl Settings {
    /// The defaults.
    pub fn new(quantities: Vec<Request>) -> Self {
        Self { quantities, points: PointKind::Sobol, replicates: 8, seed: 1, max_seconds: None, first_block_work: 1e6 }
    }

    pub(crate) fn check(&self, model: &dyn Model) -> Result<(), Error> {
        let require = |holds: bool, message: String| if holds { Ok(()) } else { Err(Error::Setting(message)) };
        let asked = self.quantities.len();
        let offered = model.quantities();
        require(
            asked == offered && asked > 0,
            format!("{asked} quantities are asked for, and the model has {offered}"),
        )?;
        let replicates = self.replicates;
        require((2..=1 << 16).contains(&replicates), format!("replicates must be from 2 to 65536, not {replicates}"))?;
        require(self.max_seconds.is_none_or(|seconds| seconds >= 0.0), "max_seconds must not be negative".into())?;
        let rates = model.constant_term().map(|term| term.rates);
        require(
            rates.as_ref().is_none_or(|rates| rates.len() == offered),
            "the constant term needs a rate per quantity".into(),
        )?;
        for request in &self.quantities {
            let Request { name, tolerance, quantiles, exceeds, distribution_tolerance } = request;
            let valid = *distribution_tolerance > 0.0 && *distribution_tolerance < 1.0;
            require(valid, format!("the distribution tolerance of {name} must lie strictly between 0 and 1"))?;
            let bounds: Vec<f64> = [tolerance.absolute, tolerance.relative].into_iter().flatten().collect();
            let valid = bounds.iter().all(|bound| (0.0..f64::INFINITY).contains(bound)) && tolerance.at(1.0) > 0.0;
            require(valid, format!("the tolerance of {name} must be positive and finite"))?;
            let valid = quantiles.iter().all(|&probability| probability > 0.0 && probability < 1.0);
            require(valid, format!("the quantiles of {name} need probabilities strictly between 0 and 1"))?;
            require(exceeds.iter().all(|value| value.is_finite()), format!("the thresholds of {name} must be finite"))?;
            let message = format!("the distribution of {name} needs a model whose constant term is one of its inputs");
            require(rates.is_none() || !request.wants_distribution(), message)?;
        }
        Ok(())
    }
}

/// What the offline stages have chosen. The default is plain sampling from level 0 on.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Method {
    /// The change of measure on all levels.
    pub importance: Importance,
    /// The coarsest level in use.
    pub first_level: usize,
    /// A control variate for the first level.
    pub control: Option<Arc<dyn Control>>,
    /// Whether a term that needs many samples may get a fitted polynomial as a control variate.
    pub fits_polynomials: bool,
}

impl Method {
    /// A method from its parts, without polynomial controls.
    pub fn new(importance: Importance, first_level: usize, control: Option<Arc<dyn Control>>) -> Self {
        Self { importance, first_level, control, fits_polynomials: false }
    }

    /// Allows or forbids polynomial controls.
    #[must_use]
    pub fn with_polynomials(self, fits_polynomials: bool) -> Self {
        Self { fits_polynomials, ..self }
    }
}
