//! A wider Gaussian for quantities that no shift flattens.
//!
//! A sum of lognormal parts has its mode among the large parts. A shift there makes the small ones rarer and their
//! weights huge, so far out that ordinary samples do not show it. These samples are drawn wide on purpose.

use super::scale;
use super::trial::Trial;
use crate::{Error, Importance, ModelError};

/// The work, and the bounds on the number, of the samples. A level too dear for the fewest gets no widening.
const WORK: f64 = 5e7;
const SAMPLES: (usize, usize) = (256, 1024);
/// They are this much wider along this many leading axes.
const EXPLORATION: (f64, usize) = (1.8, 6);
/// The squared coefficient of variation of `w |Q|` from which on widening is tried.
const SPIKY: f64 = 0.15;
/// A smaller factor is mostly the samples' noise.
const LEAST_FACTOR: f64 = 1.1;

/// `importance`, which is a shift or nothing, with a widening if that is called for.
pub(super) fn improve(trial: &Trial, importance: Importance) -> Result<Importance, Error> {
    let pilot = trial.pilot;
    if SAMPLES.0 as f64 * pilot.level.cost() > WORK {
        return Ok(importance);
    }
    let mut points = pilot.points(WORK, SAMPLES.0, SAMPLES.1);
    let mut masses = vec![0.0; points.len() / pilot.dimension];
    let factors = (0..pilot.dimension).map(|axis| if axis < EXPLORATION.1 { EXPLORATION.0 } else { 1.0 }).collect();
    Importance::Scale { factors }.apply(&mut points, &mut masses);
    let (mut values, weights) = match pilot.sample(&importance, &points) {
        // A model that breaks down this far out may still do for the samples of an estimate.
        Err(Error::NotFinite { .. } | Error::Model(ModelError::Input(_))) => return Ok(importance),
        outcome => outcome?,
    };
    values.chunks_mut(pilot.quantities()).zip(weights).for_each(|(row, w)| row.iter_mut().for_each(|q| *q *= w));
    if trial.spikiness(&values, &masses) <= SPIKY {
        return Ok(importance);
    }

    let mut factors = scale::factors(pilot, &points, &masses, &values);
    // Along the other axes, the few samples that have much mass tell nothing.
    let is_noise = |(axis, alpha): &(usize, &mut f64)| *axis >= EXPLORATION.1 || **alpha < LEAST_FACTOR;
    factors.iter_mut().enumerate().filter(is_noise).for_each(|(_, alpha)| *alpha = 1.0);
    if factors.iter().all(|&alpha| alpha == 1.0) {
        return Ok(importance);
    }
    let mut shift = importance.parameters()[0].to_vec();
    shift.resize(pilot.dimension, 0.0);
    let (share, widened) = trial.judge(shift, factors)?;
    Ok(if share < 1.0 { widened } else { importance })
}
