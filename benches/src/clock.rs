//! The timing rule, which `peers/harness.h` follows too.

use std::time::Instant;

use crate::error::Result;

/// A measurement is repeated at least this often, however long it takes.
const FEWEST_RUNS: usize = 3;

#[derive(Clone, Copy)]
pub struct Clock {
    /// How long a measurement is repeated.
    pub seconds: f64,
}

impl Clock {
    /// The seconds of the fastest run. That leaves out the first run's planning and page faults.
    pub fn best(self, mut run: impl FnMut() -> Result<()>) -> Result<f64> {
        self.best_of(FEWEST_RUNS, |_| run())
    }

    /// The seconds of the fastest of some runs that go round `count` cases, at least once.
    pub fn best_of(self, count: usize, mut run: impl FnMut(usize) -> Result<()>) -> Result<f64> {
        let mut best = f64::INFINITY;
        let mut total = 0.0;
        let mut runs = 0;
        while runs < count || total < self.seconds {
            let start = Instant::now();
            run(runs % count)?;
            let seconds = start.elapsed().as_secs_f64();
            best = best.min(seconds);
            total += seconds;
            runs += 1;
        }
        Ok(best)
    }
}
