//! The timing rule, which `peers/harness.h` follows too.

use std::time::Instant;

use crate::Result;

const FEWEST_RUNS: usize = 3;

#[derive(Clone, Copy)]
pub struct Clock {
    /// How long a measurement is repeated.
    pub seconds: f64,
}

impl Clock {
    /// The seconds of the fastest run. That leaves out the first run's planning and page faults.
    pub fn best(self, mut run: impl FnMut() -> Result<()>) -> Result<f64> {
        let (mut best, mut total, mut runs) = (f64::INFINITY, 0.0, 0);
        while runs < FEWEST_RUNS || total < self.seconds {
            let start = Instant::now();
            run()?;
            let seconds = start.elapsed().as_secs_f64();
            (best, total, runs) = (best.min(seconds), total + seconds, runs + 1);
        }
        Ok(best)
    }
}
