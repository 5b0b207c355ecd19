//! The front door for problem files.

use artifact::Access;
use sampler::Threads;

use crate::changes::Inputs;
use crate::stage::Log;
use crate::stages::Pass;
use crate::{Error, Estimate, Executor, Observer, Outcome, ProblemFile, Stage, StageStatus, Status, Store};

/// The stages of one problem file over one store.
#[derive(Clone, Copy)]
pub struct Pipeline<'a> {
    pub(crate) file: &'a ProblemFile,
    pub(crate) observer: &'a dyn Observer,
    pub(crate) executor: &'a dyn Executor,
    store: &'a Store,
    announce: &'a (dyn Fn(Stage) + Sync),
}

impl<'a> Pipeline<'a> {
    /// A pipeline that samples on the current rayon pool, unobserved.
    pub fn new(file: &'a ProblemFile, store: &'a Store) -> Self {
        Self { file, store, observer: &(), executor: &Threads, announce: &|_| () }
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
    /// If the problem has no answer, or if the model or the store fails. A tolerance that is out of reach is no error:
    /// see [`Estimate::converged`].
    pub fn run(&self, last: Stage) -> Result<Outcome, Error> {
        let (outcome, _) = self.pass(self.store.with_new_journal(), last)?;
        let is_missing = |stage: &&Stage| **stage <= last && outcome.stages.iter().all(|run| run.name != **stage);
        match Stage::ALL.iter().find(is_missing) {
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
        let inputs = Inputs::of(&self.file.problem);
        inputs.record(&store)?;
        let pass = Pass::new(*self, inputs.hash(), Log::new(store, last, self.announce));
        Ok((pass.run().map_err(|error| error.explained(self.file))?, inputs))
    }
}
