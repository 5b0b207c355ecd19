//! A mixture while it is being built, and how far the weighted quantities rise above their usual size under it.

use super::samples::Pilot;
use crate::error::Error;
use crate::mixture::Mixture;
use crate::simd::lane_dot;

/// A part of a quantity's mean that the samples do not reach.
pub(super) struct Part {
    /// The likeliest point at which the part stands out.
    pub(super) centre: Vec<f64>,
    /// About its share of the mean.
    pub(super) mass: f64,
}

/// The Gaussians so far.
pub(super) struct Cover<'a> {
    pub(super) pilot: &'a Pilot<'a>,
    pub(super) mixture: Mixture,
    centres: Vec<Vec<f64>>,
    /// The square root of each Gaussian's mass. A small part gets more than its share of the samples: it may hold much
    /// of a difference between levels, of which few samples are taken.
    shares: Vec<f64>,
    /// Per quantity, the logarithm of the mean of `|Q|`, as far as the main Gaussian sees it.
    log_means: Vec<f64>,
    /// A row of `log|Q|` per centre.
    at_centres: Vec<f64>,
    /// Per quantity, the logarithm of the usual size of `w |Q|`.
    usual: Vec<f64>,
}

impl<'a> Cover<'a> {
    /// One Gaussian at `shift`. `sizes` are the means of `|Q|` in a sample without a shift.
    pub(super) fn new(pilot: &'a Pilot<'a>, shift: Vec<f64>, sizes: &[f64]) -> Result<Self, Error> {
        let log_means: Vec<f64> = sizes.iter().map(|size| size.ln()).collect();
        let mixture = Mixture::new(std::slice::from_ref(&shift), &[1.0]);
        let mut cover =
            Self { pilot, mixture, centres: vec![], shares: vec![], log_means, at_centres: vec![], usual: vec![] };
        cover.add(Part { centre: shift, mass: 1.0 })?;
        cover.log_means.clone_from(&cover.usual);
        Ok(cover)
    }

    pub(super) fn add(&mut self, Part { centre, mass }: Part) -> Result<(), Error> {
        self.at_centres.extend(self.log_sizes(&centre)?);
        self.centres.push(centre);
        self.shares.push(mass.sqrt());
        self.mixture = Mixture::new(&self.centres, &self.shares);
        self.usual.clone_from(&self.log_means);
        for (centre, row) in self.centres.iter().zip(self.at_centres.chunks(self.usual.len())) {
            let density = self.mixture.at(centre).0;
            self.usual.iter_mut().zip(row).for_each(|(usual, size)| *usual = usual.max(size - density));
        }
        Ok(())
    }

    pub(super) fn gaussians(&self) -> usize {
        self.centres.len()
    }

    /// A row of `log|Q|` per row of `inputs`. It is NaN where the model breaks down: these points lie so far out that
    /// such a model may still do for the samples of an estimate.
    pub(super) fn log_sizes(&self, inputs: &[f64]) -> Result<Vec<f64>, Error> {
        let pilot = self.pilot;
        let is_breakdown = |error: &Error| matches!(error, Error::NotFinite { .. } | Error::Model(_));
        let values = match pilot.evaluate(inputs) {
            Err(error) if is_breakdown(&error) => {
                // A model that fails at the median too is down, and not merely out of its range.
                pilot.evaluate(&vec![0.0; pilot.dimension])?;
                let alone = |row| match pilot.evaluate(row) {
                    Err(error) if is_breakdown(&error) => Ok(vec![f64::NAN; pilot.quantities()]),
                    outcome => outcome,
                };
                inputs.chunks(pilot.dimension).map(alone).collect::<Result<Vec<_>, _>>()?.concat()
            }
            outcome => outcome?,
        };
        Ok(values.into_iter().map(|value| value.abs().ln()).collect())
    }

    /// The logarithm of `w |Q|` over its usual size, for each quantity at `y`. NaN for one that is usually zero.
    pub(super) fn excesses(&self, y: &[f64], log_sizes: &[f64]) -> Vec<f64> {
        let density = self.mixture.at(y).0;
        let excess = |(size, usual): (&f64, &f64)| if usual.is_finite() { size - density - usual } else { f64::NAN };
        log_sizes.iter().zip(&self.usual).map(excess).collect()
    }

    /// The share of a quantity's mean that lies in a standard Gaussian at `y`, if all of its value there came from that.
    pub(super) fn mass_at(&self, y: &[f64], quantity: usize, log_size: f64) -> f64 {
        (log_size - 0.5 * lane_dot(y, y) - self.log_means[quantity]).exp()
    }
}
