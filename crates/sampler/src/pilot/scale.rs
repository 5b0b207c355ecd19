//! The factors `α_j ≥ 1` that minimise the second moment `(1/n) Σ Q²(y_i) φ(y_i) / φ_α(y_i)` of a training sample.
//!
//! In `t_j = α_j⁻²` the moment's logarithm is convex. It is stationary where `α_j²` is the mean of `y_j²` under
//! masses in proportion to the terms of the sum.

use super::Pilot;
use crate::importance::dot;
use crate::{Error, Importance};

/// The work, and the bounds on the number, of the training samples.
const WORK: f64 = 2e9;
const SAMPLES: (usize, usize) = (64, 1 << 13);
/// With fewer samples for each factor, the factors would fit the sample's noise. Later axes then keep `α = 1`.
const SAMPLES_PER_FACTOR: usize = 16;
const MOST_ITERATIONS: usize = 200;
const SETTLED: f64 = 1e-4;

pub(super) fn choose(pilot: &Pilot) -> Result<Importance, Error> {
    let points = pilot.points(WORK, SAMPLES.0, SAMPLES.1.min((1 << 23) / pilot.dimension));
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

struct Training {
    /// `log Q²` per sample, its mass included.
    log_squares: Vec<f64>,
    /// A row of `y_j²` per sample.
    squares: Vec<f64>,
}

impl Training {
    fn minimise(&self, free: usize) -> Vec<f64> {
        let mut t = vec![1.0; free];
        let (mut height, mut stationary) = self.log_moment(&t);
        let mut share = 1.0;
        for _ in 0..MOST_ITERATIONS {
            // A quantity that is zero throughout has no finite height.
            if !height.is_finite() || t.iter().zip(&stationary).all(|(t, aim)| (t - aim).abs() < SETTLED) {
                break;
            }
            let moved: Vec<f64> = t.iter().zip(&stationary).map(|(t, aim)| t + share * (aim - t)).collect();
            match self.log_moment(&moved) {
                (lower, next) if lower < height => (t, height, stationary) = (moved, lower, next),
                _ => share *= 0.5,
            }
        }
        t.iter().map(|t| t.sqrt().recip()).collect()
    }

    /// The logarithm of the moment, up to a constant, and the `t` that its masses would make stationary.
    fn log_moment(&self, t: &[f64]) -> (f64, Vec<f64>) {
        let rates: Vec<f64> = t.iter().map(|t| 0.5 * (t - 1.0)).collect();
        let rows = || self.squares.chunks(t.len());
        let logs: Vec<f64> = rows().zip(&self.log_squares).map(|(row, log)| log + dot(row, &rates)).collect();
        let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let (mut total, mut sums) = (0.0, vec![0.0; t.len()]);
        for (row, log) in rows().zip(&logs) {
            let mass = (log - peak).exp();
            total += mass;
            sums.iter_mut().zip(row).for_each(|(sum, square)| *sum += mass * square);
        }
        let height = peak + total.ln() - 0.5 * t.iter().map(|t| t.ln()).sum::<f64>();
        (height, sums.iter().map(|sum| (total / sum).min(1.0)).collect())
    }
}
