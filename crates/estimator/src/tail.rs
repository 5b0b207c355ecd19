//! The error that hides in values too rare to have been drawn.
//!
//! Under a heavy tail, most runs see no extreme value. Their mean is too low and so is their variance, which makes them
//! stop early. The largest values that were seen tell how heavy the tail is, whether or not an extreme one came up.

/// The number of values that describe the tail.
const TAIL_VALUES: usize = 32;
/// The largest share of all values that may count as the tail.
const TAIL_SHARE: f64 = 0.125;
/// Fewer values than this tell nothing about the tail.
const FEWEST_VALUES: usize = 4;
/// This many of the largest values do not count for how far the values reach.
const OUTLIERS: usize = 3;
/// A heavier tail than this has hardly a mean, and the estimate of its index is mostly noise.
const LARGEST_INDEX: f64 = 0.6;
/// Set so that the errors of lognormal quantities keep to their tolerance, up to a variance of 4 in the logarithm.
const SAFETY_FACTOR: f64 = 1.5;

/// The largest magnitudes in a stream of centred values.
#[derive(Default)]
pub(crate) struct Tail {
    /// Up to `TAIL_VALUES + 1` magnitudes, in falling order.
    largest: Vec<f64>,
}

impl Tail {
    #[inline]
    pub(crate) fn add(&mut self, value: f64) {
        let size = value.abs();
        if self.largest.get(TAIL_VALUES).is_none_or(|&least| size > least) {
            self.largest.truncate(TAIL_VALUES);
            self.largest.insert(self.largest.partition_point(|&other| other >= size), size);
        }
    }

    /// How far the values reach, apart from a few outliers: the fourth largest magnitude.
    pub(crate) fn reach(&self) -> f64 {
        self.largest.get(OUTLIERS).copied().unwrap_or(0.0)
    }

    /// A lower bound on the standard error of the mean of `samples` values.
    ///
    /// With Hill's estimate `γ` of the tail's index from the `k` largest values, one sample is expected beyond
    /// `m = x_k k^γ`, and exceeds that by `m γ / (1 − γ)` on average. A further `1 / (1 − γ)` allows for the
    /// levels all missing their tails on the same side.
    pub(crate) fn error(&self, samples: f64) -> f64 {
        let count = TAIL_VALUES.min((TAIL_SHARE * samples) as usize);
        let Some(&threshold) = self.largest.get(count).filter(|&&threshold| count >= FEWEST_VALUES && threshold > 0.0)
        else {
            return 0.0;
        };
        let index = self.largest[..count].iter().map(|size| (size / threshold).ln()).sum::<f64>() / count as f64;
        let index = index.min(LARGEST_INDEX);
        SAFETY_FACTOR * threshold * (count as f64).powf(index) * index / (1.0 - index).powi(2) / samples
    }
}
