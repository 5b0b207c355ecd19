//! The model whose levels select their meshes.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::cache::PilotCache;
use super::criterion::Criterion;
use super::level::SelectedLevel;
use crate::error::Error;
use crate::importance::Importance;
use crate::model::{ConstantTerm, Level, Model, ModelError};

/// A sample's mesh is at most this many levels from the nominal one. That bounds its cost, and makes every quantity
/// converge although only the first is looked at.
const MOST_LEVELS_APART: usize = 3;
/// No mesh is used beyond the first that has this many times the nominal one's unknowns.
const MOST_GROWTH: usize = 8;

/// A model whose level `l` is `Q_K(y)`, with `K = K(y, TOL_l)` and `TOL_l` the mean error of the base model's mesh `l`.
///
/// Level 0 is the base model's own: it is smooth in `y`, as the mean of a control needs. A constant term is integrated
/// exactly between the jumps of `K`, so a level then gives `Σ μ_k Q_k`.
pub struct Selected {
    base: Arc<dyn Model>,
    criterion: Arc<Criterion>,
    cache: Box<dyn PilotCache>,
    levels: Mutex<BTreeMap<usize, Arc<dyn Level>>>,
}

impl Selected {
    /// Selects among the levels of `base`, for samples that will be drawn with this change of measure.
    pub fn new(
        base: Arc<dyn Model>,
        importance: &Importance,
        cache: &(impl PilotCache + Clone + 'static),
    ) -> Result<Self, Error> {
        let criterion = Arc::new(Criterion::new(&*base, importance, cache)?);
        Ok(Self { base, criterion, cache: Box::new(cache.clone()), levels: Mutex::default() })
    }

    fn build(&self, index: usize, nominal: Arc<dyn Level>) -> Result<SelectedLevel, ModelError> {
        let mut meshes = Vec::new();
        for mesh in index.saturating_sub(MOST_LEVELS_APART)..=index + MOST_LEVELS_APART {
            let Some(mesh) = self.base.level(mesh)? else { break };
            let large = mesh.unknowns() > 0 && mesh.unknowns() >= MOST_GROWTH * nominal.unknowns().max(1);
            meshes.push(mesh);
            if large {
                break;
            }
        }
        SelectedLevel::new(Arc::clone(&self.criterion), meshes, nominal, &*self.cache)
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
        if let Some(level) = self.levels.lock().get(&index) {
            return Ok(Some(Arc::clone(level)));
        }
        let Some(nominal) = self.base.level(index)? else { return Ok(None) };
        let level = if index == 0 { nominal } else { Arc::new(self.build(index, nominal)?) };
        self.levels.lock().insert(index, Arc::clone(&level));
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
