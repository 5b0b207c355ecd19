//! The shift to the mode of `|Q(y)| φ(y)`, if it lowers the variance.

use super::samples::Pilot;
use super::slopes::{GRADIENT_WORK, free_axes, slopes};
use super::trial::{Trial, Verdict, WORTHWHILE};
use super::{parts, widening};
use crate::error::Error;
use crate::importance::Importance;
use crate::simd::lane_dot;

/// Modes are sought for this many quantities, those with the largest variance in tolerances.
const MOST_MODES: usize = 3;
/// No mode is sought for a quantity with less than this share of the largest variance.
const NEGLIGIBLE_VARIANCE: f64 = 0.01;
/// The most steps of the gradient ascent. Together they take at most twice `GRADIENT_WORK`, or one gradient.
const MOST_ITERATIONS: usize = 8;
/// The ascent ends at a step this short. Missing the mode by δ adds a relative variance of about δ².
const STEP_TOLERANCE: f64 = 0.02;
/// Near a zero of `Q` the gradient of `log|Q|` is huge, and says nothing about the distance to the mode.
const LONGEST_MOVE: f64 = 2.0;
/// The line search tries these multiples of the step. The first stays in place, and wins a tie.
const LINE_SEARCH: [f64; 5] = [0.0, 1.0, 0.5, 0.25, 0.125];

pub(super) fn choose(pilot: &Pilot) -> Result<Importance, Error> {
    let trial = Trial::new(pilot)?;

    let mut variances: Vec<(usize, f64)> = (0..pilot.quantities()).map(|i| (i, trial.plain_variance(i))).collect();
    variances.sort_by(|a, b| b.1.total_cmp(&a.1));
    let largest = variances[0].1;
    variances.retain(|&(_, variance)| variance > NEGLIGIBLE_VARIANCE * largest);
    variances.truncate(MOST_MODES);

    let mut shifts = variances.iter().map(|&(quantity, _)| mode(pilot, quantity)).collect::<Result<Vec<_>, _>>()?;
    if shifts.len() > 1 {
        let total: f64 = variances.iter().map(|(_, variance)| variance).sum();
        let blend = |axis: usize| shifts.iter().zip(&variances).map(|(mode, (_, v))| mode[axis] * v / total).sum();
        shifts.push((0..pilot.dimension).map(blend).collect());
    }

    let mut best = Verdict { variance_ratio: WORTHWHILE, importance: Importance::None };
    for shift in shifts.into_iter().filter(|shift| lane_dot(shift, shift) > 0.0) {
        let verdict = trial.judge(shift, Vec::new())?;
        if verdict.variance_ratio < best.variance_ratio {
            best = verdict;
        }
    }
    parts::mixture(&trial, &best.importance)?.map_or_else(|| widening::improve(&trial, best.importance), Ok)
}

/// Climbs `log|Q(y)| − |y|²/2` from the origin. If `Q` is log-linear, a full step along the gradient is exact.
fn mode(pilot: &Pilot, quantity: usize) -> Result<Vec<f64>, Error> {
    let mut at = vec![0.0; pilot.dimension];
    let affordable = (0.5 * GRADIENT_WORK / pilot.level.cost()) as usize;
    let free = free_axes(pilot);
    for _ in 0..(2 * affordable / free).clamp(1, MOST_ITERATIONS) {
        let gradient = gradient(pilot, quantity, &at, free)?;
        let length = lane_dot(&gradient, &gradient).sqrt();
        let damping = (LONGEST_MOVE / length).min(1.0);
        let moved = |share: f64| at.iter().zip(&gradient).map(move |(y, slope)| y + share * damping * slope);
        let trials: Vec<f64> = LINE_SEARCH.into_iter().flat_map(moved).collect();
        let objective = |(size, y): (&f64, &[f64])| size - 0.5 * lane_dot(y, y);
        let heights: Vec<f64> =
            log_sizes(pilot, quantity, &trials)?.iter().zip(trials.chunks(at.len())).map(objective).collect();
        let best = (1..LINE_SEARCH.len()).fold(0, |best, i| if heights[i] > heights[best] { i } else { best });
        at = trials[best * at.len()..][..at.len()].to_vec();
        if LINE_SEARCH[best] * length < STEP_TOLERANCE {
            break;
        }
    }
    Ok(at)
}

/// The gradient of `log|Q(y)| − |y|²/2` along the first `free` axes, and zero along the others.
fn gradient(pilot: &Pilot, quantity: usize, at: &[f64], free: usize) -> Result<Vec<f64>, Error> {
    let mut gradient = slopes(at, free, |inputs| log_sizes(pilot, quantity, inputs))?;
    gradient.iter_mut().zip(at).for_each(|(slope, y)| *slope -= y);
    gradient.resize(at.len(), 0.0);
    Ok(gradient)
}

/// `log|Q|` for each row of `inputs`.
fn log_sizes(pilot: &Pilot, quantity: usize, inputs: &[f64]) -> Result<Vec<f64>, Error> {
    let values = pilot.evaluate(inputs)?;
    Ok(values[quantity..].iter().step_by(pilot.quantities()).map(|value| value.abs().ln()).collect())
}
