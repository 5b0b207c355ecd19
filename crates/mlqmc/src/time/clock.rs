//! The deadlines of one run.

use estimator::Settings;
use resources::Deadline;

use super::model::Limits;

/// However little time a run has, it tries for this long to give an estimate.
const LEAST_SECONDS: f64 = 1.0;
/// What a result cannot do without may take this much longer than the run has.
const GRACE_SECONDS: f64 = 0.5;
/// A stage that only makes sampling cheaper may take this share of the time that is left.
const PREPARATION_SHARE: f64 = 0.5;

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    /// When sampling stops, and finer levels are abandoned.
    pub(crate) end: Deadline,
    /// When the field, the first level and the report's pictures are abandoned too.
    pub(crate) last_call: Deadline,
}

impl Clock {
    pub(crate) fn start(max_seconds: Option<f64>) -> Self {
        let seconds = max_seconds.unwrap_or(f64::INFINITY);
        Self { end: Deadline::after(seconds), last_call: Deadline::after(seconds.max(LEAST_SECONDS) + GRACE_SECONDS) }
    }

    pub(crate) fn is_running(self) -> bool {
        self.end != Deadline::NEVER
    }

    /// The settings with the time that is left. A senseless time stays, for the estimator to refuse.
    pub(crate) fn rest_of(self, settings: &Settings) -> Settings {
        let mut rest = settings.clone();
        rest.max_seconds =
            settings.max_seconds.map(|all| if all > 0.0 { all.min(self.end.seconds_left()) } else { all });
        rest
    }

    /// The deadlines of the levels, in an estimate that starts on this one.
    pub(crate) fn for_estimate(self, first_level: usize) -> Limits {
        Limits { first_level, of_first: self.last_call, of_finer: self.end }
    }

    /// The deadline of a stage that begins now, and that the estimate can do without.
    pub(crate) fn for_preparation(self) -> Deadline {
        Deadline::after(PREPARATION_SHARE * self.end.seconds_left())
    }
}
