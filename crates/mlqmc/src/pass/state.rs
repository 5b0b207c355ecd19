//! What the stages of a pass share.

use artifact::Hash;
use estimator::Observer;
use problem::{Problem, ProblemFile};
use sampler::Executor;

use crate::error::Error;
use crate::outcome::Outcome;
use crate::resources::Resources;
use crate::stage::Log;
use crate::time::Clock;

/// What a pass works on, and with.
pub(crate) struct Context<'a> {
    pub(crate) file: &'a ProblemFile,
    pub(crate) observer: &'a dyn Observer,
    pub(crate) executor: &'a dyn Executor,
    pub(crate) resources: &'a Resources,
    pub(crate) clock: Clock,
}

pub(crate) struct Pass<'a> {
    pub(super) context: Context<'a>,
    pub(super) problem: &'a Problem,
    /// The hash of the problem's inputs.
    pub(super) inputs: Hash,
    pub(super) log: Log<'a>,
    pub(super) outcome: Outcome,
    /// Whether the pass went on without a stage, for want of time.
    pub(super) is_cut_short: bool,
}

impl<'a> Pass<'a> {
    pub(crate) fn new(context: Context<'a>, inputs: Hash, log: Log<'a>) -> Self {
        let problem = &context.file.problem;
        Self { context, problem, inputs, log, outcome: Outcome::default(), is_cut_short: false }
    }

    /// What a stage gave. If it ran out of time, the pass goes on with a `substitute`, and warns of the `consequence`.
    pub(super) fn or_in_haste<T>(
        &mut self,
        given: Result<Option<T>, Error>,
        consequence: &str,
        substitute: impl FnOnce() -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        if !matches!(given, Err(Error::OutOfTime)) {
            return given;
        }
        let substitute = substitute()?;
        self.log.abandon();
        self.is_cut_short = true;
        let (stage, _) = self.log.current;
        self.outcome.warnings.push(format!("the time ran out for the stage `{stage}`, so {consequence}"));
        Ok(Some(substitute))
    }
}
