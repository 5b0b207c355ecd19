//! Judges a change of measure by the variance that it leaves.

use super::Pilot;
use crate::{Error, Importance};

/// The work, and the bounds on the number, of the samples that judge one change of measure.
const WORK: f64 = 5e7;
const SAMPLES: (usize, usize) = (32, 256);
/// A shift or a control is taken if it leaves at most this share of the variance.
pub(super) const WORTHWHILE: f64 = 0.7;

/// Samples without a change of measure, against which those with one are judged.
pub(super) struct Trial<'a> {
    pub(super) pilot: &'a Pilot<'a>,
    points: Vec<f64>,
    values: Vec<f64>,
    units: Vec<f64>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(pilot: &'a Pilot<'a>) -> Result<Self, Error> {
        let points = pilot.points(WORK, SAMPLES.0, SAMPLES.1);
        let values = pilot.evaluate(&points)?;
        Ok(Self { pilot, units: pilot.units(&values), points, values })
    }

    /// One quantity of each row, in tolerances.
    fn column(&self, values: &[f64], quantity: usize) -> Vec<f64> {
        values[quantity..].iter().step_by(self.units.len()).map(|value| value / self.units[quantity]).collect()
    }

    pub(super) fn plain_variance(&self, quantity: usize) -> f64 {
        moments(self.column(&self.values, quantity).into_iter().map(|value| (1.0, value))).1
    }

    /// The variance of `|Q|` over its squared mean, each summed over the quantities, for samples with these masses.
    pub(super) fn spikiness(&self, values: &[f64], masses: &[f64]) -> f64 {
        let (mut squares, mut variances) = (0.0, 0.0);
        for quantity in 0..self.units.len() {
            let column = self.column(values, quantity);
            let (mean, variance) = moments(masses.iter().zip(&column).map(|(mass, value)| (*mass, value.abs())));
            (squares, variances) = (squares + mean * mean, variances + variance);
        }
        if squares > 0.0 { variances / squares } else { 0.0 }
    }

    /// The share of the variance that a shift leaves, summed over the quantities, and the shift with the weight as a
    /// control for those that need it.
    ///
    /// Each density's own samples miss the tail in which its variance lies. So both variances are taken over both sets
    /// of samples, which together have the density `(p + q) / 2`, with `w = p / q`.
    pub(super) fn judge(&self, shift: Vec<f64>, factors: Vec<f64>) -> Result<(f64, Importance), Error> {
        let importance = Importance::Shift { shift: shift.clone(), factors: factors.clone(), weight_controls: vec![] };
        let (mut values, mut weights) = self.pilot.sample(&importance, &self.points)?;

        values.extend(&self.values);
        weights.extend(self.points.chunks(self.pilot.dimension).map(|y| importance.weight_at(y)));

        let (mut before, mut after, mut weight_controls) = (0.0, 0.0, Vec::new());
        for quantity in 0..self.units.len() {
            let column = self.column(&values, quantity);
            let samples = || weights.iter().zip(&column);
            let (mean, plain) = moments(samples().map(|(w, value)| (w / (1.0 + w), *value)));
            let shifted = |centre: f64| moments(samples().map(|(w, value)| (1.0 / (1.0 + w), w * (value - centre)))).1;
            let (bare, controlled) = (shifted(0.0), shifted(mean));
            let controls = controlled < WORTHWHILE * bare;
            weight_controls.push(controls);
            before += plain;
            after += if controls { controlled } else { bare };
        }
        Ok((after / before, Importance::Shift { shift, factors, weight_controls }))
    }
}

/// The mean and the variance of values with these masses.
fn moments(samples: impl Iterator<Item = (f64, f64)> + Clone) -> (f64, f64) {
    let total: f64 = samples.clone().map(|(mass, _)| mass).sum();
    let mean = samples.clone().map(|(mass, value)| mass * value).sum::<f64>() / total;
    (mean, samples.map(|(mass, value)| mass * (value - mean).powi(2)).sum::<f64>() / total)
}
