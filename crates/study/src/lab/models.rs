//! A model's levels as far as they can be afforded, and with their work counted.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use sampler::{ConstantTerm, ErrorEstimate, Level, Model, ModelError, SampleErrors};

/// No rate can be fitted on fewer levels, so these are taken whatever they cost.
const FEWEST_LEVELS: usize = 3;
/// No study looks at more levels, however cheap they are.
const MOST_LEVELS: usize = 13;

/// The levels up to a cost. The next level's cost is forecast, as building it may be the expensive part.
pub(super) struct Affordable {
    pub(super) model: Arc<dyn Model>,
    /// The most work that one evaluation of a level may take.
    pub(super) most_cost: f64,
    /// Sums the work of all evaluations, if it is wanted.
    pub(super) work: Option<Arc<AtomicU64>>,
}

impl Affordable {
    fn affords(&self, index: usize) -> Result<bool, ModelError> {
        if index < FEWEST_LEVELS || self.model.last_level_is_exact() {
            return Ok(true);
        }
        if index >= MOST_LEVELS || !self.affords(index - 1)? {
            return Ok(false);
        }
        let cost = |index| Ok::<_, ModelError>(self.model.level(index)?.map_or(f64::INFINITY, |level| level.cost()));
        let last = cost(index - 1)?;
        Ok(last * (last / cost(index - 3)?).sqrt() <= self.most_cost)
    }
}

impl Model for Affordable {
    fn dimension(&self) -> usize {
        self.model.dimension()
    }

    fn quantities(&self) -> usize {
        self.model.quantities()
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        let level = if self.affords(index)? { self.model.level(index)? } else { None };
        Ok(level.map(|level| match &self.work {
            Some(work) => Arc::new(Counted { level, quantities: self.quantities(), work: Arc::clone(work) }),
            None => level,
        }))
    }

    fn last_level_is_exact(&self) -> bool {
        self.model.last_level_is_exact()
    }

    fn max_unknowns(&self) -> Option<usize> {
        self.model.max_unknowns()
    }

    fn rounding(&self) -> f64 {
        self.model.rounding()
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        self.model.constant_term()
    }
}

/// A level that adds the work of its evaluations to `work`.
struct Counted {
    level: Arc<dyn Level>,
    quantities: usize,
    work: Arc<AtomicU64>,
}

impl Level for Counted {
    fn identity(&self) -> String {
        self.level.identity()
    }

    fn cost(&self) -> f64 {
        self.level.cost()
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        self.work.fetch_add((self.cost() as u64).saturating_mul((outputs.len() / self.quantities) as u64), Relaxed);
        self.level.evaluate(inputs, outputs)
    }

    fn unknowns(&self) -> usize {
        self.level.unknowns()
    }

    fn error_estimates(&self) -> Result<Option<Vec<ErrorEstimate>>, ModelError> {
        self.level.error_estimates()
    }

    fn evaluate_with_errors(&self, inputs: &[f64], samples: usize) -> Result<Option<SampleErrors>, ModelError> {
        self.level.evaluate_with_errors(inputs, samples)
    }
}
