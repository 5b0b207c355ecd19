//! The error that a quantity's mean may have.

use serde::{Deserialize, Serialize};

/// The relative tolerance of a quantity for which none is given.
const DEFAULT_RELATIVE: f64 = 1e-3;

/// A bound on the root mean squared error. Given both parts, the looser holds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tolerance {
    /// The bound in the quantity's units.
    pub absolute: Option<f64>,
    /// The bound as a share of the mean.
    pub relative: Option<f64>,
}

impl Tolerance {
    /// The looser of two bounds. Given neither, a relative 1e-3.
    pub fn new(absolute: Option<f64>, relative: Option<f64>) -> Self {
        Self { absolute, relative: relative.or(absolute.is_none().then_some(DEFAULT_RELATIVE)) }
    }

    /// A bound in the quantity's units.
    pub fn absolute(error: f64) -> Self {
        Self::new(Some(error), None)
    }

    /// A bound as a share of the mean.
    pub fn relative(share: f64) -> Self {
        Self::new(None, Some(share))
    }

    /// The absolute bound for a quantity with this mean.
    pub fn at(&self, mean: f64) -> f64 {
        self.absolute.unwrap_or(0.0).max(self.relative.unwrap_or(0.0) * mean.abs())
    }
}
