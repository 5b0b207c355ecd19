//! The stage's artifacts and their keys. No key holds a tolerance or the estimate's seed.

use artifact::{Key, Store};
use sampler::evaluation::level_of;
use sampler::{Error, Importance, ImportanceKind, Level, Model, PointKind, Projection, Sampler, Tolerance};
use serde::{Deserialize, Serialize};

use crate::cache::{Cache, ShellCache};
use crate::pilot::Candidate;
use crate::smolyak::ShellSums;

artifact::record!(ShellSums, "sparse-grid-shell", 1);
artifact::record!(Directions, "control-directions", 1);
artifact::record!(Comparison, "first-level-comparison", 1);

/// The leading right singular vectors of a level's field matrix.
#[derive(Serialize, Deserialize)]
struct Directions {
    /// `None` if the model has no such matrix.
    vectors: Option<Vec<Vec<f64>>>,
}

/// A pilot's verdict on two choices of the first term.
#[derive(Serialize, Deserialize)]
struct Comparison {
    /// The second choice's work factors over the first's, for each quantity that varies.
    ratios: Vec<f64>,
}

impl ShellCache for Store {
    fn shell(
        &self,
        level: &dyn Level,
        projection: &Projection,
        shell: usize,
        compute: &dyn Fn() -> Result<ShellSums, Error>,
    ) -> Result<ShellSums, Error> {
        let key = Key::new("control/rule", 1)
            .param("level", &level.identity())
            .param("control", projection)
            .param("shell", &shell);
        Ok(self.get_or_build(&key, compute)?.value)
    }
}

impl Cache for Store {
    fn singular_vectors(
        &self,
        level: &dyn Level,
        rank: usize,
        compute: impl FnOnce() -> Result<Option<Vec<Vec<f64>>>, Error>,
    ) -> Result<Option<Vec<Vec<f64>>>, Error> {
        let key = Key::new("control/directions", 2).param("level", &level.identity()).param("rank", &rank);
        Ok(self.get_or_build(&key, || compute().map(|vectors| Directions { vectors }))?.value.vectors)
    }

    fn work_ratios(
        &self,
        model: &dyn Model,
        candidates: [Candidate; 2],
        importance: &Importance,
        points: PointKind,
        compute: impl FnOnce() -> Result<Vec<f64>, Error>,
    ) -> Result<Vec<f64>, Error> {
        let mut levels = Vec::new();
        for index in 0..=candidates[1].level {
            let level = level_of(model, index)?;
            levels.push((level.identity(), level.cost()));
        }
        let key = Key::new("control/pilot", 1)
            .param("levels", &levels)
            .param("control", &candidates.map(|Candidate { level, control }| (level, control)))
            .param("importance", importance)
            .param("points", &points);
        Ok(self.get_or_build(&key, || compute().map(|ratios| Comparison { ratios }))?.value.ratios)
    }

    fn scaling(&self, model: &dyn Model) -> Result<Importance, Error> {
        let alike = vec![Tolerance::relative(1.0); model.quantities()];
        Ok(Sampler::new(model, self).importance(ImportanceKind::Scale, &alike)?.value)
    }
}
