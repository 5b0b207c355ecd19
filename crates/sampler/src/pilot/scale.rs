//! The factors `α_j ≥ 1` that minimise the second moment `(1/n) Σ Q²(y_i) φ(y_i) / φ_α(y_i)` of a training sample.
//!
//! In `t_j = α_j⁻²` the moment's logarithm is convex. It is stationary where `α_j²` is the mean of `y_j²` under
//! masses in proportion to the terms of the sum.

use super::samples::{Budget, Pilot};
use crate::error::Error;
use crate::importance::Importance;
use crate::simd::lane_dot;

/// The size of the training sample.
const BUDGET: Budget = Budget { work: 2e9, fewest: 64, most: 1 << 13 };
/// The training points hold at most this many numbers, 64 MB.
const MOST_INPUTS: usize = 1 << 23;
/// With fewer samples for each factor, the factors would fit the sample's noise. Later axes then keep `α = 1`.
const SAMPLES_PER_FACTOR: usize = 16;
/// The fixed-point iteration ends after this many steps, or once no `t_j` would move by `STEP_TOLERANCE`.
const MOST_ITERATIONS: usize = 200;
const STEP_TOLERANCE: f64 = 1e-4;

pub(super) fn choose(pilot: &Pilot) -> Result<Importance, Error> {
    let points = pilot.points(Budget { most: BUDGET.most.min(MOST_INPUTS / pilot.dimension), ..BUDGET });
    let values = pilot.evaluate(&points)?;
    let masses = vec![1.0; points.len() / pilot.dimension];
    Ok(Importance::Scale { factors: factors(pilot, &points, &masses, &values) })
}

/// The factors for a training sample, in which `masses` make the `points` standard Gaussian.
pub(super) fn factors(pilot: &Pilot, points: &[f64], masses: &[f64], values: &[f64]) -> Vec<f64> {
    let units = pilot.units(values);
    let square = |row: &[f64]| row.iter().zip(&units).map(|(q, unit)| (q / unit).powi(2)).sum::<f64>();
    let log_squares = values.chunks(units.len()).zip(masses).map(|(row, mass)| (mass * square(row)).ln()).collect();
    let free = pilot.dimension.min(masses.len() / SAMPLES_PER_FACTOR);
    let squares = points.chunks(pilot.dimension).flat_map(|y| y[..free].iter().map(|y| y * y)).collect();

    let mut factors = Training { log_squares, squares }.minimise(free);
    factors.resize(pilot.dimension, 1.0);
    factors
}

/// The training sample, reduced to what the second moment depends on.
struct Training {
    /// `log Q²` per sample, its mass included.
    log_squares: Vec<f64>,
    /// A row of `y_j²` per sample.
    squares: Vec<f64>,
}

/// The second moment at one `t`.
struct Moment {
    /// The moment's logarithm, up to a constant.
    log: f64,
    /// The `t` that would be stationary if the masses stayed as they are.
    stationary: Vec<f64>,
}

impl Training {
    /// The factors of the first `free` axes, by a fixed-point iteration whose step halves whenever it fails.
    fn minimise(&self, free: usize) -> Vec<f64> {
        let mut t = vec![1.0; free];
        let mut moment = self.moment(&t);
        let mut damping = 1.0;
        for _ in 0..MOST_ITERATIONS {
            let steps = || t.iter().zip(&moment.stationary);
            // A quantity that is zero throughout has no finite logarithm.
            if !moment.log.is_finite() || steps().all(|(t, aim)| (t - aim).abs() < STEP_TOLERANCE) {
                break;
            }
            let moved: Vec<f64> = steps().map(|(t, aim)| t + damping * (aim - t)).collect();
            let next = self.moment(&moved);
            if next.log < moment.log {
                t = moved;
                moment = next;
            } else {
                damping *= 0.5;
            }
        }
        t.iter().map(|t| t.sqrt().recip()).collect()
    }

    fn moment(&self, t: &[f64]) -> Moment {
        let rates: Vec<f64> = t.iter().map(|t| 0.5 * (t - 1.0)).collect();
        let rows = || self.squares.chunks(t.len());
        let logs: Vec<f64> = rows().zip(&self.log_squares).map(|(row, log)| log + lane_dot(row, &rates)).collect();
        let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let mut total = 0.0;
        let mut sums = vec![0.0; t.len()];
        for (row, log) in rows().zip(&logs) {
            let mass = (log - peak).exp();
            total += mass;
            sums.iter_mut().zip(row).for_each(|(sum, square)| *sum += mass * square);
        }
        Moment {
            log: peak + total.ln() - 0.5 * t.iter().map(|t| t.ln()).sum::<f64>(),
            stationary: sums.iter().map(|sum| (total / sum).min(1.0)).collect(),
        }
    }
}
