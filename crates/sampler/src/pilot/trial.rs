//! Judges a change of measure by the variance that it leaves.

use super::samples::{Budget, Pilot, Weighted};
use crate::error::Error;
use crate::importance::Importance;
use crate::mixture::Mixture;
use crate::model::ModelError;
use crate::points::{PointKind, Points};
use crate::streams;

/// The size of the sample that judges one change of measure.
const BUDGET: Budget = Budget { work: 5e7, fewest: 32, most: 256 };
/// The size of the sample that tries a mixture.
const MIXTURE_BUDGET: Budget = Budget { work: 2e8, fewest: Mixture::SLOTS, most: 2048 };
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

    /// Each quantity's mean of `|Q|` without a change of measure.
    pub(super) fn sizes(&self) -> Vec<f64> {
        let quantities = self.units.len();
        let rows = (self.values.len() / quantities) as f64;
        let size = |quantity| self.values.iter().skip(quantity).step_by(quantities).map(|q| q.abs() / rows).sum();
        (0..quantities).map(size).collect()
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

    /// The mixture as a change of measure, unless the model breaks down in its samples.
    ///
    /// It is not judged by its variance: what it gains lies where the samples without it never come.
    pub(super) fn adopt(&self, mixture: Mixture) -> Result<Option<Importance>, Error> {
        let dimension = self.pilot.dimension;
        let mut weights = vec![0.0; self.pilot.count(MIXTURE_BUDGET)];
        let mut inputs = vec![0.0; weights.len() * dimension];
        let points = Points::new(PointKind::Sobol, streams::FIXED_SEED, streams::IMPORTANCE_PILOT, 1);
        mixture.fill(&points, 0, dimension, 1.0, &mut inputs);
        mixture.weights(&inputs, &mut weights);
        let values = match self.pilot.evaluate(&inputs) {
            Err(Error::NotFinite { .. } | Error::Model(ModelError::Input(_))) => return Ok(None),
            outcome => outcome?,
        };
        let weight_controls = |quantity| {
            let column = self.column(&values, quantity);
            let samples = || weights.iter().copied().zip(column.iter().copied());
            let variance = |centre: f64| moments(samples().map(|(w, value)| (1.0, w * (value - centre)))).variance;
            variance(moments(samples()).mean) < WORTHWHILE * variance(0.0)
        };
        let weight_controls = (0..self.units.len()).map(weight_controls).collect();
        Ok(Some(Importance::Mixture { components: mixture, weight_controls }))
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
