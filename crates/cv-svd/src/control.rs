//! A control's mean: `E[Q_k(V z)]` for a standard Gaussian `z`, by ever finer sparse grids.

use std::sync::{Arc, Mutex, PoisonError};

use artifact::Store;
use rayon::prelude::*;
use sampler::{Control, ControlMean, Error, Level, Model, Projection};

use crate::smolyak::{self, MAX_LEVEL, ShellSums};
use crate::stored;

/// The first rule that has an error estimate.
const FIRST_RULE: usize = 2;
/// No shell takes more work than this, about a minute of one core.
const MOST_WORK: f64 = 6e10;
/// A thread takes about this much work at a time.
const TASK_WORK: f64 = 2e5;

/// The control `Q_k(P y)`, with its mean by Smolyak's Gauss–Hermite rules. Refinement `r` is the rule of level `r + 2`.
pub struct SparseGridControl {
    level: Arc<dyn Level>,
    index: usize,
    dimension: usize,
    quantities: usize,
    projection: Projection,
    store: Store,
    shells: Mutex<Vec<ShellSums>>,
}

impl SparseGridControl {
    /// The control on level `index`. Its rules are computed, or read from the store, when they are first asked for.
    pub fn new(store: &Store, model: &dyn Model, index: usize, projection: Projection) -> Result<Self, Error> {
        let (dimension, quantities) = (model.dimension(), model.quantities());
        if projection.directions().is_empty() || projection.directions().iter().any(|v| v.len() != dimension) {
            return Err(Error::Setting(format!("a control needs at least one direction of {dimension} inputs")));
        }
        let level = model.level(index)?.ok_or(Error::NoSuchLevel(index))?;
        Ok(Self { level, index, dimension, quantities, projection, store: store.clone(), shells: Mutex::default() })
    }

    /// What the rule of Smolyak level `w` makes of the mean. Its errors are infinite below level 2. `None` if the
    /// rule is too deep or too dear.
    pub fn rule(&self, w: usize) -> Result<Option<ControlMean>, Error> {
        if !self.affords(w) {
            return Ok(None);
        }
        // The lock is not held while a shell is summed, as that runs on the pool.
        let known = || self.shells.lock().unwrap_or_else(PoisonError::into_inner);
        let mut shells = known().clone();
        for shell in shells.len()..=w {
            let key = stored::shell_key(&*self.level, &self.projection, shell);
            let sum = || smolyak::sum_shell(self.rank(), shell, self.quantities, |nodes| self.evaluate(nodes));
            shells.push(self.store.get_or_build(&key, sum)?.value);
        }
        known().clone_from(&shells);

        let shells = &shells[..=w];
        let estimate = |quantity| {
            let (integrals, rounding) = smolyak::integrals(self.rank(), shells, quantity);
            (integrals[w], smolyak::error_bound(&integrals) + rounding)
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

    fn node_cost(&self) -> f64 {
        self.level.cost() + (2 * self.dimension + self.rank()) as f64
    }

    /// `Q_k(V z)` for rows of `z`.
    fn evaluate(&self, nodes: &[f64]) -> Result<Vec<f64>, Error> {
        let batch = ((TASK_WORK / self.node_cost()) as usize).max(1).next_multiple_of(8);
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
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(Error::NotFinite { level: self.index, quantity: at % self.quantities, value: values[at] }),
            None => Ok(values),
        }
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
