//! Standard deviations, quantiles and exceedance probabilities, by a multilevel sum of quantile functions.
//!
//! Many samples on a coarse level give the shape, and fewer on each finer level tell how its quantiles move. They are
//! samples of their own, without weights: a change of measure that suits the mean starves one tail.

mod law;
mod layer;
mod reading;
mod transport;

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use sampler::{Error, Importance, Points, Series, Term};

use crate::allocation::{Candidate, allocate, norm};
use crate::levels::{Facts, MOST_LEVELS, growth};
use crate::session::{BUILD_SAMPLES, Session, doublings};
use crate::{Activity, Estimate};
use layer::Layer;
use reading::{Reading, Survey};
use transport::Frame;

const REPLICATES: usize = 16;
/// Streams from here on are no other stage's.
const STREAM: u64 = 2 << 32;
/// The fewest samples on the coarsest level and on the others, if the work allows; and the fewest in any case.
const FEWEST_SAMPLES: [usize; 2] = [8192, 16];
const FEWEST_DEAR_SAMPLES: usize = 64;
/// A layer keeps at most this many values in memory.
const MOST_VALUES: u64 = 1 << 22;
/// Distributions take at most this much work, some ten seconds of one core, or twice that of the means.
const MOST_WORK: f64 = 1e10;

/// Adds to `estimate` the distributions that are asked for.
pub(crate) fn add(session: &mut Session, first_level: usize, estimate: &mut Estimate) -> Result<(), Error> {
    let requests = &session.settings.quantities;
    let wanted: Vec<usize> = (0..requests.len()).filter(|&quantity| requests[quantity].wants_distribution()).collect();
    let mut surveys: Vec<Option<Survey>> = wanted.iter().map(|_| None).collect();
    if !wanted.is_empty() && session.model.dimension() > 0 {
        session.progress.activity = Activity::Distribution;
        let limit = session.spent() + MOST_WORK.max(2.0 * session.spent());
        let finest = estimate.levels.last().map_or(first_level, |level| level.level);
        let mut stack = Stack { session, wanted: &wanted, layers: Vec::new(), limit, may_refine: true };
        stack.start(first_level, finest)?;
        surveys = stack.improve()?;
    }
    for (&quantity, survey) in wanted.iter().zip(surveys) {
        let result = &mut estimate.quantities[quantity];
        let distribution = survey.map_or_else(|| reading::certain(&requests[quantity], result), |s| s.distribution());
        result.distribution = Some(distribution);
    }
    Ok(())
}

/// The layers, coarsest first.
struct Stack<'s, 'a> {
    session: &'s mut Session<'a>,
    wanted: &'s [usize],
    layers: Vec<Layer>,
    /// On the session's work.
    limit: f64,
    may_refine: bool,
}

impl<'a> Stack<'_, 'a> {
    /// Samples the first level, from `first` to `last`, that resembles the next.
    fn start(&mut self, first: usize, last: usize) -> Result<(), Error> {
        let (mut index, mut next) = (first, None);
        while index < last {
            next = self.layer(Term::difference(index + 1), FEWEST_SAMPLES[1], true)?;
            // A level that leaves too few samples within the budget is no better.
            let is_better = |next: &mut Layer| !next.is_alike() && 4096.0 * next.cost < self.limit;
            if next.take_if(is_better).is_none() {
                break;
            }
            index += 1;
        }
        let cost = Term::single(index).cost(self.session.model)?;
        let affordable = (0.05 * MOST_WORK.min(self.session.work_allowed()) / cost) as usize;
        let samples = affordable.clamp(FEWEST_DEAR_SAMPLES, FEWEST_SAMPLES[0]);
        self.layers = vec![self.layer(Term::single(index), samples, false)?.ok_or(Error::NoSuchLevel(index))?];
        self.layers.extend(next);
        Ok(())
    }

    /// A term's first samples. `None` if there is no such level, or no time.
    fn layer(&mut self, term: Term, fewest: usize, may_time_out: bool) -> Result<Option<Layer>, Error> {
        let Some(facts) = Facts::of(self.session, term.level)? else { return Ok(None) };
        let (settings, cost) = (self.session.settings, term.cost(self.session.model)?);
        let points = Points::new(settings.points, settings.seed, STREAM + term.level as u64, REPLICATES);
        let series = Series::new(term, points, Importance::None);
        let order = [(Arc::clone(&series), 0..self.session.first_points(cost, REPLICATES, fewest))];
        let mut layer = Layer::new(series, facts, cost, self.wanted);
        let is_whole = self.session.fetch(&order, may_time_out, |_, block| layer.append(block))?;
        Ok(is_whole.then_some(layer))
    }

    /// Adds samples and levels until every figure meets its target, or the budget is spent.
    fn improve(&mut self) -> Result<Vec<Option<Survey<'a>>>, Error> {
        let frames: Vec<Option<Frame>> =
            self.layers[0].columns.iter().map(|column| Frame::around(&column.fine)).collect();
        let mut has_time = true;
        loop {
            let is_exact = self.layers[self.layers.len() - 1].facts.is_exact(self.session)?;
            self.may_refine &= !is_exact;
            let requests = &self.session.settings.quantities;
            let survey = |(column, &quantity): (usize, &usize)| {
                Some(Survey::new(&requests[quantity], &self.layers, column, frames[column]?, is_exact))
            };
            let surveys: Vec<Option<Survey>> = self.wanted.iter().enumerate().map(survey).collect();
            let readings: Vec<&Reading> = surveys.iter().flatten().flat_map(|survey| &survey.readings).collect();
            if !has_time || readings.is_empty() {
                return Ok(surveys);
            }
            let is_biased = |reading: &&Reading| reading.bias.size > FRAC_1_SQRT_2 * reading.target;
            if self.may_refine && self.layers.len() < 3 {
                self.refine()?;
            } else if let Some(points) = self.allocate(&readings) {
                has_time = self.sample(&points)?;
            } else if self.may_refine && readings.iter().any(is_biased) {
                self.refine()?;
            } else {
                return Ok(surveys);
            }
        }
    }

    /// The next round's points per replicate, unless none are needed or they are too dear.
    fn allocate(&self, readings: &[&Reading]) -> Option<Vec<u64>> {
        let most_points = 1 << (MOST_VALUES / (REPLICATES * self.wanted.len()) as u64).max(1).ilog2();
        let with_stride = |stride: f64| {
            let aim = |reading: &Reading| {
                let error = norm(reading.standard_errors.iter().copied());
                (FRAC_1_SQRT_2 * reading.target.max(reading.bias.least)).max(error / stride).max(f64::MIN_POSITIVE)
            };
            let candidate = |(k, layer): (usize, &Layer)| Candidate {
                points: layer.points(),
                most_points,
                cost: layer.cost * REPLICATES as f64,
                errors: readings.iter().map(|reading| reading.standard_errors[k] / aim(reading)).collect(),
            };
            allocate(self.session.settings.points, &self.layers.iter().enumerate().map(candidate).collect::<Vec<_>>())
        };
        let is_affordable = |work: f64| work > 0.0 && self.session.spent() + work <= self.limit;
        [3.0, 1.2].into_iter().map(with_stride).find(|plan| is_affordable(plan.work)).map(|plan| plan.points)
    }

    /// Returns false if the time ran out.
    fn sample(&mut self, points: &[u64]) -> Result<bool, Error> {
        let (mut orders, mut owners) = (Vec::new(), Vec::new());
        for (position, (layer, &points)) in self.layers.iter().zip(points).enumerate() {
            orders.extend(doublings(&layer.series, layer.points(), points));
            owners.resize(orders.len(), position);
        }
        let has_time = self.session.fetch(&orders, true, |order, block| self.layers[owners[order]].append(block))?;
        self.layers.iter_mut().for_each(Layer::drop_unfinished);
        Ok(has_time)
    }

    fn refine(&mut self) -> Result<(), Error> {
        let facts: Vec<&Facts> = self.layers.iter().map(|layer| &layer.facts).collect();
        let (&Facts { index, cost, unknowns, .. }, growth) =
            (facts[facts.len() - 1], growth(&facts, |level| level.cost));
        let is_new = index >= self.session.progress.level && unknowns > 0;
        let work = growth * cost * (REPLICATES as f64 + if is_new { BUILD_SAMPLES } else { 0.0 });
        let is_affordable = facts.len() < 2 || self.session.spent() + work <= self.limit;
        let layer = if is_affordable && facts.len() < MOST_LEVELS && self.session.has_time_for_level(cost, growth) {
            self.layer(Term::difference(index + 1), FEWEST_SAMPLES[1], true)?
        } else {
            None
        };
        self.may_refine = layer.is_some();
        self.layers.extend(layer);
        Ok(())
    }
}
