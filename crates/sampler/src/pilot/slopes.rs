//! The slopes of `log|Q|`, by central differences.

use super::samples::Pilot;
use crate::error::Error;

/// The step of the differences: wide, so that kinks and a solver's noise hardly matter.
const STEP: f64 = 0.5;
/// Slopes are cut off here, as they are infinite where `Q` vanishes on one side.
const STEEPEST_SLOPE: f64 = 10.0;
/// A gradient takes at most this much work, or this many leading axes. The others are not shifted.
pub(super) const GRADIENT_WORK: f64 = 1e8;
const FEWEST_AXES: usize = 16;
/// Differences are taken along this many axes at a time, which bounds their memory.
pub(super) const AXES_AT_ONCE: usize = 256;

/// The number of leading axes along which gradients are taken.
pub(super) fn free_axes(pilot: &Pilot) -> usize {
    ((0.5 * GRADIENT_WORK / pilot.level.cost()) as usize).max(FEWEST_AXES).min(pilot.dimension)
}

/// The slopes along the first `free` axes of `log_sizes`, which gives `log|Q|` for rows of inputs.
pub(super) fn slopes(
    at: &[f64],
    free: usize,
    mut log_sizes: impl FnMut(&[f64]) -> Result<Vec<f64>, Error>,
) -> Result<Vec<f64>, Error> {
    let mut slopes = Vec::with_capacity(free);
    for first in (0..free).step_by(AXES_AT_ONCE) {
        let axes = first..free.min(first + AXES_AT_ONCE);
        let mut inputs = at.repeat(2 * axes.len());
        for (axis, pair) in axes.zip(inputs.chunks_mut(2 * at.len())) {
            pair[axis] += STEP;
            pair[at.len() + axis] -= STEP;
        }
        for pair in log_sizes(&inputs)?.chunks(2) {
            let slope = (pair[0] - pair[1]) / (2.0 * STEP);
            // Where `Q` vanishes on both sides, the slope is unknown.
            slopes.push(if slope.is_nan() { 0.0 } else { slope.clamp(-STEEPEST_SLOPE, STEEPEST_SLOPE) });
        }
    }
    Ok(slopes)
}
