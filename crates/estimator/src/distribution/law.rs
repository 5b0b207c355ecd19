//! A distribution given by many samples, and the statistics that are read from it.

use sampler::normal;

use super::grid::{Grid, NODES, locate, mass, score};
use super::sorted::{REPLICATES, Sorted};
use crate::outcome::{Histogram, Measured};
use crate::tail::Tail;

/// Probabilities below this aim at the absolute error of this one.
const RARE: f64 = 0.02;
/// Quantiles are extrapolated where fewer samples than this lie beyond.
const TAIL_SAMPLES: f64 = 8.0;
/// Slopes are differences over this distance to either side, in normal scores.
const SLOPE_STEP: f64 = 0.25;
/// The standard deviation rests on the tails, where changes are so skewed that their scatter is mostly too low.
const DEVIATION_ERROR_FACTOR: f64 = 2.0;
/// A quantile's target is a share of its distance from zero, kept between these multiples of the local spread: a share
/// of the value says nothing of a narrow distribution, and cannot be met near zero.
const LEAST_SPREADS: f64 = 0.5;
const MOST_SPREADS: f64 = 2.0;
/// Derivatives are cut off here, so that their products stay finite where the spread is zero.
pub(super) const LARGEST_SLOPE: f64 = 1e100;
/// The plotted curve has this many steps of `CURVE_STEP` in the normal score to either side of the median.
const CURVE_STEPS: i32 = 31;
const CURVE_STEP: f64 = 0.1;
/// The histogram has this many bins, between the quantiles at these probabilities.
const BINS: usize = 48;
const HISTOGRAM_RANGE: [f64; 2] = [0.002, 0.992];

/// A number that is read from the distribution.
pub(super) struct Statistic {
    pub(super) value: f64,
    /// The size of which the statistic's error is to be a share.
    pub(super) scale: f64,
    /// The error that comes from the finite number of samples in the [`Law`].
    pub(super) standard_error: f64,
    /// The statistic's derivatives by the quantiles at the nodes.
    pub(super) sensitivity: Grid,
    /// The factor on the errors with which the levels' changes to the statistic are measured.
    pub(super) error_factor: f64,
}

/// Equally likely values, in rising order.
pub(super) struct Law(pub(super) Sorted);

impl Law {
    fn count(&self) -> f64 {
        self.0.len() as f64
    }

    /// The largest normal score that the samples support.
    fn largest_score(&self) -> f64 {
        -normal::quantile(TAIL_SAMPLES / self.count())
    }

    /// The quantile at a normal score that the samples support.
    fn interpolate(&self, score: f64) -> f64 {
        let position = (normal::cdf(score) * self.count() - 0.5).clamp(0.0, self.count() - 1.0);
        let rank = (position as usize).min(self.0.len() - 2);
        self.0[rank].0 + (position - rank as f64) * (self.0[rank + 1].0 - self.0[rank].0)
    }

    /// The derivative of the quantile by its normal score. For a normal distribution it is the standard deviation.
    fn spread(&self, score: f64) -> f64 {
        let score = score.clamp(-self.largest_score(), self.largest_score());
        (self.interpolate(score + SLOPE_STEP) - self.interpolate(score - SLOPE_STEP)) / (2.0 * SLOPE_STEP)
    }

    /// The quantile at any normal score.
    fn at(&self, score: f64) -> f64 {
        let inner = score.clamp(-self.largest_score(), self.largest_score());
        self.interpolate(inner) + (score - inner) * self.spread(inner)
    }

    /// The quantiles at the grid's nodes.
    pub(super) fn quantiles(&self) -> Grid {
        std::array::from_fn(|node| self.at(score(node)))
    }

    /// The law whose quantiles differ from this one's by `change`.
    pub(super) fn moved(&self, change: &Grid) -> Self {
        let nodes = self.quantiles();
        let mut moved = self.0.clone();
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
    fn average(&self, function: impl Fn(f64) -> f64) -> Measured {
        let mut means = [0.0; REPLICATES];
        let replicates = REPLICATES as f64;
        self.0.iter().for_each(|&(value, replicate)| means[usize::from(replicate)] += function(value));
        let means = means.map(|sum| sum * replicates / self.count());
        let mean = means.iter().sum::<f64>() / replicates;
        let scatter: f64 = means.iter().map(|each| (each - mean).powi(2)).sum();
        Measured { value: mean, error: (scatter / (replicates * (replicates - 1.0))).sqrt() }
    }

    /// `P(Q > threshold)` and its standard error. Counts are whole numbers, so each replicate is unsure by part of one.
    fn share_above(&self, threshold: f64) -> Measured {
        let Measured { value, error } = self.average(|value| f64::from(value > threshold));
        Measured { value, error: error.max(1.0 / self.count()) }
    }

    /// The standard deviation.
    pub(super) fn deviation(&self) -> Statistic {
        let mean = self.average(|value| value).value;
        let Measured { value: variance, error } = self.average(|value| (value - mean).powi(2));
        let value = variance.sqrt().max(f64::MIN_POSITIVE);
        let quantiles = self.quantiles();
        let sensitivity = std::array::from_fn(|node| mass(node) * (quantiles[node] - mean) / value);
        let mut tail = Tail::default();
        // From the outside in, so that few values have to be inserted.
        self.0.iter().zip(self.0.iter().rev()).take(self.0.len() / 2).for_each(|(low, high)| {
            tail.add((low.0 - mean).powi(2));
            tail.add((high.0 - mean).powi(2));
        });
        let error = error.max(tail.error(self.count()));
        Statistic {
            value,
            scale: value,
            standard_error: 0.5 * error / value,
            sensitivity,
            error_factor: DEVIATION_ERROR_FACTOR,
        }
    }

    /// The quantile at a probability. `origin` is where zero lies among the values.
    pub(super) fn quantile(&self, probability: f64, origin: f64) -> Statistic {
        let score = normal::quantile(probability);
        let inner = score.clamp(-self.largest_score(), self.largest_score());
        let value = self.at(score);
        let spread = self.spread(score);
        let error = self.share_above(self.at(inner)).error / normal::density(inner);
        Statistic {
            value,
            scale: (value - origin).abs().min(MOST_SPREADS * spread).max(LEAST_SPREADS * spread),
            standard_error: spread * (error + (score - inner).abs() * (1.0 + (score - inner).abs())),
            sensitivity: point_sensitivity(score, 1.0),
            error_factor: 1.0,
        }
    }

    /// `P(Q > threshold)`.
    pub(super) fn exceedance(&self, threshold: f64) -> Statistic {
        let Measured { value, error: standard_error } = self.share_above(threshold);
        let score = -normal::quantile(value.clamp(0.5 / self.count(), 1.0 - 0.5 / self.count()));
        let slope = (normal::density(score) / self.spread(score)).min(LARGEST_SLOPE);
        let sensitivity = point_sensitivity(score, if value > 0.0 && value < 1.0 { slope } else { 0.0 });
        Statistic { value, scale: value.min(1.0 - value).max(RARE), standard_error, sensitivity, error_factor: 1.0 }
    }

    /// Pairs of a value and the probability below it.
    pub(super) fn curve(&self) -> Vec<[f64; 2]> {
        (-CURVE_STEPS..=CURVE_STEPS)
            .map(|step| CURVE_STEP * f64::from(step))
            .map(|score| [self.at(score), normal::cdf(score)])
            .collect()
    }

    pub(super) fn histogram(&self) -> Histogram {
        let [low, high] = HISTOGRAM_RANGE.map(|probability| self.at(normal::quantile(probability)));
        if low >= high {
            return Histogram::default();
        }
        let edges: Vec<f64> = (0..=BINS).map(|edge| low + (high - low) * edge as f64 / BINS as f64).collect();
        let below = |edge: f64| self.0.partition_point(|pair| pair.0 < edge) as f64 / self.count();
        Histogram { probabilities: edges.windows(2).map(|bin| below(bin[1]) - below(bin[0])).collect(), edges }
    }
}

/// The derivatives of a statistic that moves with the quantile at one score.
fn point_sensitivity(score: f64, slope: f64) -> Grid {
    let mut sensitivity = [0.0; NODES];
    let (node, share) = locate(score);
    sensitivity[node] = slope * (1.0 - share);
    sensitivity[node + 1] = slope * share;
    sensitivity
}
