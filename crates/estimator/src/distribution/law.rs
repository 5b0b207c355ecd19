//! A distribution given by many samples, and the figures that are read from it.

use sampler::normal;

use super::REPLICATES;
use super::transport::{Grid, NODES, Sorted, locate, mass, score};
use crate::Histogram;
use crate::tail::Tail;

/// The relative error that figures aim at.
const ACCURACY: f64 = 0.01;
/// Probabilities below this aim at the absolute error of this one.
const RARE: f64 = 0.02;
/// Quantiles are extrapolated where fewer samples than this lie beyond.
const TAIL_SAMPLES: f64 = 8.0;
/// Slopes are differences over this distance to either side, in normal scores.
const SLOPE_STEP: f64 = 0.25;
/// The standard deviation rests on the tails, where changes are so skewed that their scatter is mostly too low.
const TAIL_CAUTION: f64 = 2.0;
const BINS: usize = 48;

/// A number that is read from the distribution.
pub(super) struct Figure {
    pub(super) value: f64,
    /// The error that it aims at.
    pub(super) target: f64,
    /// The error that comes from the finite number of samples in the [`Law`].
    pub(super) standard_error: f64,
    /// Its derivatives by the quantiles at the nodes.
    pub(super) sensitivity: Grid,
    /// The factor on the errors with which the levels' changes to it are measured.
    pub(super) caution: f64,
}

/// Equally likely values, in rising order.
pub(super) struct Law(pub(super) Sorted);

impl Law {
    fn count(&self) -> f64 {
        self.0.len() as f64
    }

    /// The largest normal score that the samples support.
    fn reach(&self) -> f64 {
        -normal::quantile(TAIL_SAMPLES / self.count())
    }

    /// The quantile at a normal score within reach.
    fn interpolate(&self, score: f64) -> f64 {
        let position = (normal::cdf(score) * self.count() - 0.5).clamp(0.0, self.count() - 1.0);
        let rank = (position as usize).min(self.0.len() - 2);
        self.0[rank].0 + (position - rank as f64) * (self.0[rank + 1].0 - self.0[rank].0)
    }

    /// The derivative of the quantile by its normal score. For a normal distribution it is the standard deviation.
    fn spread(&self, score: f64) -> f64 {
        let score = score.clamp(-self.reach(), self.reach());
        (self.interpolate(score + SLOPE_STEP) - self.interpolate(score - SLOPE_STEP)) / (2.0 * SLOPE_STEP)
    }

    /// The quantile at any normal score.
    fn at(&self, score: f64) -> f64 {
        let inner = score.clamp(-self.reach(), self.reach());
        self.interpolate(inner) + (score - inner) * self.spread(inner)
    }

    pub(super) fn quantiles(&self) -> Grid {
        std::array::from_fn(|node| self.at(score(node)))
    }

    /// The law whose quantiles differ from this one's by `change`.
    pub(super) fn moved(&self, change: &Grid) -> Self {
        let (nodes, mut moved) = (self.quantiles(), self.0.clone());
        // Between and beyond the nodes, the change is linear in the value.
        let mut node = 0;
        for (value, _) in &mut moved {
            while node + 2 < NODES && *value > nodes[node + 1] {
                node += 1;
            }
            let width = nodes[node + 1] - nodes[node];
            let share = if width > 0.0 { (*value - nodes[node]) / width } else { 0.0 };
            *value += change[node] + share * (change[node + 1] - change[node]);
        }
        moved.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(moved)
    }

    /// The mean of a function of the value, with its standard error from the replicates.
    fn average(&self, function: impl Fn(f64) -> f64) -> (f64, f64) {
        let (mut means, replicates) = ([0.0; REPLICATES], REPLICATES as f64);
        self.0.iter().for_each(|&(value, replicate)| means[usize::from(replicate)] += function(value));
        let means = means.map(|sum| sum * replicates / self.count());
        let mean = means.iter().sum::<f64>() / replicates;
        let scatter: f64 = means.iter().map(|each| (each - mean).powi(2)).sum();
        (mean, (scatter / (replicates * (replicates - 1.0))).sqrt())
    }

    /// `P(Q > threshold)` and its standard error. Counts are whole numbers, so each replicate is unsure by part of one.
    fn share_above(&self, threshold: f64) -> (f64, f64) {
        let (share, error) = self.average(|value| f64::from(value > threshold));
        (share, error.max(1.0 / self.count()))
    }

    pub(super) fn deviation(&self) -> Figure {
        let mean = self.average(|value| value).0;
        let (variance, error) = self.average(|value| (value - mean).powi(2));
        let (value, quantiles) = (variance.sqrt().max(f64::MIN_POSITIVE), self.quantiles());
        let sensitivity = std::array::from_fn(|node| mass(node) * (quantiles[node] - mean) / value);
        let mut tail = Tail::default();
        // From the outside in, so that few values have to be inserted.
        self.0.iter().zip(self.0.iter().rev()).take(self.0.len() / 2).for_each(|(low, high)| {
            tail.add((low.0 - mean).powi(2));
            tail.add((high.0 - mean).powi(2));
        });
        let error = error.max(tail.error(self.count()));
        Figure {
            value,
            target: ACCURACY * value,
            standard_error: 0.5 * error / value,
            sensitivity,
            caution: TAIL_CAUTION,
        }
    }

    /// `origin` is where zero lies among the values.
    pub(super) fn quantile(&self, probability: f64, origin: f64) -> Figure {
        let score = normal::quantile(probability);
        let inner = score.clamp(-self.reach(), self.reach());
        let (value, spread) = (self.at(score), self.spread(score));
        let error = self.share_above(self.at(inner)).1 / density(inner);
        Figure {
            value,
            // A share of the value says nothing of a narrow distribution, and cannot be met near zero.
            target: ACCURACY * (value - origin).abs().min(2.0 * spread).max(0.5 * spread),
            standard_error: spread * (error + (score - inner).abs() * (1.0 + (score - inner).abs())),
            sensitivity: point_sensitivity(score, 1.0),
            caution: 1.0,
        }
    }

    pub(super) fn exceedance(&self, threshold: f64) -> Figure {
        let (value, standard_error) = self.share_above(threshold);
        let score = -normal::quantile(value.clamp(0.5 / self.count(), 1.0 - 0.5 / self.count()));
        let slope = (density(score) / self.spread(score)).min(1e100);
        let sensitivity = point_sensitivity(score, if value > 0.0 && value < 1.0 { slope } else { 0.0 });
        Figure { value, target: ACCURACY * value.min(1.0 - value).max(RARE), standard_error, sensitivity, caution: 1.0 }
    }

    /// Pairs of a value and the probability below it.
    pub(super) fn curve(&self) -> Vec<[f64; 2]> {
        (-31..=31).map(|step| 0.1 * f64::from(step)).map(|score| [self.at(score), normal::cdf(score)]).collect()
    }

    pub(super) fn histogram(&self) -> Histogram {
        let (low, high) = (self.at(normal::quantile(0.002)), self.at(normal::quantile(0.992)));
        if low >= high {
            return Histogram::default();
        }
        let edges: Vec<f64> = (0..=BINS).map(|edge| low + (high - low) * edge as f64 / BINS as f64).collect();
        let below = |edge: f64| self.0.partition_point(|pair| pair.0 < edge) as f64 / self.count();
        Histogram { probabilities: edges.windows(2).map(|bin| below(bin[1]) - below(bin[0])).collect(), edges }
    }
}

/// The standard normal density.
fn density(score: f64) -> f64 {
    (-0.5 * score * score).exp() / std::f64::consts::TAU.sqrt()
}

/// The derivatives of a figure that moves with the quantile at one score.
fn point_sensitivity(score: f64, slope: f64) -> Grid {
    let (mut sensitivity, (node, share)) = ([0.0; NODES], locate(score));
    sensitivity[node] = slope * (1.0 - share);
    sensitivity[node + 1] = slope * share;
    sensitivity
}
