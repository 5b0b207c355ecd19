//! The selection's artifacts and their keys.

use std::sync::Arc;

use artifact::Key;
use serde::{Deserialize, Serialize};

use super::Criterion;
use crate::Level;

artifact::record!(Normaliser, "selection-normaliser", 1);
artifact::record!(Calibration, "selection-level", 1);

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Normaliser {
    /// `E[n w^θ]`.
    pub(super) value: f64,
    /// θ.
    pub(super) exponent: f64,
}

/// What a pilot found for one level.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Calibration {
    /// The nominal mesh's mean error.
    pub(super) tolerance: f64,
    /// The mean work of a sample.
    pub(super) cost: f64,
    /// The mean error of the selected meshes over that of the nominal one.
    pub(super) error_ratio: f64,
}

pub(super) fn normaliser_key(criterion: &Criterion) -> Key {
    Key::new("sampler/selection/normaliser", 1)
        .param("level", &criterion.reference.identity())
        .param("importance", &criterion.importance)
        .param("constant term", &criterion.rates)
}

pub(super) fn level_key(criterion: &Criterion, meshes: &[Arc<dyn Level>], nominal: &dyn Level) -> Key {
    Key::new("sampler/selection/level", 1)
        .input("normaliser", normaliser_key(criterion).hash())
        .param("levels", &meshes.iter().map(|mesh| mesh.identity()).collect::<Vec<_>>())
        .param("level", &nominal.identity())
}
