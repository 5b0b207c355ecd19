//! The results of a run, as plain data.

use super::pictures::Pictures;
use super::spectrum::Spectrum;
use crate::site::data::Site;

/// A label and its text.
pub type Fact = (String, String);

/// A finished run. A section for which there are no data is left out.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// The answer for each quantity.
    pub answers: Vec<Answer>,
    /// What the reader must know before trusting the answers.
    pub warnings: Vec<String>,
    /// Whether anything is random.
    pub is_random: bool,
    /// The problem in words.
    pub problem: Vec<Fact>,
    /// The domain, unless the model is external.
    pub site: Option<Site>,
    /// Meshes and draws, unless the model is external.
    pub pictures: Option<Pictures>,
    /// The terms of the field, if it has any.
    pub spectrum: Option<Spectrum>,
    /// The levels in use, coarsest first.
    pub levels: Vec<LevelSummary>,
    /// The levels with samples for the distributions, coarsest first.
    pub distribution_levels: Vec<LevelSummary>,
    /// The method in words.
    pub method: Vec<Fact>,
}

/// The mean of one quantity, with `rmse² = bias² + standard_error²`.
#[derive(Clone, Debug, Default)]
pub struct Answer {
    /// The user's name for the quantity.
    pub name: String,
    /// What the quantity is, in words.
    pub meaning: String,
    /// The estimate of the mean.
    pub mean: f64,
    /// The estimate's root mean squared error.
    pub rmse: f64,
    /// The bound that the error was to meet.
    pub tolerance: f64,
    /// The systematic error.
    pub bias: f64,
    /// The part of the bias that comes from a control variate's mean.
    pub quadrature_error: f64,
    /// The sampling error.
    pub standard_error: f64,
    /// The 95% interval.
    pub interval: [f64; 2],
    /// Why the tolerance was missed, if it was.
    pub shortfall: Option<Shortfall>,
    /// What each of [`Run::levels`] adds to the mean.
    pub terms: Vec<Contribution>,
    /// The quantity's distribution, if it was asked for.
    pub distribution: Option<Distribution>,
}

/// A tolerance that was not reached.
#[derive(Clone, Debug)]
pub struct Shortfall {
    /// The cause and the way out.
    pub cause: String,
    /// The tolerance that the budget allows.
    pub reachable: f64,
}

/// One level of the multilevel sum.
#[derive(Clone, Debug, Default)]
pub struct LevelSummary {
    /// The level's index in the hierarchy.
    pub index: usize,
    /// The level's unknowns; zero if the model has no such number.
    pub unknowns: usize,
    /// The highest degree of its elements; zero if the model has no such number.
    pub degree: usize,
    /// The samples of all replicates together.
    pub samples: u64,
    /// The work of one sample.
    pub cost: f64,
}

/// What one level adds to one quantity: the quantity itself on the first level, and a correction on the others.
#[derive(Clone, Debug, Default)]
pub struct Contribution {
    /// The mean of the samples.
    pub mean: f64,
    /// The standard deviation of one sample.
    pub deviation: f64,
    /// The standard deviation of the mean.
    pub standard_error: f64,
    /// The level's own estimate of its discretisation error.
    pub error_estimate: Option<f64>,
}

/// A quantity's distribution.
#[derive(Clone, Debug, Default)]
pub struct Distribution {
    /// The standard deviation and its error.
    pub std: [f64; 2],
    /// Rows of a probability, its quantile, and the error of the quantile.
    pub quantiles: Vec<[f64; 3]>,
    /// Rows of a threshold, the probability of exceeding it, and the error of that probability.
    pub exceeds: Vec<[f64; 3]>,
    /// The relative error that was aimed at.
    pub relative_tolerance: f64,
    /// Whether the errors came down to that.
    pub converged: bool,
    /// Points `[value, P(Q ≤ value)]` of the distribution function.
    pub curve: Vec<[f64; 2]>,
    /// The edges of a histogram's bins.
    pub edges: Vec<f64>,
    /// The probability of each bin.
    pub probabilities: Vec<f64>,
}
