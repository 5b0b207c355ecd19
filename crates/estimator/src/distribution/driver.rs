//! The loop for distributions: add samples and levels until every statistic meets its target.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use sampler::sums::norm;
use sampler::{Error, Importance, Points, Series, Term, streams};

use super::samples::TermSamples;
use super::sorted::{REPLICATES, Standardisation};
use super::statistics::{DistributionEstimate, StatisticEstimate, constant};
use crate::allocation::{Candidate, allocate};
use crate::effort::DistributionEffort;
use crate::level_info::{LevelInfo, MOST_LEVELS, growth};
use crate::observer::Activity;
use crate::outcome::Estimate;
use crate::session::{BUILD_SAMPLES, Extension, Session};
use crate::settings::Request;

/// The coarsest level starts with this many samples, or with as many as `FIRST_WORK_SHARE` of the work pays for, but
/// with no fewer than `FEWEST_FIRST_SAMPLES`.
const FIRST_SAMPLES: usize = 8192;
const FIRST_WORK_SHARE: f64 = 0.05;
const FEWEST_FIRST_SAMPLES: usize = 64;
/// The fewest samples of a difference.
const FEWEST_DIFFERENCE_SAMPLES: usize = 16;
/// The sum starts on a finer level only if the work allows this many samples there.
const FEWEST_AFFORDABLE: f64 = 4096.0;
/// The bias is judged from at least two differences, if the model has the levels.
const FEWEST_TERMS: usize = 3;
/// A round of samples aims to lower a standard error by at most the first of these factors that it can afford.
const REDUCTIONS: [f64; 2] = [3.0, 1.2];
/// A term keeps at most this many values in memory.
const MOST_VALUES: u64 = 1 << 22;
/// Distributions take at most this much work, some ten seconds of one core, or `WORK_RATIO` times that of the means.
const MOST_WORK: f64 = 1e10;
const WORK_RATIO: f64 = 2.0;
/// A tolerance below the usual one raises `MOST_WORK` in proportion, up to this factor.
const MOST_PATIENCE: f64 = 10.0;

/// Adds to `estimate` the distributions that are asked for.
pub(crate) fn add(session: &mut Session, first_level: usize, estimate: &mut Estimate) -> Result<(), Error> {
    let requests = &session.settings.quantities;
    let wanted: Vec<usize> = (0..requests.len()).filter(|&quantity| requests[quantity].wants_distribution()).collect();
    let mut distributions: Vec<Option<DistributionEstimate>> = wanted.iter().map(|_| None).collect();
    if !wanted.is_empty() && session.model.dimension() > 0 {
        session.progress.activity = Activity::Distribution;
        let tightening =
            |&quantity: &usize| Request::DISTRIBUTION_TOLERANCE / requests[quantity].distribution_tolerance;
        let patience = wanted.iter().map(tightening).fold(1.0, f64::max).min(MOST_PATIENCE);
        let limit = session.spent() + (patience * MOST_WORK).max(WORK_RATIO * session.spent());
        let finest = estimate.levels.last().map_or(first_level, |level| level.level);
        let mut sum = QuantileSum { session, wanted: &wanted, terms: Vec::new(), limit, may_refine: true };
        let mut effort = sum.start(first_level, finest)?;
        distributions = sum.improve()?;
        sum.terms.iter().for_each(|term| term.add_to(&mut effort));
        estimate.distribution_effort = Some(effort);
    }
    for (&quantity, found) in wanted.iter().zip(distributions) {
        let result = &mut estimate.quantities[quantity];
        let distribution = found.map_or_else(|| constant(&requests[quantity], result), |found| found.distribution());
        result.distribution = Some(distribution);
    }
    Ok(())
}

/// The multilevel sum of quantile functions, as it stands.
struct QuantileSum<'s, 'a> {
    session: &'s mut Session<'a>,
    /// The indices of the quantities whose distribution is wanted.
    wanted: &'s [usize],
    /// The terms, coarsest first.
    terms: Vec<TermSamples>,
    /// The most work that the session may have spent in all.
    limit: f64,
    may_refine: bool,
}

impl<'a> QuantileSum<'_, 'a> {
    /// Samples the first level, from `first` to `last`, that resembles the next. Returns what finding it took.
    fn start(&mut self, first: usize, last: usize) -> Result<DistributionEffort, Error> {
        let mut effort = DistributionEffort::default();
        let mut index = first;
        let mut next = None;
        while index < last {
            next = self.first_samples(Term::difference(index + 1), FEWEST_DIFFERENCE_SAMPLES, true)?;
            // A level that leaves too few samples within the budget is no better.
            let is_better = |next: &mut TermSamples| !next.is_alike() && FEWEST_AFFORDABLE * next.cost < self.limit;
            let Some(discarded) = next.take_if(is_better) else { break };
            discarded.add_to(&mut effort);
            index += 1;
        }
        let cost = Term::single(index).cost(self.session.model)?;
        let affordable = (FIRST_WORK_SHARE * MOST_WORK.min(self.session.work_allowed()) / cost) as usize;
        let samples = affordable.clamp(FEWEST_FIRST_SAMPLES, FIRST_SAMPLES);
        self.terms = vec![self.first_samples(Term::single(index), samples, false)?.ok_or(Error::NoSuchLevel(index))?];
        self.terms.extend(next);
        Ok(effort)
    }

    /// A term's first samples. `None` if there is no such level, or no time.
    fn first_samples(&mut self, term: Term, fewest: usize, may_time_out: bool) -> Result<Option<TermSamples>, Error> {
        let Some(level) = LevelInfo::of(self.session, term.level)? else { return Ok(None) };
        let settings = self.session.settings;
        let cost = term.cost(self.session.model)?;
        let points = Points::new(settings.points, settings.seed, streams::distributions(term.level), REPLICATES);
        let series = Series::new(term, points, Importance::None);
        let count = self.session.first_points(cost, REPLICATES, fewest);
        let mut samples = TermSamples::new(Arc::clone(&series), level, cost, self.wanted);
        let is_whole = self.session.fetch_first(&series, count, may_time_out, |block| samples.append(block))?;
        Ok(is_whole.then_some(samples))
    }

    /// Adds samples and levels until every statistic meets its target, or the budget is spent.
    fn improve(&mut self) -> Result<Vec<Option<DistributionEstimate<'a>>>, Error> {
        let standardisations: Vec<Option<Standardisation>> =
            self.terms[0].columns.iter().map(|column| Standardisation::around(&column.fine)).collect();
        let mut has_time = true;
        loop {
            let is_exact = self.terms[self.terms.len() - 1].level.is_exact(self.session)?;
            self.may_refine &= !is_exact;
            let requests = &self.session.settings.quantities;
            let estimate = |(column, &quantity): (usize, &usize)| {
                let standardisation = standardisations[column]?;
                Some(DistributionEstimate::new(&requests[quantity], &self.terms, column, standardisation, is_exact))
            };
            let distributions: Vec<Option<DistributionEstimate>> =
                self.wanted.iter().enumerate().map(estimate).collect();
            let statistics: Vec<&StatisticEstimate> =
                distributions.iter().flatten().flat_map(|found| &found.statistics).collect();
            if !has_time || statistics.is_empty() {
                return Ok(distributions);
            }
            let is_biased = |statistic: &&StatisticEstimate| statistic.bias.size > FRAC_1_SQRT_2 * statistic.target;
            if self.may_refine && self.terms.len() < FEWEST_TERMS {
                self.refine()?;
            } else if let Some(points) = self.allocate(&statistics) {
                has_time = self.sample(&points)?;
            } else if self.may_refine && statistics.iter().any(is_biased) {
                self.refine()?;
            } else {
                return Ok(distributions);
            }
        }
    }

    /// The next round's points per replicate, unless none are needed or they are too expensive.
    fn allocate(&self, statistics: &[&StatisticEstimate]) -> Option<Vec<u64>> {
        let most_points = 1 << (MOST_VALUES / (REPLICATES * self.wanted.len()) as u64).max(1).ilog2();
        let with_reduction = |reduction: f64| {
            let aim = |statistic: &StatisticEstimate| {
                let error = norm(statistic.standard_errors.iter().copied());
                (FRAC_1_SQRT_2 * statistic.target.max(statistic.bias.least))
                    .max(error / reduction)
                    .max(f64::MIN_POSITIVE)
            };
            let candidate = |(k, term): (usize, &TermSamples)| Candidate {
                points: term.points(),
                most_points,
                cost: term.cost * REPLICATES as f64,
                errors: statistics.iter().map(|statistic| statistic.standard_errors[k] / aim(statistic)).collect(),
            };
            allocate(self.session.settings.points, &self.terms.iter().enumerate().map(candidate).collect::<Vec<_>>())
        };
        let is_affordable = |work: f64| work > 0.0 && self.session.spent() + work <= self.limit;
        REDUCTIONS.into_iter().map(with_reduction).find(|plan| is_affordable(plan.work)).map(|plan| plan.points)
    }

    /// Brings the terms to these points per replicate. Returns false if the time ran out.
    fn sample(&mut self, points: &[u64]) -> Result<bool, Error> {
        let extension =
            |(term, &to): (&TermSamples, &u64)| Extension { series: Arc::clone(&term.series), from: term.points(), to };
        let extensions: Vec<Extension> = self.terms.iter().zip(points).map(extension).collect();
        let has_time = self.session.fetch_more(&extensions, |position, block| self.terms[position].append(block))?;
        self.terms.iter_mut().for_each(TermSamples::drop_unfinished);
        Ok(has_time)
    }

    /// Adds the next level with its first samples, if the work and the time allow.
    fn refine(&mut self) -> Result<(), Error> {
        let levels: Vec<&LevelInfo> = self.terms.iter().map(|term| &term.level).collect();
        let LevelInfo { index, cost, unknowns, .. } = *levels[levels.len() - 1];
        let growth = growth(&levels, |level| level.cost);
        let is_new = index >= self.session.progress.level && unknowns > 0;
        let work = growth * cost * (REPLICATES as f64 + if is_new { BUILD_SAMPLES } else { 0.0 });
        let is_affordable = levels.len() < 2 || self.session.spent() + work <= self.limit;
        let term = if is_affordable && levels.len() < MOST_LEVELS && self.session.has_time_for_level(cost, growth) {
            self.first_samples(Term::difference(index + 1), FEWEST_DIFFERENCE_SAMPLES, true)?
        } else {
            None
        };
        self.may_refine = term.is_some();
        self.terms.extend(term);
        Ok(())
    }
}
