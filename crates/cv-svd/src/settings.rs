//! What the stage is asked for.

use sampler::PointKind;
use serde::{Deserialize, Serialize};

/// The directions that a control keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ControlKind {
    /// [`Svd`](Self::Svd) if a pilot shows that it pays, and [`None`](Self::None) otherwise.
    #[default]
    Auto,
    /// The leading right singular vectors of the field's matrix.
    Svd,
    /// The inputs that importance sampling by scaling widens most (type I).
    Ranked,
    /// The first inputs (type II).
    Natural,
    /// No control.
    None,
}

/// The control, and the points that it is meant for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The kind of control.
    pub control: ControlKind,
    /// How many directions the control keeps. More than the model has means all of them.
    pub rank: usize,
    /// Decides between the rules for Monte Carlo and for quasi-Monte Carlo.
    pub points: PointKind,
    /// Whether coarse levels that do not pay are dropped (true). A control needs a level that is smooth in `y`.
    pub choose_first_level: bool,
}

impl Settings {
    /// Settings that choose the first level.
    pub fn new(control: ControlKind, rank: usize, points: PointKind) -> Self {
        Self { control, rank, points, choose_first_level: true }
    }
}
