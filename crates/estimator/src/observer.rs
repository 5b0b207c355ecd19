//! Progress and cancellation.

/// Watches an estimate being made. `()` is the observer that does nothing.
pub trait Observer: Sync {
    /// Called before each step, and from any thread after each block of samples.
    fn progress(&self, progress: &Progress) {
        let _ = progress;
    }

    /// Whether to give up, with `Error::Interrupted`. It is asked often, from any thread.
    fn cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// How far an estimate has come.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is going on.
    pub activity: Activity,
    /// The finest level that is in use or being built.
    pub level: usize,
    /// The work of the samples so far, in the units of `Level::cost`.
    pub work: f64,
    /// What `work` will be once the current round of samples is in. It grows from round to round.
    pub planned_work: f64,
    /// The largest error in tolerances, once there is an estimate. The aim is 1.
    pub error: Option<f64>,
}

/// A step of the estimator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// Building a finer level, or its error estimate.
    Refining,
    /// Sampling for the means.
    Sampling,
    /// Sampling for the distributions.
    Distribution,
}
