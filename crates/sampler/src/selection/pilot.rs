//! The samples from which the criterion and the levels' tolerances are set.

use std::sync::Arc;

use rayon::prelude::*;

use crate::error::Error;
use crate::evaluation::{LANES, level_of};
use crate::importance::Importance;
use crate::model::{Level, Model, ModelError, SampleErrors};
use crate::points::{PointKind, Points};
use crate::streams;

/// The reference mesh is the first with this many unknowns, or mesh `FINEST_REFERENCE`.
const FEWEST_UNKNOWNS: usize = 16;
const FINEST_REFERENCE: usize = 3;

/// All of a model and a change of measure that the criterion depends on.
pub struct SelectionPilot {
    /// The mesh on which the error density's norm is taken.
    pub(crate) reference: Arc<dyn Level>,
    pub(crate) dimension: usize,
    pub(crate) importance: Importance,
    /// The constant term's rate for each quantity, or zeros.
    pub(crate) rates: Vec<f64>,
}

impl SelectionPilot {
    pub(super) fn new(model: &dyn Model, importance: &Importance) -> Result<Self, Error> {
        let mut reference = level_of(model, 0)?;
        for index in 1..=FINEST_REFERENCE {
            if reference.unknowns() < FEWEST_UNKNOWNS {
                reference = model.level(index)?.unwrap_or(reference);
            }
        }
        let rates = model.constant_term().map_or_else(|| vec![0.0; model.quantities()], |term| term.rates);
        Ok(Self { reference, dimension: model.dimension(), importance: importance.clone(), rates })
    }

    /// Applies `measure` to batches of the pilot's inputs, and returns each sample's weight with its result.
    pub(super) fn sample<T: Send>(
        &self,
        samples: usize,
        measure: impl Fn(&[f64], usize) -> Result<Vec<T>, ModelError> + Sync,
    ) -> Result<Vec<(f64, T)>, ModelError> {
        let points = Points::new(PointKind::Sobol, streams::FIXED_SEED, streams::SELECTION_PILOT, 1);
        let batch = |first: usize| {
            let mut inputs = vec![0.0; LANES * self.dimension];
            let mut weights = [0.0; LANES];
            self.importance.fill(&points, first as u64, self.dimension, &mut inputs);
            self.importance.apply(&mut inputs, &mut weights);
            Ok(weights.into_iter().zip(measure(&inputs, LANES)?).collect())
        };
        let batches: Result<Vec<Vec<_>>, ModelError> = (0..samples).into_par_iter().step_by(LANES).map(batch).collect();
        Ok(batches?.into_iter().flatten().collect())
    }
}

/// Evaluates `samples` rows of `inputs` with their error estimates, which the level must have.
pub(super) fn with_errors(level: &dyn Level, inputs: &[f64], samples: usize) -> Result<SampleErrors, ModelError> {
    level.evaluate_with_errors(inputs, samples)?.ok_or_else(|| {
        ModelError::input(
            "per-sample selection needs an error estimate for each sample, which this model does not give: \
             set mesh.selection = \"fixed\"",
        )
    })
}
