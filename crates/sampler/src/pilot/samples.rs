//! The pilot's level, its points, and its evaluations.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use crate::error::Error;
use crate::evaluation::{batch_size, check_finite, level_of};
use crate::importance::Importance;
use crate::model::{Level, Model};
use crate::points::{PointKind, Points};
use crate::streams;
use crate::tolerance::Tolerance;

/// A level with fewer unknowns says too little about the finer ones.
const FEWEST_UNKNOWNS: usize = 16;
/// The pilot looks no further than this level for `FEWEST_UNKNOWNS`.
const FINEST_LEVEL: usize = 3;
/// Values of two levels are far apart if they differ by this share.
const FAR_APART: f64 = 0.25;
/// A value counts as zero up to this many times the level's usual rounding error. Its logarithm would be noise.
const NOISE_MARGIN: f64 = 100.0;
/// Ratios of tolerances are rounded to this many steps per factor of two.
const STEPS_PER_OCTAVE: f64 = 64.0;

/// The size of one of the pilot's samples: as many points as `work` pays for, from `fewest` to `most`.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub(super) work: f64,
    pub(super) fewest: usize,
    pub(super) most: usize,
}

/// Samples under a change of measure.
pub(super) struct Weighted {
    /// A row of quantities per sample.
    pub(super) values: Vec<f64>,
    /// An importance weight per sample.
    pub(super) weights: Vec<f64>,
}

/// The level that a pilot looks at, and how much each quantity matters.
pub(crate) struct Pilot<'a> {
    pub(crate) level: Arc<dyn Level>,
    /// The tolerances that were asked for, divided by the first one.
    pub(crate) tolerances: Vec<Tolerance>,
    index: usize,
    /// For each quantity, the size up to which a value is noise. Empty if the model does not tell.
    noises: Vec<f64>,
    pub(super) dimension: usize,
    solves: &'a AtomicU64,
}

impl<'a> Pilot<'a> {
    pub(crate) fn new(model: &dyn Model, tolerances: &[Tolerance], solves: &'a AtomicU64) -> Result<Self, Error> {
        let given = tolerances.len();
        let needed = model.quantities();
        if given != needed || needed == 0 {
            return Err(Error::Setting(format!("{given} tolerances are given for {needed} quantities")));
        }
        let mut index = 0;
        let mut level = level_of(model, 0)?;
        while index < FINEST_LEVEL && (level.unknowns() < FEWEST_UNKNOWNS || level.has_tail()) {
            let is_better = |next: &Arc<dyn Level>| {
                next.unknowns() > level.unknowns()
                    && (level.unknowns() < FEWEST_UNKNOWNS || differ(model, &*level, &**next))
            };
            match model.level(index + 1)? {
                Some(next) if is_better(&next) => (index, level) = (index + 1, next),
                _ => break,
            }
        }
        let noises = level.error_estimates()?.iter().flatten().map(|error| NOISE_MARGIN * error.rounding).collect();
        Ok(Self { level, tolerances: ratios(tolerances), index, noises, dimension: model.dimension(), solves })
    }

    pub(super) fn quantities(&self) -> usize {
        self.tolerances.len()
    }

    /// The largest power of two of samples that the budget allows.
    pub(super) fn count(&self, Budget { work, fewest, most }: Budget) -> usize {
        1 << ((work / self.level.cost()) as usize).min(most).max(fewest).ilog2()
    }

    /// As many standard Gaussian rows as the budget allows.
    pub(super) fn points(&self, budget: Budget) -> Vec<f64> {
        let mut rows = vec![0.0; self.count(budget) * self.dimension];
        Points::new(PointKind::Sobol, streams::FIXED_SEED, streams::IMPORTANCE_PILOT, 1).fill(
            0,
            self.dimension,
            &mut rows,
        );
        rows
    }

    /// One row of quantities per row of `inputs`.
    pub(super) fn evaluate(&self, inputs: &[f64]) -> Result<Vec<f64>, Error> {
        let rows = inputs.len() / self.dimension;
        let batch = batch_size(self.level.cost(), self.dimension);
        let mut outputs = vec![0.0; rows * self.quantities()];
        let batches = inputs.par_chunks(batch * self.dimension).zip(outputs.par_chunks_mut(batch * self.quantities()));
        batches.try_for_each(|(y, values)| {
            self.level.evaluate(y, values)?;
            check_finite(self.index, self.quantities(), values)
        })?;
        self.solves.fetch_add(rows as u64, Relaxed);
        let noisy = outputs.iter_mut().zip(self.noises.iter().cycle()).filter(|(value, noise)| value.abs() < **noise);
        noisy.for_each(|(value, _)| *value = 0.0);
        Ok(outputs)
    }

    /// The quantities and the weights for rows of `z` under a change of measure.
    pub(super) fn sample(&self, importance: &Importance, points: &[f64]) -> Result<Weighted, Error> {
        let mut inputs = points.to_vec();
        let mut weights = vec![0.0; points.len() / self.dimension];
        importance.apply(&mut inputs, &mut weights);
        Ok(Weighted { values: self.evaluate(&inputs)?, weights })
    }

    /// Each quantity's tolerance, up to a common factor. A relative one is taken at the mean of `|Q|`, which unlike
    /// the mean of `Q` a few samples can tell.
    pub(super) fn units(&self, values: &[f64]) -> Vec<f64> {
        let rows = (values.len() / self.quantities()) as f64;
        let unit = |(quantity, tolerance): (usize, &Tolerance)| {
            let size = values[quantity..].iter().step_by(self.quantities()).map(|value| value.abs() / rows).sum();
            Some(tolerance.at(size)).filter(|&unit| unit > 0.0).unwrap_or(1.0)
        };
        self.tolerances.iter().enumerate().map(unit).collect()
    }
}

/// Whether two levels are far apart at the median. With a tail, the coarser one then lacks inputs that matter, such as
/// those of the field at a well that it does not resolve.
fn differ(model: &dyn Model, coarse: &dyn Level, fine: &dyn Level) -> bool {
    let at_median = |level: &dyn Level| {
        let mut values = vec![0.0; model.quantities()];
        level.evaluate(&vec![0.0; model.dimension()], &mut values).map_or(Vec::new(), |()| values)
    };
    let is_far = |(coarse, fine): (f64, f64)| (fine - coarse).abs() > FAR_APART * fine.abs();
    at_median(coarse).into_iter().zip(at_median(fine)).any(is_far)
}

/// The tolerances over the first one, rounded so that tightening them all alike changes no bit.
fn ratios(tolerances: &[Tolerance]) -> Vec<Tolerance> {
    if tolerances.len() == 1 {
        return vec![Tolerance::relative(1.0)];
    }
    let first = tolerances[0].relative.filter(|&share| share > 0.0).or(tolerances[0].absolute).unwrap_or(1.0);
    let ratio = |bound: f64| (((bound / first).log2() * STEPS_PER_OCTAVE).round() / STEPS_PER_OCTAVE).exp2();
    tolerances.iter().map(|given| Tolerance::new(given.absolute.map(ratio), given.relative.map(ratio))).collect()
}
