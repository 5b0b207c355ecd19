//! The order of the stages.

use super::state::Pass;
use crate::error::Error;
use crate::outcome::Outcome;

impl Pass<'_> {
    pub(crate) fn run(mut self) -> Result<Outcome, Error> {
        match self.run_stages() {
            Err(Error::OutOfTime) => self.outcome.unfinished = Some(self.log.current.0),
            other => other?,
        }
        Ok(Outcome { stages: self.log.stages, ..self.outcome })
    }

    fn run_stages(&mut self) -> Result<(), Error> {
        let levels = match self.problem.pde() {
            Some(pde) => self.discretise(pde)?,
            None => self.connect()?,
        };
        let Some(levels) = levels else { return Ok(()) };
        let Some(importance) = self.sampler(&levels)? else { return Ok(()) };
        let Some(method) = self.control(&levels, &importance)? else { return Ok(()) };
        let Some(mut estimate) = self.estimate(&levels, &method)? else { return Ok(()) };
        self.outcome.report = self.report(&levels, &method, &estimate)?;
        estimate.value.timed_out |= self.is_cut_short;
        self.outcome.estimate = Some(estimate.value);
        Ok(())
    }
}
