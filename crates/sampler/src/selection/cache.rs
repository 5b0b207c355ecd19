//! What the selection's pilots find, and the interface through which it is kept.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::pilot::SelectionPilot;
use crate::error::Error;
use crate::model::Level;

/// The denominator of the criterion.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Normaliser {
    /// `E[n w^θ]`.
    pub(super) value: f64,
    /// The exponent θ.
    pub(super) exponent: f64,
}

/// What a pilot found for one level.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Calibration {
    /// The nominal mesh's mean error.
    pub(super) tolerance: f64,
    /// The mean work of a sample.
    pub(super) cost: f64,
    /// The mean error of the selected meshes over that of the nominal one.
    pub(super) error_ratio: f64,
}

/// Keeps the pilots' results, and calls `compute` for those that it lacks. [`artifact::Store`] implements it.
pub trait PilotCache: Send + Sync {
    /// The criterion's normaliser.
    fn normaliser(
        &self,
        pilot: &SelectionPilot,
        compute: &dyn Fn() -> Result<Normaliser, Error>,
    ) -> Result<Normaliser, Error>;

    /// The identity and the calibration of the level that selects among `meshes`, at the mean error of `nominal`.
    fn calibration(
        &self,
        pilot: &SelectionPilot,
        meshes: &[Arc<dyn Level>],
        nominal: &dyn Level,
        compute: &dyn Fn() -> Result<Calibration, Error>,
    ) -> Result<(String, Calibration), Error>;
}
