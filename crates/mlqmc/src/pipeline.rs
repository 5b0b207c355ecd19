//! The front door for problem files.

use artifact::{Access, Store};
use estimator::{Estimate, Observer};
use problem::ProblemFile;
use sampler::{Executor, Threads};

use crate::changes::Inputs;
use crate::error::Error;
use crate::outcome::{Outcome, StageStatus, Status};
use crate::pass::{Context, Pass};
use crate::resources::Resources;
use crate::stage::{Log, Stage};
use crate::time::Clock;

/// The stages of one problem file over one store.
#[derive(Clone, Copy)]
pub struct Pipeline<'a> {
    file: &'a ProblemFile,
    observer: &'a dyn Observer,
    executor: &'a dyn Executor,
    store: &'a Store,
    resources: Option<&'a Resources>,
    announce: &'a (dyn Fn(Stage) + Sync),
}

impl<'a> Pipeline<'a> {
    /// A pipeline that samples on the current rayon pool, unobserved.
    pub fn new(file: &'a ProblemFile, store: &'a Store) -> Self {
        Self { file, store, resources: None, observer: &(), executor: &Threads, announce: &|_| () }
    }

    /// Has every stage keep to these resources.
    #[must_use]
    pub fn with_resources(self, resources: &'a Resources) -> Self {
        Self { resources: Some(resources), ..self }
    }

    /// Has the estimator report its progress to `observer`, which may cancel it.
    #[must_use]
    pub fn with_observer(self, observer: &'a dyn Observer) -> Self {
        Self { observer, ..self }
    }

    /// Has the estimator's samples computed elsewhere.
    #[must_use]
    pub fn with_executor(self, executor: &'a dyn Executor) -> Self {
        Self { executor, ..self }
    }

    /// Calls `announce` as each stage begins.
    #[must_use]
    pub fn on_stage(self, announce: &'a (dyn Fn(Stage) + Sync)) -> Self {
        Self { announce, ..self }
    }

    /// Runs the stages up to `last`, each building only what the store lacks.
    ///
    /// # Errors
    /// If the problem has no answer, if the model or the store fails, or if `max_seconds` leaves no estimate at all. A
    /// tolerance that is out of reach is no error: see [`Estimate::converged`].
    pub fn run(&self, last: Stage) -> Result<Outcome, Error> {
        let outcome = self.attempt(last)?;
        if outcome.unfinished.is_some() { Err(Error::OutOfTime) } else { Ok(outcome) }
    }

    /// Like [`run`](Self::run), but where that gives [`Error::OutOfTime`], this gives the stages that were finished, and
    /// the one that was not as [`Outcome::unfinished`].
    ///
    /// # Errors
    /// The others of [`run`](Self::run).
    pub fn attempt(&self, last: Stage) -> Result<Outcome, Error> {
        let (outcome, _) = self.pass(self.store.with_new_journal(), last)?;
        let is_missing = |stage: &&Stage| **stage <= last && outcome.stages.iter().all(|run| run.name != **stage);
        match Stage::ALL.iter().find(is_missing).filter(|_| outcome.unfinished.is_none()) {
            Some(stage) => Err(artifact::Error::NotCached { stage: stage.to_string() }.into()),
            None => Ok(outcome),
        }
    }

    /// The estimate alone, without a report.
    ///
    /// # Errors
    /// Those of [`run`](Self::run).
    pub fn estimate(&self) -> Result<Estimate, Error> {
        self.run(Stage::Estimate)?.estimate.ok_or(Error::Interrupted)
    }

    /// Says which stages are cached. It writes nothing and solves nothing.
    ///
    /// # Errors
    /// If the problem has no answer, or if the store cannot be read.
    pub fn status(&self) -> Result<Status, Error> {
        let store = self.store.to_read_only();
        let (outcome, inputs) = self.pass(store.clone(), Stage::Report)?;
        let is_complete = outcome.stages.len() == Stage::ALL.len();
        let earlier = if is_complete { Vec::new() } else { Inputs::earlier(&store)? };
        let status = |&name: &Stage| {
            let key = outcome.stages.iter().find(|run| run.name == name).map(|run| run.key);
            let changes = if key.is_some() { Vec::new() } else { inputs.changes(name, &earlier) };
            StageStatus { name, key, cached: key.is_some(), changes }
        };
        let loaded = store.uses().into_iter().filter(|used| used.access == Access::Loaded);
        Ok(Status { stages: Stage::ALL.iter().map(status).collect(), artifacts: loaded.map(|used| used.key).collect() })
    }

    fn pass(&self, store: Store, last: Stage) -> Result<(Outcome, Inputs), Error> {
        // What a read-only store is found to hold must not depend on how fast it is read.
        let clock = Clock::start(self.file.problem.estimator.max_seconds.filter(|_| !store.is_read_only()));
        let inputs = Inputs::of(&self.file.problem);
        inputs.record(&store)?;
        let resources = &self.resources.cloned().unwrap_or_default();
        let context = Context { file: self.file, observer: self.observer, executor: self.executor, resources, clock };
        let outcome =
            resources.install(|| Pass::new(context, inputs.hash(), Log::new(store, last, self.announce)).run());
        Ok((outcome.map_err(|error| error.explained(self.file))?, inputs))
    }
}
