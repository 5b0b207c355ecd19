//! The stage's artifacts and their keys. No key holds a tolerance or the estimate's seed.

use artifact::Key;
use sampler::{Error, Importance, Level, Model, PointKind, Projection};
use serde::{Deserialize, Serialize};

use crate::pilot::Candidate;
use crate::smolyak::ShellSums;

artifact::record!(ShellSums, "sparse-grid-shell", 1);
artifact::record!(Directions, "control-directions", 1);
artifact::record!(Comparison, "first-level-comparison", 1);

/// The leading right singular vectors of a level's field matrix.
#[derive(Serialize, Deserialize)]
pub(crate) struct Directions {
    /// `None` if the model has no such matrix.
    pub(crate) vectors: Option<Vec<Vec<f64>>>,
}

/// A pilot's verdict on two choices of the first term.
#[derive(Serialize, Deserialize)]
pub(crate) struct Comparison {
    /// The challenger's work factors over the holder's, for each quantity that varies.
    pub(crate) ratios: Vec<f64>,
}

pub(crate) fn shell_key(level: &dyn Level, projection: &Projection, shell: usize) -> Key {
    Key::new("control/rule", 1).param("level", &level.identity()).param("control", projection).param("shell", &shell)
}

pub(crate) fn directions_key(level: &dyn Level, rank: usize) -> Key {
    Key::new("control/directions", 1).param("level", &level.identity()).param("rank", &rank)
}

pub(crate) fn comparison_key(
    model: &dyn Model,
    candidates: [Candidate; 2],
    importance: &Importance,
    points: PointKind,
) -> Result<Key, Error> {
    let mut levels = Vec::new();
    for index in 0..=candidates[1].0 {
        let level = model.level(index)?.ok_or(Error::NoSuchLevel(index))?;
        levels.push((level.identity(), level.cost()));
    }
    Ok(Key::new("control/pilot", 1)
        .param("levels", &levels)
        .param("control", &candidates)
        .param("importance", importance)
        .param("points", &points))
}
