//! One term of the multilevel sum: its samples so far, with and without its polynomial control.

use std::sync::Arc;

use sampler::{Block, Error, Fitted, Model, Series, Training};

use crate::level_info::LevelInfo;
use crate::outcome::PolynomialSummary;
use crate::session::Session;
use crate::tally::{Moments, Role, Tally};

/// No term gets more samples: they take some 25 GB of the store.
const MOST_SAMPLES: u64 = 1 << 30;
/// Controls are tried only while a term has at most this many values per column, since those stay in memory.
const MOST_TRIAL_VALUES: u64 = 1 << 18;
/// They are tried on no fewer samples than this.
const FEWEST_TRIAL_SAMPLES: u64 = 256;
/// A control is taken if it lowers the standard error by this factor, beyond making up for its own work.
const LEAST_GAIN: f64 = 1.2;
/// It is set aside while it raises the standard error, with a margin: always taking the lower of two noisy figures would
/// understate the error.
const HARMFUL_GAIN: f64 = 0.8;
/// A control may leave nothing of the values that were drawn, and yet `n` samples can miss an event of probability
/// `1/n`. The standard error allows for one that changes the term by this share of its deviation without the control.
const UNSEEN_CHANGE: f64 = 0.25;
/// A polynomial follows the term only as far out as its pilot went, and what it leaves says little of the rest. So this
/// share of the error that hides in the term's tail is taken to remain.
const TAIL_SHARE: f64 = 0.125;
/// What a polynomial leaves changes its sign and then grows steeply, so its largest values make its tail look light. The
/// first value beyond those that were drawn is taken to be this many times as far out as they reach.
const BEYOND_REACH: f64 = 5.0;

/// The first level, or a level less the one before.
pub(crate) struct SampledTerm {
    /// The term's fine level.
    pub(crate) level: LevelInfo,
    /// The running sums of each quantity, without any polynomial control.
    pub(crate) tallies: Vec<Tally>,
    pub(crate) series: Arc<Series>,
    pub(crate) training: Training,
    /// For each quantity that has taken the polynomial control, the running sums of what that leaves.
    residuals: Vec<Option<Tally>>,
    /// All blocks so far, on which a control is tried. `None` if the term is to get no further control.
    blocks: Option<Vec<Block>>,
    /// The work of one sample's point and solves.
    solving: f64,
    /// The work of one sample's polynomial control.
    controlling: f64,
    /// The work of the pilot, of the fits and of trying them.
    fitting: f64,
}

impl SampledTerm {
    /// A term without samples, with a role for each quantity.
    pub(crate) fn new(
        model: &dyn Model,
        level: LevelInfo,
        series: Arc<Series>,
        roles: &[Role],
        fits_polynomials: bool,
    ) -> Result<Self, Error> {
        let weight_controls = roles.iter().map(|&role| role == Role::FirstWithWeightControl).collect();
        Ok(Self {
            level,
            tallies: roles.iter().enumerate().map(|(i, &role)| Tally::new(series.points, i, role)).collect(),
            training: Training::new(model, &series, weight_controls)?,
            residuals: roles.iter().map(|_| None).collect(),
            blocks: fits_polynomials.then(Vec::new),
            solving: series.term.cost(model)?,
            controlling: 0.0,
            fitting: 0.0,
            series,
        })
    }

    /// The number of points per replicate.
    pub(crate) fn points(&self) -> u64 {
        self.tallies[0].moments.points
    }

    pub(crate) fn replicates(&self) -> u64 {
        self.series.points.replicates as u64
    }

    pub(crate) fn samples(&self) -> u64 {
        self.points() * self.replicates()
    }

    pub(crate) fn most_points(&self) -> u64 {
        1 << (MOST_SAMPLES / self.replicates()).ilog2()
    }

    /// What a polynomial leaves lies in the tails, so its error is believed only from as many samples as the pilot has.
    pub(crate) fn fewest_samples(&self) -> u64 {
        if self.series.fitted.is_some() { self.training.size() as u64 } else { 0 }
    }

    /// The work of one sample.
    pub(crate) fn cost(&self) -> f64 {
        self.solving + self.controlling
    }

    /// What the samples say of a quantity, after its control if it has one.
    pub(crate) fn moments(&self, quantity: usize) -> Moments {
        let plain = &self.tallies[quantity];
        self.residual(quantity).map_or(plain.moments, |residual| controlled(plain, residual))
    }

    /// The factor by which the polynomial control lowers a quantity's standard error, if the quantity uses it.
    pub(crate) fn gain(&self, quantity: usize) -> Option<f64> {
        self.residual(quantity).map(|residual| gain(&self.tallies[quantity], residual))
    }

    /// What the control leaves of a quantity, unless it has none or that does harm.
    fn residual(&self, quantity: usize) -> Option<&Tally> {
        self.residuals[quantity].as_ref().filter(|residual| gain(&self.tallies[quantity], residual) >= HARMFUL_GAIN)
    }

    /// Adds the block that follows the last one.
    pub(crate) fn add(&mut self, block: &Block) {
        self.tallies.iter_mut().chain(self.residuals.iter_mut().flatten()).for_each(|tally| tally.add(block));
        let values = (block.first + block.size() as u64) * self.tallies.len() as u64;
        self.blocks.take_if(|_| values > MOST_TRIAL_VALUES);
        self.blocks.iter_mut().for_each(|blocks| blocks.push(block.clone()));
    }

    /// How many doublings of the pilot this much work pays for, with their fits and the trial of the last.
    pub(crate) fn affordable_fits(&self, budget: f64) -> usize {
        if self.blocks.is_none() || self.samples() < FEWEST_TRIAL_SAMPLES {
            return 0;
        }
        let mut left = budget - self.trial_work();
        let is_affordable = |work: &f64| {
            left -= work;
            left >= 0.0
        };
        self.training.works().take_while(is_affordable).count()
    }

    fn trial_work(&self) -> f64 {
        self.samples() as f64 * self.training.trial_cost()
    }

    /// Doubles the pilot `fits` times, and tries the last control on the samples so far, none of which it has seen.
    /// Returns false if the time ran out first.
    pub(crate) fn fit(&mut self, session: &mut Session, fits: usize) -> Result<bool, Error> {
        let mut best = None;
        for work in self.training.works().take(fits).collect::<Vec<_>>() {
            let Some(fitted) = session.train(&mut self.training, work)? else { break };
            self.fitting += work;
            best = Some(fitted);
        }
        if let Some(fitted) = best {
            self.try_control(session, fitted)?;
        }
        Ok(!session.is_over())
    }

    /// Lets each quantity use this control if that pays, and none otherwise.
    fn try_control(&mut self, session: &mut Session, fitted: Fitted) -> Result<(), Error> {
        let work = self.trial_work();
        let Some(blocks) = &mut self.blocks else { return Ok(()) };
        let controlling = fitted.control().cost();
        let series = self.series.with_fitted(Some(fitted));
        session.add_control(&series, blocks, work)?;
        self.fitting += work;
        let residual = |quantity| {
            let mut tally = Tally::new(series.points, quantity, Role::Residual);
            blocks.iter().for_each(|block| tally.add(block));
            tally
        };
        let residuals = (0..self.tallies.len()).map(residual);

        // At best the error falls like 1/n, so a more expensive sample must lower it in proportion.
        let least_gain = LEAST_GAIN * (1.0 + controlling / self.solving);
        let if_it_pays = |(residual, plain)| Some(residual).filter(|residual| gain(plain, residual) > least_gain);
        self.residuals = residuals.zip(&self.tallies).map(if_it_pays).collect();
        let is_used = self.residuals.iter().any(Option::is_some);
        self.series = if is_used { series } else { series.with_fitted(None) };
        self.controlling = if is_used { controlling } else { 0.0 };
        Ok(())
    }

    /// `None` if no control was ever fitted.
    pub(crate) fn polynomial_summary(&self) -> Option<PolynomialSummary> {
        let quantities = || 0..self.tallies.len();
        let products = |i: usize| self.gain(i).and(self.series.polynomials()).map_or(0, |control| control.products(i));
        (self.training.size() > 0).then(|| PolynomialSummary {
            products: quantities().map(products).collect(),
            gains: quantities().map(|quantity| self.gain(quantity).unwrap_or(1.0)).collect(),
            pilot_samples: self.training.size(),
            work: self.fitting,
        })
    }
}

/// What the samples say once the control is subtracted.
fn controlled(plain: &Tally, residual: &Tally) -> Moments {
    let unseen = UNSEEN_CHANGE * plain.moments.deviation / plain.samples();
    let beyond = BEYOND_REACH * residual.moments.reach / plain.samples();
    let tail = TAIL_SHARE * plain.moments.tail_error;
    Moments { standard_error: residual.moments.standard_error.max(unseen).max(tail).max(beyond), ..residual.moments }
}

/// The standard error without the control over that with it. Zero if neither has any, or if the control overflows.
fn gain(plain: &Tally, residual: &Tally) -> f64 {
    let gain = plain.moments.standard_error / controlled(plain, residual).standard_error;
    if gain.is_finite() && residual.moments.mean.is_finite() { gain } else { 0.0 }
}
