//! The measurements' own covariance matrix, factored so that redundant and contradictory ones show.

use problem::{Fault, Point};

use crate::cholesky::Cholesky;
use crate::dense::{self, Matrix};

/// A measurement of which the others leave less than this share of the variance adds only rounding error.
const REDUNDANT: f64 = 1e-10;
/// By how many standard deviations of the field a redundant measurement may differ from what the others imply.
const AGREEMENT: f64 = 1e-3;
/// A measurement that is this many standard deviations from what the others predict is worth a warning.
const SURPRISING: f64 = 5.0;
/// Measurements that make the mean swing this many times further than they or the field do contradict each other.
const OVERSHOOT: f64 = 30.0;
/// A relative variance of the noise that is as good as infinite, and cannot overflow.
const LARGEST_NOISE_VARIANCE: f64 = 1e200;

const WAY_OUT: &str = "give the measurements a `noise` column, correct or remove one of them, \
                       or let the field vary more: a positive `variance`, a shorter `length` or a rougher kernel";

/// One measurement of the random part of `log a`.
#[derive(Clone, Copy, Debug)]
pub struct Datum {
    /// The place of the measurement.
    pub at: Point,
    /// The measured value less the prior mean.
    pub residual: f64,
    /// The standard deviation of the measurement's error.
    pub noise: f64,
}

/// The Cholesky factor L of the covariance K of the independent measurements, noise included, in units of `deviation`.
pub struct Kriging {
    /// Which measurements the rows of L stand for.
    pub used: Vec<usize>,
    /// The factor L.
    pub lower: Matrix,
    /// `L⁻¹ residuals`: independent and standard normal if the model is right.
    pub innovations: Matrix,
    /// `K⁻¹ residuals`: the kriging mean is the sum of these times the correlations with the measurements used.
    pub weights: Vec<f64>,
    deviation: f64,
}

impl Kriging {
    /// `correlation(i, j)` is the field's covariance between two measurements, over `deviation²`.
    pub fn new(data: &[Datum], deviation: f64, correlation: impl Fn(usize, usize) -> f64) -> Result<Self, Fault> {
        let noise = |i: usize, j: usize| {
            if i == j { (data[i].noise / deviation).powi(2).min(LARGEST_NOISE_VARIANCE) } else { 0.0 }
        };
        let Cholesky { pivots: used, others, factor } =
            Cholesky::new(data.len(), |i, j| correlation(i, j) + noise(i, j), REDUNDANT);
        let rank = used.len();
        let lower = Matrix::from_fn(rank, rank, |i, j| factor[(used[i], j)]);
        let mut innovations = Matrix::from_fn(rank, 1, |i, _| data[used[i]].residual / deviation);
        dense::solve_lower(&lower, innovations.as_mut());

        let implied = dense::product(factor.subcols(0, rank), innovations.as_ref());
        let differences = others.iter().map(|&i| (i, (data[i].residual - deviation * implied[(i, 0)]).abs()));
        if let Some((i, difference)) = largest(differences).filter(|&(_, size)| size > AGREEMENT * deviation) {
            let message = format!(
                "the measurements contradict each other or the field: {} differs by {difference:.3e} in log a from \
                 the only value that the field and the other measurements allow there",
                describe_with_nearest(data, i)
            );
            return Err(Fault::new("field.measurements", message, WAY_OUT));
        }
        let mut weights = innovations.clone();
        dense::solve_lower_transposed(&lower, weights.as_mut());
        Ok(Self { used, lower, innovations, weights: dense::flat(&weights), deviation })
    }

    /// Refuses measurements that the kriging mean can only follow by swinging far beyond them. `largest_shift` is the
    /// largest magnitude of that mean, over `deviation`.
    pub fn check_overshoot(&self, data: &[Datum], largest_shift: f64) -> Result<(), Fault> {
        let usual = data.iter().map(|datum| datum.residual.abs() / self.deviation).fold(1.0, f64::max);
        let culprit = if largest_shift <= OVERSHOOT * usual { None } else { self.least_predictable() };
        let Some((i, _)) = culprit else { return Ok(()) };
        let message = format!(
            "the measurements contradict each other: to pass through {}, so smooth a field has to swing by {:.1e} in \
             log a",
            describe_with_nearest(data, i),
            largest_shift * self.deviation
        );
        Err(Fault::new("field.measurements", message, WAY_OUT))
    }

    /// The measurement that all the others predict worst, and by how many standard deviations they miss it:
    /// `(K⁻¹ residuals)_i / √(K⁻¹)_ii`.
    fn least_predictable(&self) -> Option<(usize, f64)> {
        let inverse = dense::invert_lower(&self.lower);
        let sizes = inverse.col_iter().zip(&self.weights).map(|(column, weight)| weight.abs() / column.norm_l2());
        largest(self.used.iter().copied().zip(sizes))
    }

    /// Names a measurement that is further from the others, or from the mean, than chance explains.
    pub fn warning(&self, data: &[Datum]) -> Option<String> {
        let own =
            |(row, &i): (usize, &usize)| (i, (data[i].residual / self.deviation).abs() / self.lower.row(row).norm_l2());
        let suspects = [
            (largest(self.used.iter().enumerate().map(own)), "the field's mean"),
            (self.least_predictable(), "what the other measurements predict"),
        ];
        suspects.into_iter().find_map(|(suspect, from)| {
            let (i, size) = suspect.filter(|&(_, size)| size > SURPRISING)?;
            let size = if size < 1e6 { format!("{size:.0}") } else { "over a million".to_owned() };
            Some(format!(
                "{} is {size} standard deviations from {from}; check it, its `noise`, and the field's `mean`, \
                 `variance` and `length`",
                describe(data, i)
            ))
        })
    }
}

/// The measurement with the largest size, and that size.
fn largest(sizes: impl Iterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
    sizes.max_by(|a, b| a.1.total_cmp(&b.1))
}

/// Names measurement `i` by its place, for messages.
pub(crate) fn describe(data: &[Datum], i: usize) -> String {
    let [x, y, z] = data[i].at;
    if z == 0.0 { format!("the measurement at ({x}, {y})") } else { format!("the measurement at ({x}, {y}, {z})") }
}

/// Names a measurement and the one closest to it, which is most likely the other party to a conflict.
fn describe_with_nearest(data: &[Datum], i: usize) -> String {
    let distance = |j: usize| (0..3).map(|axis| (data[i].at[axis] - data[j].at[axis]).powi(2)).sum::<f64>();
    match (0..data.len()).filter(|&j| j != i).min_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
        Some(nearest) => format!("{} (the nearest other is {})", describe(data, i), describe(data, nearest)),
        None => describe(data, i),
    }
}
