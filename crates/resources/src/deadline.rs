//! A time by which work must be over, also work that cannot look at a clock.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use rayon::ThreadPoolBuilder;

use crate::threads::STACK_BYTES;

/// A deadline passed before the work was done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfTime;

/// A point in time, or never.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    /// The deadline that never passes.
    pub const NEVER: Self = Self(None);

    /// This many seconds from now. A time that the system's clock cannot hold is never.
    pub fn after(seconds: f64) -> Self {
        Self(Duration::try_from_secs_f64(seconds.max(0.0)).ok().and_then(|time| Instant::now().checked_add(time)))
    }

    /// Zero once it has passed, and infinite if it never does.
    pub fn seconds_left(self) -> f64 {
        self.0.map_or(f64::INFINITY, |end| end.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    /// Lets work begin.
    ///
    /// # Errors
    /// If the deadline has passed.
    pub fn check(self) -> Result<(), OutOfTime> {
        if self.seconds_left() > 0.0 { Ok(()) } else { Err(OutOfTime) }
    }

    /// Runs `work`, and waits for it until the deadline. Work that is late is abandoned: it goes on unobserved until it
    /// ends, or the process does. Unless the deadline is never, it runs on a rayon pool of its own with this many threads.
    ///
    /// # Errors
    /// If the deadline passes first. Once it has, no work is begun.
    pub fn wait_for<R: Send + 'static>(
        self,
        threads: usize,
        work: impl FnOnce() -> R + Send + 'static,
    ) -> Result<R, OutOfTime> {
        self.check()?;
        let start = |_| ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build().ok();
        // If the system refuses the threads, being late is better than failing.
        let Some((end, pool)) = self.0.zip(self.0.and_then(start)) else { return Ok(work()) };
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
        let outcome = receiver.recv_timeout(end.saturating_duration_since(Instant::now())).map_err(|_| OutOfTime)?;
        Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_in_time_gives_its_result_on_the_threads_asked_for() {
        assert_eq!(Deadline::after(1e6).wait_for(3, rayon::current_num_threads), Ok(3));
        let caller = std::thread::current().id();
        for never in [Deadline::NEVER, Deadline::after(1e300)] {
            assert_eq!(never.wait_for(3, || std::thread::current().id()), Ok(caller));
        }
    }

    #[test]
    fn work_that_does_not_end_is_abandoned() {
        let (_never_sends, receiver) = mpsc::channel::<()>();
        assert_eq!(Deadline::after(0.01).wait_for(1, move || receiver.recv()), Err(OutOfTime));
    }

    #[test]
    fn no_work_begins_after_the_deadline() {
        let (sender, receiver) = mpsc::channel();
        assert_eq!(Deadline::after(0.0).wait_for(1, move || sender.send(())), Err(OutOfTime));
        assert!(receiver.recv().is_err());
    }
}
