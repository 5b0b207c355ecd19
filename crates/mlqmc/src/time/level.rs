//! A level whose work ends at a deadline.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use resources::{Deadline, OutOfTime};
use sampler::{ErrorEstimate, Level, ModelError, SampleErrors, Tail};

/// A batch that takes less is not worth a thread of its own.
const QUICK: Duration = Duration::from_millis(20);

/// Which of a model's work runs aside, so that it can be abandoned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Manner {
    /// Building levels, and batches that may be slow: for our finite elements.
    Local,
    /// Every batch, since a server may stall at any time. Its levels take no building.
    Remote,
    /// None, for a model that is only borrowed. Work is just not begun after the deadline.
    Borrowed,
}

/// A level, and what all its deadlines share.
pub(super) struct Known {
    level: Arc<dyn Level>,
    estimates: OnceLock<Option<Vec<ErrorEstimate>>>,
    /// Whether the last batch was quick. The first may have a solver to plan.
    is_quick: AtomicBool,
}

impl Known {
    pub(super) fn new(level: Arc<dyn Level>) -> Arc<Self> {
        Arc::new(Self { level, estimates: OnceLock::new(), is_quick: AtomicBool::new(false) })
    }

    /// Runs a batch, and notes whether it was quick.
    fn batch<R>(&self, work: impl FnOnce(&dyn Level) -> R) -> R {
        let start = Instant::now();
        let outcome = work(&*self.level);
        self.is_quick.store(start.elapsed() < QUICK, Relaxed);
        outcome
    }
}

pub(super) struct TimedLevel {
    pub(super) known: Arc<Known>,
    pub(super) deadline: Deadline,
    pub(super) manner: Manner,
}

pub(super) fn late(_: OutOfTime) -> ModelError {
    ModelError::OutOfTime
}

impl TimedLevel {
    /// Whether a batch may run on the caller's thread.
    fn stays(&self) -> Result<bool, ModelError> {
        self.deadline.check().map_err(late)?;
        Ok(self.manner != Manner::Remote && self.known.is_quick.load(Relaxed))
    }

    fn aside<R: Send + 'static>(
        &self,
        threads: usize,
        work: impl FnOnce(&Known) -> Result<R, ModelError> + Send + 'static,
    ) -> Result<R, ModelError> {
        self.deadline.check().map_err(late)?;
        let known = Arc::clone(&self.known);
        let deadline = if self.manner == Manner::Borrowed { Deadline::NEVER } else { self.deadline };
        deadline.wait_for(threads, move || work(&known)).map_err(late)?
    }
}

// A default in place of the level's own method would change the result under a clock.
#[deny(clippy::missing_trait_methods)]
impl Level for TimedLevel {
    fn identity(&self) -> String {
        self.known.level.identity()
    }

    fn cost(&self) -> f64 {
        self.known.level.cost()
    }

    fn has_tail(&self) -> bool {
        self.known.level.has_tail()
    }

    fn unknowns(&self) -> usize {
        self.known.level.unknowns()
    }

    fn degree(&self) -> usize {
        self.known.level.degree()
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        self.evaluate_with_tails(inputs, &[], outputs)
    }

    fn evaluate_with_tails(&self, inputs: &[f64], tails: &[Tail], outputs: &mut [f64]) -> Result<(), ModelError> {
        if self.stays()? {
            return self.known.batch(|level| level.evaluate_with_tails(inputs, tails, outputs));
        }
        let (inputs, tails, mut values) = (inputs.to_vec(), tails.to_vec(), outputs.to_vec());
        let evaluate =
            move |level: &dyn Level| level.evaluate_with_tails(&inputs, &tails, &mut values).map(|()| values);
        outputs.copy_from_slice(&self.aside(1, |known| known.batch(evaluate))?);
        Ok(())
    }

    fn error_estimates(&self) -> Result<Option<Vec<ErrorEstimate>>, ModelError> {
        if let Some(estimates) = self.known.estimates.get() {
            return Ok(estimates.clone());
        }
        let estimates = self.aside(rayon::current_num_threads(), |known| known.level.error_estimates())?;
        Ok(self.known.estimates.get_or_init(|| estimates).clone())
    }

    fn evaluate_with_errors(&self, inputs: &[f64], samples: usize) -> Result<Option<SampleErrors>, ModelError> {
        if self.stays()? {
            return self.known.batch(|level| level.evaluate_with_errors(inputs, samples));
        }
        let inputs = inputs.to_vec();
        self.aside(1, move |known| known.batch(|level| level.evaluate_with_errors(&inputs, samples)))
    }
}
