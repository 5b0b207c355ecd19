//! A wider Gaussian for quantities that no shift flattens.
//!
//! A sum of lognormal parts has its mode among the large parts. A shift there makes the small ones rarer and their
//! weights huge, so far out that ordinary samples do not show it. These samples are drawn wide on purpose.

use super::samples::{Budget, Weighted};
use super::scale;
use super::trial::Trial;
use crate::error::Error;
use crate::importance::Importance;
use crate::model::ModelError;

/// The size of the wide sample. A level too expensive for the fewest points gets no widening.
const BUDGET: Budget = Budget { work: 5e7, fewest: 256, most: 1024 };
/// The wide sample's standard deviation along its first `EXPLORED_AXES` axes.
const EXPLORATION_FACTOR: f64 = 1.8;
const EXPLORED_AXES: usize = 6;
/// The squared coefficient of variation of `w |Q|` from which on widening is tried.
const HEAVY_TAILED: f64 = 0.15;
/// A smaller factor is mostly the samples' noise.
const LEAST_FACTOR: f64 = 1.1;

/// `importance`, which is a shift or nothing, with a widening if that is called for.
pub(super) fn improve(trial: &Trial, importance: Importance) -> Result<Importance, Error> {
    let pilot = trial.pilot;
    if BUDGET.fewest as f64 * pilot.level.cost() > BUDGET.work {
        return Ok(importance);
    }
    let mut points = pilot.points(BUDGET);
    let mut masses = vec![0.0; points.len() / pilot.dimension];
    let factors =
        (0..pilot.dimension).map(|axis| if axis < EXPLORED_AXES { EXPLORATION_FACTOR } else { 1.0 }).collect();
    Importance::Scale { factors }.apply(&mut points, &mut masses);
    let Weighted { mut values, weights } = match pilot.sample(&importance, &points) {
        // A model that breaks down this far out may still do for the samples of an estimate.
        Err(Error::NotFinite { .. } | Error::Model(ModelError::Input(_))) => return Ok(importance),
        outcome => outcome?,
    };
    values.chunks_mut(pilot.quantities()).zip(weights).for_each(|(row, w)| row.iter_mut().for_each(|q| *q *= w));
    if trial.relative_variance(&values, &masses) <= HEAVY_TAILED {
        return Ok(importance);
    }

    let mut factors = scale::factors(pilot, &points, &masses, &values);
    // Along the other axes, the few samples that have much mass tell nothing.
    let is_noise = |(axis, alpha): &(usize, &mut f64)| *axis >= EXPLORED_AXES || **alpha < LEAST_FACTOR;
    factors.iter_mut().enumerate().filter(is_noise).for_each(|(_, alpha)| *alpha = 1.0);
    if factors.iter().all(|&alpha| alpha == 1.0) {
        return Ok(importance);
    }
    let mut shift = importance.parameters()[0].to_vec();
    shift.resize(pilot.dimension, 0.0);
    let widened = trial.judge(shift, factors)?;
    Ok(if widened.variance_ratio < 1.0 { widened.importance } else { importance })
}
