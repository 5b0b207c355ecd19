//! Per-sample mesh selection: each sample gets the first mesh whose own error estimate is within its share of a
//! tolerance.
//!
//! The [`Criterion`] says what that share is. [`Selected`] turns a model into one whose levels apply it at ever
//! smaller tolerances, so that the estimator needs to know nothing of it.

mod criterion;
mod level;
mod stored;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use artifact::Store;
pub use criterion::{Criterion, ESTIMATE_COST};
use level::SelectedLevel;

use crate::{ConstantTerm, Error, Importance, Level, Model, ModelError};

/// A sample's mesh is at most this many levels from the nominal one. That bounds its cost, and makes every quantity
/// converge although only the first is looked at.
const REACH: usize = 3;
/// No mesh is used beyond the first that has this many times the nominal one's unknowns.
const GROWTH: usize = 8;

/// A model whose level `l` is `Q_K(y)`, with `K = K(y, TOL_l)` and `TOL_l` the mean error of the base model's mesh `l`.
///
/// Level 0 is the base model's own: it is smooth in `y`, as the mean of a control needs. A constant term is integrated
/// exactly between the jumps of `K`, so a level then gives `Σ μ_k Q_k`.
pub struct Selected {
    base: Arc<dyn Model>,
    criterion: Arc<Criterion>,
    store: Store,
    levels: Mutex<BTreeMap<usize, Arc<dyn Level>>>,
}

impl Selected {
    /// Selects among the levels of `base`, for samples that will be drawn with this change of measure.
    pub fn new(base: Arc<dyn Model>, importance: &Importance, store: &Store) -> Result<Self, Error> {
        let criterion = Arc::new(Criterion::new(&*base, importance, store)?);
        Ok(Self { base, criterion, store: store.clone(), levels: Mutex::default() })
    }

    fn build(&self, index: usize, nominal: Arc<dyn Level>) -> Result<SelectedLevel, ModelError> {
        let mut meshes = Vec::new();
        for mesh in index.saturating_sub(REACH)..=index + REACH {
            let Some(mesh) = self.base.level(mesh)? else { break };
            let large = mesh.unknowns() > 0 && mesh.unknowns() >= GROWTH * nominal.unknowns().max(1);
            meshes.push(mesh);
            if large {
                break;
            }
        }
        SelectedLevel::new(Arc::clone(&self.criterion), meshes, nominal, &self.store)
    }
}

impl Model for Selected {
    fn dimension(&self) -> usize {
        self.base.dimension()
    }

    fn quantities(&self) -> usize {
        self.base.quantities()
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        // The lock is not held while a level is built, as that runs on the pool.
        let levels = || self.levels.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(level) = levels().get(&index) {
            return Ok(Some(Arc::clone(level)));
        }
        let Some(nominal) = self.base.level(index)? else { return Ok(None) };
        let level = if index == 0 { nominal } else { Arc::new(self.build(index, nominal)?) };
        levels().insert(index, Arc::clone(&level));
        Ok(Some(level))
    }

    fn max_unknowns(&self) -> Option<usize> {
        self.base.max_unknowns()
    }

    fn rounding(&self) -> f64 {
        self.base.rounding()
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        self.base.constant_term()
    }
}
