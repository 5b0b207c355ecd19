//! A control's mean: `E[Q_k(V z)]` for a standard Gaussian `z`, by ever finer sparse grids.

use std::sync::Arc;

use parking_lot::Mutex;
use rayon::prelude::*;
use sampler::evaluation::{LANES, TASK_WORK, check_finite, level_of};
use sampler::{Control, ControlMean, Error, Level, Model, Projection};

use crate::cache::ShellCache;
use crate::smolyak::{self, Integrals, MAX_LEVEL, ShellSums};

/// The first rule that has an error estimate.
const FIRST_RULE: usize = 2;
/// No shell takes more work than this, about a minute of one core.
const MOST_WORK: f64 = 6e10;

/// The control `Q_k(P y)`, with its mean by Smolyak's Gauss–Hermite rules. Refinement `r` is the rule of level `r + 2`.
pub struct SparseGridControl {
    level: Arc<dyn Level>,
    index: usize,
    dimension: usize,
    quantities: usize,
    projection: Projection,
    cache: Box<dyn ShellCache>,
    /// The shells that have been summed so far, from the innermost on.
    shells: Mutex<Vec<ShellSums>>,
}

impl SparseGridControl {
    /// The control on level `index`. Its rules are computed, or read from the cache, when they are first asked for.
    pub fn new(
        cache: &(impl ShellCache + Clone + 'static),
        model: &dyn Model,
        index: usize,
        projection: Projection,
    ) -> Result<Self, Error> {
        let dimension = model.dimension();
        let quantities = model.quantities();
        if projection.directions().is_empty() || projection.directions().iter().any(|v| v.len() != dimension) {
            return Err(Error::Setting(format!("a control needs at least one direction of {dimension} inputs")));
        }
        let level = level_of(model, index)?;
        Ok(Self {
            level,
            index,
            dimension,
            quantities,
            projection,
            cache: Box::new(cache.clone()),
            shells: Mutex::default(),
        })
    }

    /// What the rule of Smolyak level `w` makes of the mean. Its errors are infinite below level 2. `None` if the
    /// rule is too deep or too expensive.
    pub fn rule(&self, w: usize) -> Result<Option<ControlMean>, Error> {
        if !self.affords(w) {
            return Ok(None);
        }
        // The lock is not held while a shell is summed, as that runs on the pool.
        let mut shells = self.shells.lock().clone();
        for shell in shells.len()..=w {
            let sum = || smolyak::sum_shell(self.rank(), shell, self.quantities, |nodes| self.evaluate(nodes));
            shells.push(self.cache.shell(&*self.level, &self.projection, shell, &sum)?);
        }
        self.shells.lock().clone_from(&shells);

        let shells = &shells[..=w];
        let estimate = |quantity| {
            let Integrals { by_level, rounding } = smolyak::integrals(self.rank(), shells, quantity);
            (by_level[w], smolyak::error_bound(&by_level) + rounding)
        };
        let (values, errors) = (0..self.quantities).map(estimate).unzip();
        Ok(Some(ControlMean::new(values, errors, shells.iter().map(|shell| shell.nodes).sum())))
    }

    /// Whether any rule with an error estimate is within reach.
    pub(crate) fn has_mean(&self) -> bool {
        self.affords(FIRST_RULE)
    }

    fn affords(&self, w: usize) -> bool {
        w <= MAX_LEVEL && smolyak::shell_size(self.rank(), w) * self.node_cost() <= MOST_WORK
    }

    fn rank(&self) -> usize {
        self.projection.directions().len()
    }

    /// The work of one node: a solve, and forming its input `V z`.
    fn node_cost(&self) -> f64 {
        self.level.cost() + (2 * self.dimension + self.rank()) as f64
    }

    /// `Q_k(V z)` for rows of `z`.
    fn evaluate(&self, nodes: &[f64]) -> Result<Vec<f64>, Error> {
        let batch = ((TASK_WORK / self.node_cost()) as usize).max(1).next_multiple_of(LANES);
        let mut values = vec![0.0; nodes.len() / self.rank() * self.quantities];
        let batches = nodes.par_chunks(batch * self.rank()).zip(values.par_chunks_mut(batch * self.quantities));
        batches.try_for_each(|(nodes, values)| {
            let mut inputs = vec![0.0; nodes.len() / self.rank() * self.dimension];
            for (y, z) in inputs.chunks_exact_mut(self.dimension).zip(nodes.chunks_exact(self.rank())) {
                for (z, direction) in z.iter().zip(self.projection.directions()).filter(|(z, _)| **z != 0.0) {
                    y.iter_mut().zip(direction).for_each(|(y, component)| *y += z * component);
                }
            }
            self.level.evaluate(&inputs, values)
        })?;
        check_finite(self.index, self.quantities, &values)?;
        Ok(values)
    }
}

impl Control for SparseGridControl {
    fn projection(&self) -> &Projection {
        &self.projection
    }

    fn mean(&self, refinement: usize) -> Result<Option<ControlMean>, Error> {
        self.rule(refinement.saturating_add(FIRST_RULE))
    }
}
