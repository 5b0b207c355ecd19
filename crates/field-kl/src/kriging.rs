//! The measurements' own covariance matrix, factored so that redundant and contradictory ones show.

use problem::{Fault, Point};

use crate::dense::{self, Matrix};

/// A measurement of which the others leave less than this share of the variance adds only rounding error.
const REDUNDANT: f64 = 1e-10;
/// By how many standard deviations of the field a redundant measurement may differ from what the others imply.
const AGREEMENT: f64 = 1e-3;
/// A measurement that is this many standard deviations from what the others predict is worth a warning.
const SURPRISING: f64 = 5.0;

/// One measurement of the random part of `log a`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Datum {
    pub at: Point,
    /// The measured value less the prior mean.
    pub residual: f64,
    /// The standard deviation of its error.
    pub noise: f64,
}

/// The Cholesky factor L of the covariance K of the independent measurements, noise included, in units of `deviation`.
pub(crate) struct Kriging {
    /// Which measurements the rows of L stand for.
    pub used: Vec<usize>,
    pub lower: Matrix,
    /// `L⁻¹ residuals`: independent and standard normal if the model is right.
    pub innovations: Matrix,
}

impl Kriging {
    /// `correlation(i, j)` is the field's covariance between two measurements, over `deviation²`.
    pub fn new(data: &[Datum], deviation: f64, correlation: impl Fn(usize, usize) -> f64) -> Result<Self, Fault> {
        let count = data.len();
        let mut variances: Vec<f64> =
            (0..count).map(|i| correlation(i, i) + (data[i].noise / deviation).powi(2).min(1e200)).collect();
        let mut residuals: Vec<f64> = data.iter().map(|datum| datum.residual / deviation).collect();
        let mut factor = Matrix::zeros(count, count);
        let mut waiting: Vec<usize> = (0..count).collect();
        let (mut used, mut innovations) = (Vec::new(), Vec::new());
        // The least predictable measurement goes next; of equal ones, the first.
        while let Some(next) =
            (0..waiting.len()).rev().max_by(|&a, &b| variances[waiting[a]].total_cmp(&variances[waiting[b]]))
            && variances[waiting[next]] > REDUNDANT
        {
            let (pivot, rank) = (waiting.remove(next), used.len());
            let spread = variances[pivot].sqrt();
            let known = dense::product(factor.subcols(0, rank), factor.submatrix(pivot, 0, 1, rank).transpose());
            let innovation = residuals[pivot] / spread;
            factor[(pivot, rank)] = spread;
            for &i in &waiting {
                let entry = (correlation(i, pivot) - known[(i, 0)]) / spread;
                factor[(i, rank)] = entry;
                variances[i] -= entry * entry;
                residuals[i] -= entry * innovation;
            }
            used.push(pivot);
            innovations.push(innovation);
        }
        if let Some(&i) = waiting.iter().find(|&&i| residuals[i].abs() > AGREEMENT) {
            return Err(contradiction(data, i, residuals[i] * deviation));
        }
        let rank = used.len();
        Ok(Self {
            lower: Matrix::from_fn(rank, rank, |i, j| factor[(used[i], j)]),
            innovations: Matrix::from_fn(rank, 1, |i, _| innovations[i]),
            used,
        })
    }

    /// `K⁻¹ residuals`: the kriging mean is the sum of these times the correlations with the measurements used.
    pub fn weights(&self) -> Vec<f64> {
        let mut weights = self.innovations.clone();
        dense::solve_lower_transposed(&self.lower, weights.as_mut());
        weights.col_as_slice(0).to_vec()
    }

    /// The measurement that the others predict worst and its innovation, if that is more than chance explains.
    fn surprise(&self) -> Option<(usize, f64)> {
        let sizes = self.used.iter().zip(self.innovations.col_as_slice(0)).map(|(&i, z)| (i, z.abs()));
        sizes.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, size)| size > SURPRISING)
    }

    pub fn warning(&self, data: &[Datum]) -> Option<String> {
        self.surprise().map(|(i, size)| {
            format!(
                "{} is {size:.0} standard deviations from what the field's mean and the other measurements predict; \
                 check it, its `noise`, and the field's `mean`, `variance` and `length`",
                describe(data, i)
            )
        })
    }
}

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

fn contradiction(data: &[Datum], i: usize, difference: f64) -> Fault {
    let message = format!(
        "the measurements contradict each other or the field: {} differs by {:.3e} in log a from the only value \
         that the field and the other measurements allow there",
        describe_with_nearest(data, i),
        difference.abs()
    );
    let help = "give the measurements a `noise` column, correct or remove one of them, \
                or let the field vary more: a positive `variance`, a shorter `length` or a rougher kernel";
    Fault::new("field.measurements", message, help)
}
