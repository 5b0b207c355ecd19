//! Judges a change of measure by the variance that it leaves.

use super::samples::{Budget, Pilot, Weighted};
use crate::error::Error;
use crate::importance::Importance;

/// The size of the sample that judges one change of measure.
const BUDGET: Budget = Budget { work: 5e7, fewest: 32, most: 256 };
/// A shift or a control is taken if it leaves at most this share of the variance.
pub(super) const WORTHWHILE: f64 = 0.7;

/// A change of measure, and how well it does.
pub(super) struct Verdict {
    /// The variance with the change over that without it, each summed over the quantities.
    pub(super) variance_ratio: f64,
    /// The change, with the weight as a control variate for the quantities that need it.
    pub(super) importance: Importance,
}

/// Samples without a change of measure, against which those with one are judged.
pub(super) struct Trial<'a> {
    pub(super) pilot: &'a Pilot<'a>,
    points: Vec<f64>,
    values: Vec<f64>,
    /// Each quantity's tolerance, up to a common factor.
    units: Vec<f64>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(pilot: &'a Pilot<'a>) -> Result<Self, Error> {
        let points = pilot.points(BUDGET);
        let values = pilot.evaluate(&points)?;
        Ok(Self { pilot, units: pilot.units(&values), points, values })
    }

    /// One quantity of each row, in tolerances.
    fn column(&self, values: &[f64], quantity: usize) -> Vec<f64> {
        values[quantity..].iter().step_by(self.units.len()).map(|value| value / self.units[quantity]).collect()
    }

    /// A quantity's variance without a change of measure, in squared tolerances.
    pub(super) fn plain_variance(&self, quantity: usize) -> f64 {
        moments(self.column(&self.values, quantity).into_iter().map(|value| (1.0, value))).variance
    }

    /// The variance of `|Q|` over its squared mean, each summed over the quantities, for samples with these masses.
    pub(super) fn relative_variance(&self, values: &[f64], masses: &[f64]) -> f64 {
        let mut squares = 0.0;
        let mut variances = 0.0;
        for quantity in 0..self.units.len() {
            let column = self.column(values, quantity);
            let Moments { mean, variance } =
                moments(masses.iter().zip(&column).map(|(mass, value)| (*mass, value.abs())));
            squares += mean * mean;
            variances += variance;
        }
        if squares > 0.0 { variances / squares } else { 0.0 }
    }

    /// Judges a shift, after a scaling if there are `factors`.
    ///
    /// Each density's own samples miss the tail in which its variance lies. So both variances are taken over both sets
    /// of samples, which together have the density `(p + q) / 2`, with `w = p / q`.
    pub(super) fn judge(&self, shift: Vec<f64>, factors: Vec<f64>) -> Result<Verdict, Error> {
        let importance = Importance::Shift { shift: shift.clone(), factors: factors.clone(), weight_controls: vec![] };
        let Weighted { mut values, mut weights } = self.pilot.sample(&importance, &self.points)?;

        values.extend(&self.values);
        weights.extend(self.points.chunks(self.pilot.dimension).map(|y| importance.weight_at(y)));

        let mut before = 0.0;
        let mut after = 0.0;
        let mut weight_controls = Vec::new();
        for quantity in 0..self.units.len() {
            let column = self.column(&values, quantity);
            let samples = || weights.iter().zip(&column);
            let Moments { mean, variance: plain } = moments(samples().map(|(w, value)| (w / (1.0 + w), *value)));
            let shifted =
                |centre: f64| moments(samples().map(|(w, value)| (1.0 / (1.0 + w), w * (value - centre)))).variance;
            let uncontrolled = shifted(0.0);
            let controlled = shifted(mean);
            let controls = controlled < WORTHWHILE * uncontrolled;
            weight_controls.push(controls);
            before += plain;
            after += if controls { controlled } else { uncontrolled };
        }
        Ok(Verdict {
            variance_ratio: after / before,
            importance: Importance::Shift { shift, factors, weight_controls },
        })
    }
}

struct Moments {
    mean: f64,
    variance: f64,
}

/// The mean and the variance from pairs of a mass and a value.
fn moments(samples: impl Iterator<Item = (f64, f64)> + Clone) -> Moments {
    let total: f64 = samples.clone().map(|(mass, _)| mass).sum();
    let mean = samples.clone().map(|(mass, value)| mass * value).sum::<f64>() / total;
    let variance = samples.map(|(mass, value)| mass * (value - mean).powi(2)).sum::<f64>() / total;
    Moments { mean, variance }
}
