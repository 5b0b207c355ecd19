//! The law of `log a`.

use serde::Serialize;

use super::geometry::Point;
use crate::expr::expression::Expr;

/// `log a = mean + a Gaussian field`. The default is `a = 1`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct FieldSpec {
    /// The mean before conditioning, outside zones that have their own.
    pub mean: Expr,
    /// The Gaussian field.
    pub random: RandomSpec,
}

/// The random part of `log a`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct RandomSpec {
    /// A stationary covariance. Never given together with `modes`.
    pub kernel: Option<Kernel>,
    /// The `ψ_j` of `Σ y_j ψ_j`.
    pub modes: Vec<Expr>,
    /// The variance of a further term that is constant in space.
    pub constant_variance: f64,
    /// What the field is conditioned on: sorted by place, one per place. They may lie outside the domain.
    pub measurements: Vec<Measurement>,
}

/// A Matérn covariance with argument `√(2ν) r / length`, or its Gaussian limit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Kernel {
    /// The smoothness ν, or `None` for the Gaussian kernel.
    pub smoothness: Option<f64>,
    /// The correlation length along each axis. In 2-D the third repeats the first.
    pub lengths: [f64; 3],
    /// Degrees counter-clockwise from x to the first axis. Zero in 3-D.
    pub angle: f64,
    /// The variance at each point, which may be zero.
    pub variance: f64,
    /// How many terms are kept.
    pub truncation: Truncation,
}

/// Where the Karhunen–Loève expansion ends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Truncation {
    /// After this many terms.
    Terms(usize),
    /// Once a share of the variance is kept.
    Energy {
        /// The share of the variance to keep, between 0 and 1.
        share: f64,
        /// The most terms to spend on reaching that share.
        max_terms: usize,
    },
}

impl Default for Truncation {
    fn default() -> Self {
        Self::Energy { share: 0.99, max_terms: 500 }
    }
}

/// An observed value of `log a`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Measurement {
    /// The position of the measurement.
    pub at: Point,
    /// The natural logarithm of the value.
    pub log_a: f64,
    /// The standard deviation of the measurement's error in `log a`; zero if it is exact.
    pub noise: f64,
}
