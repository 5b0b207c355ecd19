//! A control variate: a level evaluated at a projection of its input, with a mean known by quadrature.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::simd::lane_dot;

/// The control variate `Q_k(P y)` for the first level `k`.
pub trait Control: Send + Sync {
    /// The projection `P`.
    fn projection(&self) -> &Projection;

    /// `E[Q_k(P y)]` by ever better rules, from `refinement` 0 on. `None` past the best one.
    fn mean(&self, refinement: usize) -> Result<Option<ControlMean>, Error>;
}

/// A control's mean by one quadrature rule, without the model's constant term.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ControlMean {
    /// The mean of each quantity.
    pub values: Vec<f64>,
    /// An estimate of each mean's absolute error.
    pub errors: Vec<f64>,
    /// The number of evaluations of the level that the rule takes.
    pub nodes: usize,
}

impl ControlMean {
    /// A mean with its errors.
    pub fn new(values: Vec<f64>, errors: Vec<f64>, nodes: usize) -> Self {
        Self { values, errors, nodes }
    }
}

/// The orthogonal projection `P = V Vᵀ` onto a few directions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Projection {
    directions: Vec<Vec<f64>>,
}

impl Projection {
    /// The projection onto orthonormal `directions`, each as long as `y`.
    pub fn new(directions: Vec<Vec<f64>>) -> Self {
        Self { directions }
    }

    /// The columns of `V`.
    pub fn directions(&self) -> &[Vec<f64>] {
        &self.directions
    }

    /// Writes `P y` to `projected`.
    pub fn apply(&self, y: &[f64], projected: &mut [f64]) {
        projected.fill(0.0);
        for direction in &self.directions {
            let coordinate = lane_dot(direction, y);
            for (entry, component) in projected.iter_mut().zip(direction) {
                *entry += coordinate * component;
            }
        }
    }
}
