//! The stages, and the record of what became of each in one pass over them.

use std::fmt;
use std::time::Instant;

use artifact::{Access, Hash, Key, Store};
use serde::Serialize;

use crate::error::Error;

/// A step from a problem file to its report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stage {
    /// Expands the random field.
    Field,
    /// Builds the hierarchy of meshes.
    Mesh,
    /// Turns the meshes into levels that can be sampled.
    Fem,
    /// Chooses the change of measure.
    Sampler,
    /// Chooses the control variate and the first level.
    Control,
    /// Samples until the tolerance is met.
    Estimate,
    /// Draws the report.
    Report,
}

impl Stage {
    /// All stages, in the order in which they run.
    pub const ALL: &[Self] =
        &[Self::Field, Self::Mesh, Self::Fem, Self::Sampler, Self::Control, Self::Estimate, Self::Report];

    /// Its name on the command line, and the first word of its artifacts' keys.
    pub fn name(self) -> &'static str {
        match self {
            Self::Field => "field",
            Self::Mesh => "mesh",
            Self::Fem => "fem",
            Self::Sampler => "sampler",
            Self::Control => "control",
            Self::Estimate => "estimate",
            Self::Report => "report",
        }
    }

    fn owns(self, key_stage: &str) -> bool {
        key_stage.split('/').next() == Some(self.name())
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// A stage that has finished.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StageRun {
    /// The stage.
    pub name: Stage,
    /// The hash of all that its outcome depends on.
    pub key: Hash,
    /// Whether it built nothing.
    pub cached: bool,
    /// Its wall-clock time.
    pub seconds: f64,
}

/// Runs stages up to a last one, and notes what the store did meanwhile.
pub(crate) struct Log<'a> {
    pub(crate) store: Store,
    pub(crate) stages: Vec<StageRun>,
    pub(crate) last: Stage,
    /// The stage that began last, and when.
    pub(crate) current: (Stage, Instant),
    announce: &'a (dyn Fn(Stage) + Sync),
}

impl<'a> Log<'a> {
    pub(crate) fn new(store: Store, last: Stage, announce: &'a (dyn Fn(Stage) + Sync)) -> Self {
        Self { store, stages: Vec::new(), last, current: (Stage::Field, Instant::now()), announce }
    }

    /// What `work` gives, besides the stage's key. `None` past the last stage, or if a read-only store lacks something.
    pub(crate) fn run<T>(
        &mut self,
        stage: Stage,
        work: impl FnOnce(&Store) -> Result<(T, Hash), Error>,
    ) -> Result<Option<T>, Error> {
        if stage > self.last {
            return Ok(None);
        }
        (self.announce)(stage);
        let start = Instant::now();
        self.current = (stage, start);
        let refusals = self.store.refusals();
        let saved = self.saved();
        let (value, key) = match work(&self.store) {
            Err(_) if self.store.refusals() > refusals => return Ok(None),
            outcome => outcome?,
        };
        let cached = self.saved() == saved && self.was_cached(stage);
        self.stages.push(StageRun { name: stage, key, cached, seconds: start.elapsed().as_secs_f64() });
        Ok(Some(value))
    }

    /// Notes that the run goes on without what the current stage was to give.
    pub(crate) fn abandon(&mut self) {
        let (name, start) = self.current;
        let key = Key::new(name.name(), 0).hash();
        self.stages.push(StageRun { name, key, cached: false, seconds: start.elapsed().as_secs_f64() });
    }

    fn saved(&self) -> usize {
        self.store.uses().iter().filter(|used| used.access == Access::Saved).count()
    }

    /// A stage's artifacts may have been built for an earlier stage. One without any is as fresh as the one before it.
    fn was_cached(&self, stage: Stage) -> bool {
        let own = self.store.uses().into_iter().filter(|used| stage.owns(&used.stage)).map(|used| used.access).max();
        own.map_or_else(|| self.stages.last().is_none_or(|last| last.cached), |access| access != Access::Saved)
    }
}

/// The hash of the key with this very stage name that `store` has been asked for.
pub(crate) fn key_used(store: &Store, stage: Stage) -> Option<Hash> {
    store.uses().into_iter().find(|used| used.stage == stage.name()).map(|used| used.key)
}
