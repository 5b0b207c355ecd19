//! The estimate, as it is stored and reported. It holds nothing that differs from run to run.

use serde::{Deserialize, Serialize};

use crate::effort::DistributionEffort;

/// The means with their error bars, and how they came about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// Whether every mean is within its tolerance.
    pub converged: bool,
    /// Whether `max_seconds` shaped the result. Another run may then get further, so do not cache it.
    pub timed_out: bool,
    /// The result for each quantity, in the model's order.
    pub quantities: Vec<QuantityEstimate>,
    /// The levels in use for the means, coarsest first.
    pub levels: Vec<LevelSummary>,
    /// The quadrature of the control variate, if there is one.
    pub control: Option<ControlSummary>,
    /// The work of all samples for the means, in the units of `Level::cost`.
    pub work: f64,
    /// The further samples for the distributions, if any were taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distribution_effort: Option<DistributionEffort>,
}

/// One quantity's mean. The error budget is `rmse² = bias² + standard_error²`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QuantityEstimate {
    /// The name in the request.
    pub name: String,
    /// The estimate of `E[Q]`.
    pub mean: f64,
    /// The absolute tolerance that the request comes to.
    pub tolerance: f64,
    /// The estimated root mean squared error.
    pub rmse: f64,
    /// The size of the discretisation error, plus `quadrature_error`.
    pub bias: f64,
    /// The part of `bias` that comes from the mean of the control variate.
    pub quadrature_error: f64,
    /// The standard deviation of the sampling error.
    pub standard_error: f64,
    /// Holds `E[Q]` with a probability of 95%, bias included.
    pub interval: [f64; 2],
    /// Why `rmse` exceeds `tolerance`, if it does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<Shortfall>,
    /// The quantity's distribution, if it was requested.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distribution: Option<Distribution>,
}

/// A tolerance that was not reached.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shortfall {
    /// What stood in the way.
    pub cause: Cause,
    /// A forecast of the absolute tolerance that the budget allows.
    pub reachable: f64,
}

/// What keeps a tolerance out of reach. It displays as a sentence with the way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cause {
    /// The levels end, or outgrow the budget of unknowns, before the bias is small enough.
    Levels,
    /// It would take more samples or work than the estimator ever spends.
    Work,
    /// `max_seconds` does not suffice.
    Time,
    /// The tolerance is relative, and the mean cannot be told from zero.
    ZeroMean,
    /// The mean of the control variate cannot be computed well enough.
    Control,
    /// The tolerance is below the rounding errors.
    Rounding,
}

impl std::fmt::Display for Cause {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Levels => "the finest level within the budget is too coarse: loosen the tolerance, or allow finer levels (mesh.max_unknowns, or model.levels)",
            Self::Work => "it would take too many samples: loosen the tolerance",
            Self::Time => "the time does not suffice: loosen the tolerance, or raise estimator.max_seconds",
            Self::ZeroMean => "the mean cannot be told from zero, so a relative tolerance cannot be met: give an absolute `tolerance`",
            Self::Control => "the control variate's mean is not accurate enough: lower estimator.control_rank, or set estimator.control = \"none\"",
            Self::Rounding => "the tolerance is below the rounding errors: loosen it",
        })
    }
}

/// One term of the multilevel sum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LevelSummary {
    /// The model's index of the level.
    pub level: usize,
    /// The level's number of unknowns, or zero if the model has no such number.
    pub unknowns: usize,
    /// The highest degree of the level's elements, or zero if the model has no such number.
    #[serde(default)]
    pub degree: usize,
    /// The number of samples in all replicates together.
    pub samples: u64,
    /// The work of one sample, its coarse solve and its polynomial control included.
    pub cost: f64,
    /// The term's mean and errors for each quantity.
    pub quantities: Vec<TermSummary>,
    /// The polynomial control, if one was fitted to this term, whether or not it is used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub polynomial: Option<PolynomialSummary>,
}

impl LevelSummary {
    /// Whether a polynomial control is subtracted from the samples of any quantity.
    pub fn has_polynomial(&self) -> bool {
        self.polynomial.as_ref().is_some_and(|polynomial| polynomial.products.iter().any(|&count| count > 0))
    }
}

/// The polynomials that were fitted to a term as its control variates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolynomialSummary {
    /// For each quantity, the number of Hermite products in its polynomial. Zero if it does without.
    pub products: Vec<usize>,
    /// For each quantity, the standard error that the same samples have without the control, over that with it.
    pub gains: Vec<f64>,
    /// The number of the pilot's samples.
    pub pilot_samples: usize,
    /// The work of the pilot, of the fits and of trying them. [`Estimate::work`] leaves it out.
    pub work: f64,
}

/// One quantity's share of a term, the constant term's factor included.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TermSummary {
    /// `E[Q_k]` on the first level, and `E[Q_k − Q_(k−1)]` on the others. They sum to the quantity's mean.
    pub mean: f64,
    /// The standard deviation of one weighted sample, after any control. Unlike the variance, it cannot overflow.
    pub deviation: f64,
    /// The standard deviation of `mean`.
    pub standard_error: f64,
    /// The level's own estimate of `E[Q − Q_k]`, if it was asked and has one.
    pub error_estimate: Option<f64>,
}

/// The quadrature rule behind a control variate's mean.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ControlSummary {
    /// The number of directions that the control depends on.
    pub rank: usize,
    /// The rule's refinement.
    pub refinement: usize,
    /// The rule's number of nodes.
    pub nodes: usize,
    /// The work of evaluating the level at all nodes.
    pub work: f64,
}

/// A quantity's distribution. Each error is a root mean squared one, discretisation included.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Distribution {
    /// The standard deviation.
    pub std: Measured,
    /// The requested quantiles, in their order.
    pub quantiles: Vec<Quantile>,
    /// The requested exceedance probabilities, in their order.
    pub exceeds: Vec<Exceedance>,
    /// The relative error that was aimed at.
    #[serde(default = "crate::settings::usual_distribution_tolerance")]
    pub relative_tolerance: f64,
    /// Whether every error came down to about that. If not, the errors still say how far they did.
    pub converged: bool,
    /// For plots, without error bars: `[value, P(Q ≤ value)]`, rising, for probabilities from about 0.001 to 0.999.
    pub curve: Vec<[f64; 2]>,
    /// A histogram for plots. It has no bins if the quantity does not vary.
    pub histogram: Histogram,
}

/// A number with its error.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measured {
    /// The estimate.
    pub value: f64,
    /// The error of `value`.
    pub error: f64,
}

/// The value that the quantity stays below with some probability.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantile {
    /// The requested probability.
    pub probability: f64,
    /// The estimate.
    pub value: f64,
    /// The error of `value`.
    pub error: f64,
}

/// `P(Q > threshold)`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Exceedance {
    /// The requested threshold.
    pub threshold: f64,
    /// The estimate.
    pub value: f64,
    /// The error of `value`.
    pub error: f64,
}

/// Bins of equal width that hold about 99% of the probability.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Histogram {
    /// The bins' edges in rising order, one more than there are bins.
    pub edges: Vec<f64>,
    /// The probability of each bin.
    pub probabilities: Vec<f64>,
}
