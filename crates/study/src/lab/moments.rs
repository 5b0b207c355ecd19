//! The mean, the variance and the convergence of one integrand.

use cv_svd::{QMC_RATE, work_factor};
use sampler::PointKind;
use sampler::evaluation::SECONDS_PER_WORK;
use sampler::sums::mean;
use serde::{Deserialize, Serialize};

use crate::fit;

/// Rates are fitted from `2^4` points on, where there are that many.
const FIRST_FITTED: usize = 4;
/// Levels are compared at up to `2^9` points, as the expensive ones have no more.
const LAST_COMPARED: usize = 9;
/// A rate or a constant is fitted on at least this many numbers of points, where there are that many.
const FEWEST_FITTED: usize = 3;
/// A standard deviation below this share of the mean is rounding noise.
const ROUNDING: f64 = 1e-11;

/// What the samples of one integrand show.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Moments {
    pub(crate) mean: f64,
    pub(crate) standard_error: f64,
    /// The variance of one sample.
    pub(crate) variance: f64,
    /// Entry `i` is the variance of the mean over `2^i` scrambled Sobol' points.
    pub(crate) convergence: Vec<f64>,
}

impl Moments {
    /// From samples that cycle through the replicates, a power of two of each.
    ///
    /// Every aligned run of `2^i` Sobol' points is a scrambled net like the first, so all of them count.
    pub(crate) fn of(mut samples: Vec<f64>, replicates: usize) -> Self {
        let mean = mean(&samples);
        let variance = shifted_variance(&samples);
        let mut convergence = Vec::new();
        while samples.len() >= replicates {
            convergence.push(self::mean(&samples.chunks(replicates).map(shifted_variance).collect::<Vec<_>>()));
            let pairs = samples.chunks_exact(2 * replicates);
            samples = pairs.flat_map(|pair| (0..replicates).map(|r| pair[r].midpoint(pair[replicates + r]))).collect();
        }
        let standard_error = (convergence[convergence.len() - 1] / replicates as f64).sqrt();
        Self { mean, standard_error, variance, convergence }
    }

    /// Whether the variance is more than rounding.
    pub(crate) fn varies(&self) -> bool {
        self.variance.sqrt() > ROUNDING * self.mean.abs()
    }

    /// Pairs of a number of points and the variance of their mean.
    pub(crate) fn curve(&self) -> impl Iterator<Item = [f64; 2]> {
        self.convergence.iter().enumerate().map(|(i, &variance)| [(i as f64).exp2(), variance])
    }

    /// The λ in `variance ∝ N^−λ`.
    pub(crate) fn rate(&self) -> f64 {
        -fit::power(self.curve().skip(first_fitted(self.convergence.len())))
    }

    /// How many times smaller this variance is than another, over the numbers of points that rates are fitted on.
    pub(crate) fn gain(&self, plain: &Self) -> f64 {
        let ratios = plain.convergence.iter().zip(&self.convergence).map(|(plain, this)| plain / this);
        let skipped = first_fitted(ratios.len());
        fit::geometric_mean(ratios.skip(skipped))
    }

    /// The term's share of the work, `V^(1/(λ+1)) C^(λ/(λ+1))`, with `C` in seconds of the work model.
    pub(crate) fn work_factor(&self, points: PointKind, cost: f64) -> f64 {
        let constant = if points == PointKind::Random {
            self.variance
        } else {
            let end = self.convergence.len().min(LAST_COMPARED + 1);
            let last = self.curve().take(end).skip(end.saturating_sub(FEWEST_FITTED));
            fit::geometric_mean(last.map(|[points, variance]| variance * points.powf(QMC_RATE)))
        };
        work_factor(constant, cost * SECONDS_PER_WORK, Self::assumed_rate(points))
    }

    /// The λ of the work factors.
    pub(crate) fn assumed_rate(points: PointKind) -> f64 {
        if points == PointKind::Random { 1.0 } else { QMC_RATE }
    }
}

/// The first entry of a convergence curve of this length that a fit takes.
fn first_fitted(length: usize) -> usize {
    FIRST_FITTED.min(length.saturating_sub(FEWEST_FITTED))
}

/// The sample variance, computed about the first value so that a constant's is exactly zero.
fn shifted_variance(values: &[f64]) -> f64 {
    let offset = values.iter().map(|value| value - values[0]).sum::<f64>() / values.len() as f64;
    values.iter().map(|value| (value - values[0] - offset).powi(2)).sum::<f64>() / (values.len() - 1) as f64
}

#[cfg(test)]
mod tests {
    use sampler::{Points, normal};

    use super::*;

    fn moments(kind: PointKind) -> Moments {
        let mut samples = vec![0.0; 64 * 1024];
        Points::new(kind, 1, 0, 64).fill(0, 1, &mut samples);
        Moments::of(samples.into_iter().map(normal::cdf).collect(), 64)
    }

    #[test]
    fn a_uniform_variable_converges_like_one_over_12_n_or_one_over_12_n_cubed() {
        for (kind, rate) in [(PointKind::Random, 1.0), (PointKind::Sobol, 3.0)] {
            let moments = moments(kind);
            assert!((moments.rate() - rate).abs() < 0.15, "{moments:?}");
            assert!((12.0 * moments.convergence[3] * 8f64.powf(rate) - 1.0).abs() < 0.2, "{moments:?}");
            assert!((moments.mean - 0.5).abs() < 4.0 * moments.standard_error, "{moments:?}");
            assert!((12.0 * moments.variance - 1.0).abs() < 0.02);
        }
    }
}
