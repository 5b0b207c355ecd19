//! The discretisation error of the finest level, from the differences between levels.

use sampler::ErrorEstimate;

use crate::level_info::LevelInfo;
use crate::outcome::Measured;

/// The number of differences that speak for the finest level.
pub(crate) const WINDOW: usize = 3;
/// The margin on a bias that rests on no, one, or more differences.
const MARGINS: [f64; 3] = [3.0, 1.5, 1.15];
/// No calibration takes the levels' signed estimates for less than this share of their face value.
const LEAST_TRUST: f64 = 0.9;
/// Nor does one scale the signed estimate by more than this many times the magnitudes' factor, or this many times 1.
const MOST_SIGNED_EXCESS: f64 = 2.0;
/// Where a level's unresolved error is more than this many times the rest, the next difference says nothing of that rest.
const MOST_UNRESOLVED: f64 = 30.0;
/// One difference alone raises an estimate at face value by at most this factor.
const MOST_SHORTFALL: f64 = 4.0;
/// The error of degree 1 is taken to fall by at most this many times the growth of the unknowns, and that of a higher degree
/// by at most `FASTEST_FALL`.
const FALL_OVER_GROWTH: f64 = 3.0;
const FASTEST_FALL: f64 = 50.0;
/// The levels' estimates are taken to fall by at least this share in all, so that a stall does not divide by zero.
const LEAST_FALL: f64 = 0.05;
/// Bounds on the factor by which errors are taken to fall per level, for a model without estimates.
const SLOWEST_DECAY: f64 = 1.2;
const FASTEST_DECAY: f64 = 8.0;
/// The factor by which errors are taken to fall per level until there are differences to measure it on.
const DEFAULT_DECAY: f64 = 2.0;
/// In the fit of the decay, each difference is taken to be off the line by 5%. This is the square of that share.
const SCATTER_ABOUT_LINE: f64 = 0.0025;
/// In the fit of the decay, each difference has this share of the weight of the next finer one.
const WEIGHT_PER_LEVEL: f64 = 0.5;
/// [`Bias::least`] takes the differences this many standard errors smaller, and [`Bias::size`] one larger.
const LEAST_STANDARD_ERRORS: f64 = 2.0;

/// The size of `E[Q − Q_L]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bias {
    /// The estimate, `unresolved` included.
    pub(crate) size: f64,
    /// The estimate from differences at the low end of their errors: further samples will not explain it away.
    pub(crate) least: f64,
    /// The part from data that the finest level does not resolve.
    pub(crate) unresolved: f64,
    /// The factor by which all but `unresolved` falls from level to level.
    pub(crate) decay: f64,
}

impl Bias {
    /// A bias that is given rather than estimated.
    pub(crate) fn known(size: f64) -> Self {
        Self { size, least: size, unresolved: 0.0, decay: DEFAULT_DECAY }
    }

    /// The estimate from differences that are this many standard errors smaller, where `size` takes them one larger.
    pub(crate) fn lowered(&self, standard_errors: f64) -> f64 {
        self.size - (self.size - self.least) * (standard_errors + 1.0) / (LEAST_STANDARD_ERRORS + 1.0)
    }

    /// Raised to what the last difference leaves even if the error has fallen as fast as the last two `levels` allow.
    /// So no estimate of a mesh can deny a difference that was measured.
    pub(crate) fn overruled(self, differences: &[Measured], levels: &[&LevelInfo]) -> Self {
        let ([.., last], [.., coarse, fine]) = (differences, levels) else { return self };
        let fall = match (coarse.unknowns, fine.degree) {
            (1.., 1) if coarse.degree == 1 => {
                FALL_OVER_GROWTH * (fine.unknowns as f64 / coarse.unknowns as f64).max(1.0)
            }
            (_, 1..) => FASTEST_FALL,
            _ => return self,
        };
        let left = (last.value.abs() - LEAST_STANDARD_ERRORS * last.error) / (fall - 1.0);
        Self { size: self.size.max(left), least: self.least.max(left), ..self }
    }

    /// From the means of `Q_k − Q_(k−1)`, and the own estimates of all levels in use, which are one more if the model
    /// has any. `None` if there is neither.
    pub(crate) fn estimate(differences: &[Measured], estimates: &[ErrorEstimate]) -> Option<Self> {
        let recent = &differences[differences.len().saturating_sub(WINDOW)..];
        let likely: Vec<f64> = recent.iter().map(|d| d.value.abs() + d.error).collect();
        let least: Vec<f64> =
            recent.iter().map(|d| (d.value.abs() - LEAST_STANDARD_ERRORS * d.error).max(0.0)).collect();
        let unresolved = estimates.last().map_or(0.0, |estimate| estimate.unresolved);
        let margin = MARGINS[recent.len().min(MARGINS.len() - 1)];
        let finish = |size: &dyn Fn(&[f64]) -> f64, decay| Self {
            size: margin * size(&likely) + unresolved,
            least: margin * size(&least) + unresolved,
            unresolved,
            decay,
        };
        match estimates.last() {
            Some(last) if recent.is_empty() => Some(finish(&|_| last.magnitude, DEFAULT_DECAY)),
            Some(last) if last.magnitude > 0.0 => {
                let estimates = &estimates[estimates.len() - recent.len() - 1..];
                let decay = (estimates[0].magnitude / last.magnitude).powf(1.0 / recent.len() as f64);
                Some(finish(&|sizes| calibrated(sizes, estimates), decay))
            }
            _ if recent.is_empty() => None,
            _ => {
                let decay = fitted_decay(differences);
                Some(finish(&|sizes| geometric_tail(sizes, decay), decay))
            }
        }
    }
}

/// The finest level's own estimate, times the factor by which the sampled differences exceed the estimated ones.
///
/// The magnitude is safe against local errors that cancel on the finest level alone, and the signed estimate against
/// those that cancelled on all levels before it.
fn calibrated(sizes: &[f64], estimates: &[ErrorEstimate]) -> f64 {
    let factor = |first: usize, fall: &dyn Fn(&ErrorEstimate, &ErrorEstimate) -> f64| {
        let mut seen = 0.0;
        let mut expected = 0.0;
        let is_telling = |(_, pair): &(_, &[ErrorEstimate])| pair[0].unresolved <= MOST_UNRESOLVED * pair[0].magnitude;
        let pairs = sizes.iter().zip(estimates.windows(2)).skip(first);
        if !pairs.clone().any(|pair| is_telling(&pair)) {
            return 1.0;
        }
        for (size, pair) in pairs.filter(is_telling) {
            // In this unit every level has the same say.
            let unit = pair[0].magnitude.max(pair[1].magnitude);
            if unit > 0.0 {
                seen += size / unit;
                expected += fall(&pair[0], &pair[1]) / unit;
            }
        }
        seen / expected.max(LEAST_FALL)
    };
    let by_magnitude = |first| factor(first, &|coarse, fine| coarse.magnitude - fine.magnitude);
    let by_magnitude = by_magnitude(0).max(by_magnitude(sizes.len().saturating_sub(2)));
    let by_sign = factor(0, &|coarse, fine| (coarse.signed - fine.signed).abs());
    let last = estimates[sizes.len()];
    let by_sign = by_sign.max(LEAST_TRUST).min(MOST_SIGNED_EXCESS * by_magnitude.max(1.0));
    let size = (by_magnitude * last.magnitude).max(by_sign * last.signed.abs());
    // An estimate at face value that fell short on the level before is taken to fall short again.
    let before = estimates[sizes.len() - 1].least;
    let shortfall = if before > last.least { sizes[sizes.len() - 1] / (before - last.least) } else { 1.0 };
    size.max(last.least * shortfall.clamp(1.0, MOST_SHORTFALL))
}

/// The sum of all further differences, if they fall by `decay` from the most pessimistic of the recent ones.
fn geometric_tail(sizes: &[f64], decay: f64) -> f64 {
    sizes.iter().fold(0.0, |largest: f64, size| size.max(largest / decay)) / (decay - 1.0)
}

/// A weighted fit of `log|d_k|` against `k`, which favours differences that are fine and well measured. The slope is
/// lowered by its own standard error, as if each difference were also off the line by 5%.
fn fitted_decay(differences: &[Measured]) -> f64 {
    struct Point {
        weight: f64,
        /// The number of levels below the finest.
        age: f64,
        log_size: f64,
    }
    let point = |(age, d): (usize, &Measured)| {
        let size = libm::hypot(d.value, d.error);
        let weight = WEIGHT_PER_LEVEL.powi(age as i32) / (SCATTER_ABOUT_LINE + (d.error / size).powi(2));
        (size > 0.0).then(|| Point { weight, age: age as f64, log_size: size.ln() })
    };
    let points: Vec<Point> = differences.iter().rev().enumerate().filter_map(point).collect();
    if points.len() < 2 {
        return DEFAULT_DECAY;
    }
    let centre = points.iter().map(|p| p.weight * p.age).sum::<f64>() / points.iter().map(|p| p.weight).sum::<f64>();
    let covariance: f64 = points.iter().map(|p| p.weight * (p.age - centre) * p.log_size).sum();
    let variance: f64 = points.iter().map(|p| p.weight * (p.age - centre).powi(2)).sum();
    (covariance / variance - variance.sqrt().recip()).exp().clamp(SLOWEST_DECAY, FASTEST_DECAY)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn differences(errors: &[f64]) -> Vec<Measured> {
        errors.windows(2).map(|pair| Measured { value: pair[0] - pair[1], error: 0.0 }).collect()
    }

    #[test]
    fn geometric_errors_are_bounded_closely_at_any_rate() {
        for decay in [1.3, 2.0, 4.0f64] {
            let errors: Vec<f64> = (0..6).map(|k| decay.powi(-k)).collect();
            let bias = Bias::estimate(&differences(&errors), &[]).unwrap();
            assert!((1.0..1.5).contains(&(bias.size / errors[5])), "{bias:?}");
        }
    }

    #[test]
    fn estimates_that_are_off_by_a_factor_see_through_a_stalled_level() {
        let errors = [1.0, 0.4, 0.25, 0.1, 0.099];
        let estimates = errors.map(|error| ErrorEstimate::new(error / 3.0, error / 2.0, 0.0));
        let bias = Bias::estimate(&differences(&errors), &estimates).unwrap();
        assert!((bias.size / errors[4] - MARGINS[2]).abs() < 1e-9, "{bias:?}");
    }

    #[test]
    fn an_estimate_at_face_value_survives_levels_whose_errors_cancelled() {
        let magnitudes = [1.0, 0.15, 0.02, 0.003];
        let errors = [0.05, -0.01, 0.003, 0.0025];
        let estimates = magnitudes.map(|magnitude| ErrorEstimate::new(0.0, magnitude, 0.0));
        assert!(Bias::estimate(&differences(&errors), &estimates).unwrap().size < 0.5 * errors[3]);
        let trusted = estimates.map(|estimate| estimate.with_least(estimate.magnitude));
        assert!((errors[3]..2.0 * errors[3]).contains(&Bias::estimate(&differences(&errors), &trusted).unwrap().size));
    }

    #[test]
    fn differences_from_unresolved_data_do_not_scale_a_tiny_estimate() {
        let errors = [1e-2, 2e-3, 4e-4, 1e-4];
        let estimates: Vec<_> = errors
            .iter()
            .zip([1e-7, 1e-7, 1e-7, 1e-5])
            .map(|(&own, rest)| ErrorEstimate::new(0.0, rest, own))
            .collect();
        assert!(
            (errors[3]..2.0 * errors[3]).contains(&Bias::estimate(&differences(&errors), &estimates).unwrap().size)
        );
    }

    #[test]
    fn a_measured_difference_overrules_an_estimate_that_denies_it() {
        let [coarse, fine] = [1000, 2000].map(|unknowns| LevelInfo::of_size(unknowns, 1));
        let measured = |error: f64| Bias::known(1e-9).overruled(&[Measured { value: -1.0, error }], &[&coarse, &fine]);
        // The error falls at most six times, so a fifth of the difference is left.
        assert!((measured(0.0).size - 0.2).abs() < 1e-12);
        assert_eq!(measured(1.0).size, 1e-9);
    }

    #[test]
    fn a_difference_that_vanishes_by_chance_hides_no_bias() {
        let errors = [1.0, 0.5, 0.25, 0.125, 0.125];
        assert!(Bias::estimate(&differences(&errors), &[]).unwrap().size > 0.06);
    }
}
