//! The factors `α_j ≥ 1` that minimise the second moment `(1/n) Σ Q²(y_i) φ(y_i) / φ_α(y_i)` of a training sample.
//!
//! In `t_j = α_j⁻²` the moment's logarithm is convex. It is stationary where `α_j²` is the mean of `y_j²` under
//! masses in proportion to the terms of the sum.
//!
//! Most factors are far nearer to 1 than the sample's noise. For those the mean of `y_j²` is taken by quadrature along
//! axis `j`, on lines through a few of the samples. Its error then shrinks with the input's own effect.

use super::samples::{Budget, Pilot};
use crate::error::Error;
use crate::importance::Importance;
use crate::simd::lane_dot;
use crate::sums::mean;

/// The size of the training sample.
const BUDGET: Budget = Budget { work: 2e9, fewest: 64, most: 1 << 13 };
/// The training points hold at most this many numbers, 64 MB.
const MOST_INPUTS: usize = 1 << 23;
/// With fewer samples for each factor, the factors would fit the sample's noise. Later axes then keep `α = 1`.
const SAMPLES_PER_FACTOR: usize = 16;
/// The fixed-point iteration ends after this many steps, or once no `t_j` would move by `STEP_TOLERANCE`.
const MOST_ITERATIONS: usize = 200;
const STEP_TOLERANCE: f64 = 1e-4;
/// The training sample's factor stands if `α² − 1` exceeds this many standard errors of its mean of `y_j²`.
const SIGNIFICANT: f64 = 3.0;
/// The lines along each axis. They are fewer if they would take more solves than the training sample.
const MOST_LINES: usize = 32;
/// The Gauss–Hermite rule on a line, as pairs of a node and a weight.
const LINE_RULE: [(f64, f64); 3] = [(-SQRT_3, 1.0 / 6.0), (0.0, 2.0 / 3.0), (SQRT_3, 1.0 / 6.0)];
const SQRT_3: f64 = 1.732_050_807_568_877_2;

pub(super) fn choose(pilot: &Pilot) -> Result<Importance, Error> {
    let points = pilot.points(Budget { most: BUDGET.most.min(MOST_INPUTS / pilot.dimension), ..BUDGET });
    let values = pilot.evaluate(&points)?;
    let samples = points.len() / pilot.dimension;
    let training = Training::new(pilot, &points, &vec![1.0; samples], &values);
    let mut factors = training.minimise();

    let masses = training.masses(&factors);
    // y² has the variance 2, and masses that add up to 1 are worth 1 / Σ mass² samples.
    let noise = (2.0 * masses.iter().map(|mass| mass * mass).sum::<f64>()).sqrt();
    let unclear: Vec<usize> = (0..factors.len()).filter(|&j| factors[j].powi(2) - 1.0 < SIGNIFICANT * noise).collect();
    let lines = MOST_LINES.min(samples / (LINE_RULE.len() * unclear.len().max(1)));
    let through: Vec<&[f64]> =
        resample(&masses, lines).map(|at| &points[at * pilot.dimension..][..pilot.dimension]).collect();
    let units = pilot.units(&values);
    for axis in unclear {
        factors[axis] = factor_along(pilot, axis, &through, &units)?.unwrap_or(factors[axis]);
    }
    factors.resize(pilot.dimension, 1.0);
    Ok(Importance::Scale { factors })
}

/// The factors for a training sample, in which `masses` make the `points` standard Gaussian.
pub(super) fn factors(pilot: &Pilot, points: &[f64], masses: &[f64], values: &[f64]) -> Vec<f64> {
    let mut factors = Training::new(pilot, points, masses, values).minimise();
    factors.resize(pilot.dimension, 1.0);
    factors
}

/// `Q²`, summed over one sample's quantities in their units.
fn square(values: &[f64], units: &[f64]) -> f64 {
    values.iter().zip(units).map(|(q, unit)| (q / unit).powi(2)).sum()
}

/// The samples at `count` evenly spaced quantiles of masses that add up to 1.
fn resample(masses: &[f64], count: usize) -> impl Iterator<Item = usize> {
    (0..count).filter_map(move |step| {
        let mut rest = (step as f64 + 0.5) / count as f64;
        masses.iter().position(|mass| {
            rest -= mass;
            rest < 0.0
        })
    })
}

/// The factor of an axis, from lines along it `through` some points. `None` if `Q` vanishes on all of them.
///
/// With `m` the mean of `y_j²` under `Q² φ`, the moment is stationary at `α² = (1 + m) / 2`, to first order in `m − 1`.
fn factor_along(pilot: &Pilot, axis: usize, through: &[&[f64]], units: &[f64]) -> Result<Option<f64>, Error> {
    let mut inputs = Vec::new();
    for point in through {
        for (node, _) in LINE_RULE {
            inputs.extend(point[..axis].iter().chain([&node]).chain(&point[axis + 1..]));
        }
    }
    let squares: Vec<f64> = pilot.evaluate(&inputs)?.chunks(units.len()).map(|row| square(row, units)).collect();
    let mean_on = |line: &[f64]| {
        let integral =
            |power| LINE_RULE.iter().zip(line).map(|((y, weight), q)| weight * q * y.powi(power)).sum::<f64>();
        integral(2) / integral(0)
    };
    let means: Vec<f64> = squares.chunks(LINE_RULE.len()).map(mean_on).filter(|mean| mean.is_finite()).collect();
    Ok((!means.is_empty()).then(|| mean(&means).midpoint(1.0).max(1.0).sqrt()))
}

/// The training sample, reduced to what the second moment depends on.
struct Training {
    /// `log Q²` per sample, its mass included.
    log_squares: Vec<f64>,
    /// The leading axes, which get a factor.
    free: usize,
    /// A row of their `y_j²` per sample.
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
    fn new(pilot: &Pilot, points: &[f64], masses: &[f64], values: &[f64]) -> Self {
        let units = pilot.units(values);
        let log_squares = values.chunks(units.len()).zip(masses).map(|(row, mass)| (mass * square(row, &units)).ln());
        let free = pilot.dimension.min(masses.len() / SAMPLES_PER_FACTOR);
        let squares = points.chunks(pilot.dimension).flat_map(|y| y[..free].iter().map(|y| y * y)).collect();
        Self { log_squares: log_squares.collect(), free, squares }
    }

    /// The factors of the free axes, by a fixed-point iteration whose step halves whenever it fails.
    fn minimise(&self) -> Vec<f64> {
        let mut t = vec![1.0; self.free];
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

    /// The terms of the sum at `t` over the largest one, and the logarithm of that.
    fn terms(&self, t: &[f64]) -> (Vec<f64>, f64) {
        let rates: Vec<f64> = t.iter().map(|t| 0.5 * (t - 1.0)).collect();
        let rows = self.squares.chunks(self.free);
        let logs: Vec<f64> = rows.zip(&self.log_squares).map(|(row, log)| log + lane_dot(row, &rates)).collect();
        let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        (logs.iter().map(|log| (log - peak).exp()).collect(), peak)
    }

    /// Each sample's share of the second moment under these factors. They are NaN if `Q` is zero throughout.
    fn masses(&self, factors: &[f64]) -> Vec<f64> {
        let (terms, _) = self.terms(&factors.iter().map(|alpha| alpha.powi(-2)).collect::<Vec<_>>());
        let total: f64 = terms.iter().sum();
        terms.iter().map(|term| term / total).collect()
    }

    fn moment(&self, t: &[f64]) -> Moment {
        let (terms, peak) = self.terms(t);
        let mut total = 0.0;
        let mut sums = vec![0.0; t.len()];
        for (row, mass) in self.squares.chunks(self.free).zip(terms) {
            total += mass;
            sums.iter_mut().zip(row).for_each(|(sum, square)| *sum += mass * square);
        }
        Moment {
            log: peak + total.ln() - 0.5 * t.iter().map(|t| t.ln()).sum::<f64>(),
            stationary: sums.iter().map(|sum| (total / sum).min(1.0)).collect(),
        }
    }
}
