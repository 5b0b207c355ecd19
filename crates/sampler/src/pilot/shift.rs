//! The shift to the mode of `|Q(y)| φ(y)`, if it lowers the variance.

use super::trial::{Trial, WORTHWHILE};
use super::{Pilot, widening};
use crate::importance::dot;
use crate::{Error, Importance};

/// Modes are sought for this many quantities, those with the largest variance in tolerances.
const MOST_MODES: usize = 3;
/// The step of the central differences: wide, so that kinks and a solver's noise hardly matter.
const STEP: f64 = 0.5;
const MOST_ITERATIONS: usize = 8;
/// Missing the mode by δ adds a relative variance of about δ².
const SETTLED: f64 = 0.02;
/// Near a zero of `Q` the gradient of `log|Q|` is huge, and says nothing about the distance to the mode.
const LONGEST_MOVE: f64 = 2.0;
/// A gradient takes at most this much work, or this many leading axes. The others are not shifted. All steps
/// together take at most twice as much, or one gradient.
const GRADIENT_WORK: f64 = 1e8;
const FEWEST_AXES: usize = 16;
/// Differences are taken along this many axes at a time, which bounds their memory.
const AXES_AT_ONCE: usize = 256;

pub(super) fn choose(pilot: &Pilot) -> Result<Importance, Error> {
    let trial = Trial::new(pilot)?;

    let mut demands: Vec<(usize, f64)> = (0..pilot.quantities()).map(|i| (i, trial.plain_variance(i))).collect();
    demands.sort_by(|a, b| b.1.total_cmp(&a.1));
    let largest = demands[0].1;
    demands.retain(|&(_, variance)| variance > 0.01 * largest);
    demands.truncate(MOST_MODES);

    let mut shifts = demands.iter().map(|&(quantity, _)| mode(pilot, quantity)).collect::<Result<Vec<_>, _>>()?;
    if shifts.len() > 1 {
        let total: f64 = demands.iter().map(|(_, variance)| variance).sum();
        let blend = |axis: usize| shifts.iter().zip(&demands).map(|(mode, (_, v))| mode[axis] * v / total).sum();
        shifts.push((0..pilot.dimension).map(blend).collect());
    }

    let mut best = (WORTHWHILE, Importance::None);
    for shift in shifts.into_iter().filter(|shift| dot(shift, shift) > 0.0) {
        let (share, importance) = trial.judge(shift, Vec::new())?;
        if share < best.0 {
            best = (share, importance);
        }
    }
    widening::improve(&trial, best.1)
}

/// Climbs `log|Q(y)| − |y|²/2` from the origin. If `Q` is log-linear, a full step along the gradient is exact.
fn mode(pilot: &Pilot, quantity: usize) -> Result<Vec<f64>, Error> {
    const SHARES: [f64; 5] = [0.0, 1.0, 0.5, 0.25, 0.125];
    let log_sizes = |inputs: &[f64]| -> Result<Vec<f64>, Error> {
        let values = pilot.evaluate(inputs)?;
        Ok(values[quantity..].iter().step_by(pilot.quantities()).map(|value| value.abs().ln()).collect())
    };
    let mut at = vec![0.0; pilot.dimension];
    let affordable = (0.5 * GRADIENT_WORK / pilot.level.cost()) as usize;
    let free = affordable.max(FEWEST_AXES).min(at.len());
    for _ in 0..(2 * affordable / free).clamp(1, MOST_ITERATIONS) {
        let mut gradient = Vec::with_capacity(at.len());
        for first in (0..free).step_by(AXES_AT_ONCE) {
            let axes = first..free.min(first + AXES_AT_ONCE);
            let mut inputs = at.repeat(2 * axes.len());
            for (axis, pair) in axes.clone().zip(inputs.chunks_mut(2 * at.len())) {
                pair[axis] += STEP;
                pair[at.len() + axis] -= STEP;
            }
            for (axis, pair) in axes.zip(log_sizes(&inputs)?.chunks(2)) {
                // Where `Q` vanishes on one side the slope is infinite, and where on both it is unknown.
                let slope = (pair[0] - pair[1]) / (2.0 * STEP);
                gradient.push(if slope.is_nan() { 0.0 } else { slope.clamp(-10.0, 10.0) } - at[axis]);
            }
        }
        gradient.resize(at.len(), 0.0);
        let length = dot(&gradient, &gradient).sqrt();
        let damping = (LONGEST_MOVE / length).min(1.0);
        let moved = |share: f64| at.iter().zip(&gradient).map(move |(y, slope)| y + share * damping * slope);
        let trials: Vec<f64> = SHARES.into_iter().flat_map(moved).collect();
        let heights: Vec<f64> =
            log_sizes(&trials)?.iter().zip(trials.chunks(at.len())).map(|(size, y)| size - 0.5 * dot(y, y)).collect();
        let best = (1..SHARES.len()).fold(0, |best, i| if heights[i] > heights[best] { i } else { best });
        at = trials[best * at.len()..][..at.len()].to_vec();
        if SHARES[best] * length < SETTLED {
            break;
        }
    }
    Ok(at)
}
