//! Wall-clock times of calls that may be nested in each other.

use std::collections::HashMap;
use std::thread::{self, ThreadId};
use std::time::Instant;

use parking_lot::Mutex;

/// Times calls so that no second counts twice on one thread.
#[derive(Default)]
pub(crate) struct Stopwatch {
    /// For each thread that is within a call, the seconds of the finished calls nested in its innermost one.
    nested: Mutex<HashMap<ThreadId, f64>>,
}

impl Stopwatch {
    /// Runs `work`, and measures its seconds less those of the calls of this method within it.
    pub(crate) fn time<T>(&self, work: impl FnOnce() -> T) -> (T, f64) {
        let thread = thread::current().id();
        let earlier_siblings = self.nested.lock().insert(thread, 0.0);
        let start = Instant::now();
        let outcome = work();
        let seconds = start.elapsed().as_secs_f64();
        let children = match earlier_siblings {
            Some(siblings) => self.nested.lock().insert(thread, siblings + seconds),
            None => self.nested.lock().remove(&thread),
        };
        (outcome, seconds - children.unwrap_or(0.0))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn nested_calls_count_each_second_once() {
        let stopwatch = Stopwatch::default();
        let pause = || stopwatch.time(|| thread::sleep(Duration::from_millis(5))).1;
        let start = Instant::now();
        let (inner, outer) = stopwatch.time(|| pause() + pause());
        assert!(inner >= 0.01 && outer >= 0.0 && inner + outer <= start.elapsed().as_secs_f64());
        assert!(stopwatch.nested.lock().is_empty());
    }
}
