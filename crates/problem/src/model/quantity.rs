//! The quantities of interest.

use serde::Serialize;

use super::domain::Part;
use super::geometry::{Aabb, Point};
use crate::expr::expression::Expr;

/// A number whose mean is wanted.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Quantity {
    /// The user's name for the quantity, unique in the problem.
    pub name: String,
    /// How the quantity follows from `u`; `None` for an output of an external model.
    pub goal: Option<Goal>,
    /// The quantity's own tolerance, or else the estimator's.
    pub tolerance: Tolerance,
    /// Probabilities whose quantiles are wanted.
    pub quantiles: Vec<f64>,
    /// Thresholds whose probability of being exceeded is wanted.
    pub exceeds: Vec<f64>,
    /// The relative error that the distribution's figures aim at, if the file gives one.
    pub distribution_tolerance: Option<f64>,
}

impl Quantity {
    /// A quantity of which only the mean is wanted.
    pub fn new(name: impl Into<String>, goal: Option<Goal>, tolerance: Tolerance) -> Self {
        Self {
            name: name.into(),
            goal,
            tolerance,
            quantiles: Vec::new(),
            exceeds: Vec::new(),
            distribution_tolerance: None,
        }
    }

    /// Whether more than the mean is wanted.
    pub fn wants_distribution(&self) -> bool {
        !self.quantiles.is_empty() || !self.exceeds.is_empty()
    }
}

/// A functional of the solution.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Goal {
    /// `∫ weight · u`.
    Integral {
        /// The function that `u` is multiplied by.
        weight: Expr,
    },
    /// The average of `u` over the part of a box that lies in the domain.
    Average(Aabb),
    /// `∫ w u`, where `w` is the indicator of a box convolved with a Gaussian.
    SmoothedBox {
        /// The box before it is smoothed.
        region: Aabb,
        /// The Gaussian's standard deviation, which is positive.
        width: f64,
    },
    /// The value of `u` at a point.
    Point(Point),
    /// The outflow through a part of the boundary.
    Flux(FluxPart),
}

/// The union of the faces that some boundary entries govern, and of a further part.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct FluxPart {
    /// Increasing indices into [`Pde::boundaries`](crate::Pde::boundaries).
    pub entries: Vec<usize>,
    /// Faces that are given by names or points, rather than by an entry.
    pub part: Option<Part>,
}

/// A bound on the root mean squared error. At least one part is given; given both, the looser holds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Tolerance {
    /// The bound in the quantity's units.
    pub absolute: Option<f64>,
    /// The bound as a share of the mean's magnitude.
    pub relative: Option<f64>,
}

impl Tolerance {
    /// The absolute tolerance for a quantity with this mean.
    pub fn at(&self, mean: f64) -> f64 {
        self.absolute.unwrap_or(0.0).max(self.relative.unwrap_or(0.0) * mean.abs())
    }
}

impl Default for Tolerance {
    fn default() -> Self {
        Self { absolute: None, relative: Some(1e-3) }
    }
}
