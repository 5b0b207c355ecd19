//! The meshes of a higher degree, each taken from the store or refined from the one before.

use std::sync::Arc;

use fem_hp::Indicator;

use super::higher_level::HigherLevel;
use super::setup::Setup;
use crate::field::ConstantInput;
use crate::higher::{Budget, Built, Stepper};
use crate::stored::Error;

/// A step's work is worth the threads of a mesh with this many times its unknowns as cells.
const CELLS_PER_UNKNOWN: usize = 4;

pub(super) struct Steps {
    setup: Arc<Setup>,
    constant: ConstantInput,
    pub(super) stepper: Stepper,
    pub(super) count: usize,
    pub(super) last: Option<Arc<HigherLevel>>,
    /// Those of the last step, if it was built here.
    indicators: Option<Vec<Indicator>>,
}

impl Steps {
    pub(super) fn new(setup: &Arc<Setup>, constant: ConstantInput, stepper: Stepper) -> Self {
        Self { setup: Arc::clone(setup), constant, stepper, count: 0, last: None, indicators: None }
    }

    /// Takes a step. `None` if it exceeds the budget, or if the steps have ended.
    pub(super) fn next(&mut self, budget: Budget) -> Result<Option<Arc<HigherLevel>>, Error> {
        if self.last.as_ref().is_some_and(|last| last.summary().is_last()) {
            return Ok(None);
        }
        let mut reused = None;
        let build = || {
            let builder = Arc::clone(&self.setup.builder);
            let stepper = self.stepper.clone();
            let last = self.last.as_ref().map(|last| Arc::clone(&last.step));
            let indicators = self.indicators.clone();
            let roots = builder.equation.roots.coarse().cells.len();
            let size = CELLS_PER_UNKNOWN * last.as_ref().map_or(roots, |last| last.value.summary.unknowns);
            let built = self.setup.builder.resources.build(size, move |parallelism| match last {
                None => stepper.first(&builder, budget, parallelism),
                Some(last) => stepper.after(&builder, &last.value, indicators, budget, parallelism),
            });
            Ok(built?.map(|Built { step, solver, indicators }| {
                reused = Some((solver, indicators));
                step
            }))
        };
        let Some(step) = self.setup.artifacts.step(&self.stepper, self.count, budget, build)? else { return Ok(None) };
        let solver;
        (solver, self.indicators) = reused.unzip();
        self.count += 1;
        self.last = Some(Arc::new(HigherLevel::new(&self.setup, self.constant, step, solver)));
        Ok(self.last.clone())
    }
}
