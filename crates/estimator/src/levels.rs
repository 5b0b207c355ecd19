//! The terms of the multilevel sum, and the ways to improve it.

use std::sync::Arc;

use sampler::{ControlMean, Error, ModelError, Points, Series, Term, streams};

use crate::bias::WINDOW;
use crate::level_info::{LevelInfo, MOST_LEVELS, growth};
use crate::outcome::Cause;
use crate::session::{Extension, Session};
use crate::settings::Method;
use crate::tally::{Role, Tally};
use crate::term::SampledTerm;

/// The fewest samples of the first term, which has the largest variance.
const FEWEST_FIRST_SAMPLES: usize = 32;
/// The fewest samples of a difference.
pub(crate) const FEWEST_DIFFERENCE_SAMPLES: usize = 8;
/// A few samples mostly miss the rare large values, and then understate both mean and variance. So the first term and
/// the differences get at least this many samples per unit of [`Tally::relative_variance`].
const FIRST_SAMPLES_PER_VARIANCE: f64 = 200.0;
const DIFFERENCE_SAMPLES_PER_VARIANCE: f64 = 12.0;
/// The most that the relative variance of the first term counts for.
const MOST_FIRST_VARIANCE: f64 = 100.0;
/// The most that the relative variance of the first difference counts for. It speaks for the finer differences too.
const MOST_DIFFERENCE_VARIANCE: f64 = 8.0;
/// A difference below this share of the first term's size is rounding noise.
const ROUNDING_SHARE: f64 = 1e-10;
/// On fewer unknowns than this over their degree, the errors of successive levels can agree by accident.
const FEWEST_UNKNOWNS: usize = 100;
/// From this level on, a mesh is believed however few unknowns it has.
const TRUSTED_LEVEL: usize = 8;
/// From this many unknowns on, one difference is evidence enough, with a wider margin.
const AMPLE_UNKNOWNS: usize = 5000;

/// A large mesh gets up to this many samples before a finer one is built on their evidence.
const CONFIRMING_SAMPLES: u64 = 32;

/// The best mean of the control variate so far.
pub(crate) struct Quadrature {
    pub(crate) mean: ControlMean,
    pub(crate) refinement: usize,
    /// Whether there is no better rule.
    pub(crate) is_final: bool,
}

/// The multilevel sum as it stands.
pub(crate) struct Levels<'a> {
    method: &'a Method,
    pub(crate) terms: Vec<SampledTerm>,
    pub(crate) quadrature: Option<Quadrature>,
    /// Why there will be no finer level, once that is known.
    pub(crate) end: Option<Cause>,
    /// Whether the finest level has no discretisation error.
    pub(crate) is_exact: bool,
}

impl<'a> Levels<'a> {
    /// The first term, with its first samples.
    pub(crate) fn start(session: &mut Session, method: &'a Method) -> Result<Self, Error> {
        let mut levels = Self { method, terms: Vec::new(), quadrature: None, end: None, is_exact: false };
        let index = method.first_level;
        let mut term = Term::single(index);
        if let Some(control) = &method.control {
            let mean = control.mean(0)?.ok_or_else(|| Error::Setting("the control variate has no mean".into()))?;
            levels.quadrature = Some(Quadrature { mean, refinement: 0, is_final: false });
            term = Term::controlled(index, control.projection().clone());
        }
        levels.push(session, term)?;
        match levels.end {
            _ if !levels.terms.is_empty() => Ok(levels),
            Some(Cause::Time) => Err(ModelError::OutOfTime.into()),
            _ => Err(Error::NoSuchLevel(index)),
        }
    }

    pub(crate) fn finest(&self) -> &LevelInfo {
        &self.terms[self.terms.len() - 1].level
    }

    pub(crate) fn infos(&self) -> Vec<&LevelInfo> {
        self.terms.iter().map(|term| &term.level).collect()
    }

    /// Whether the levels are too few or too coarse for their differences to be believed.
    pub(crate) fn lack_evidence(&self, session: &Session) -> bool {
        let LevelInfo { unknowns, degree, index, .. } = *self.finest();
        let has_meshes = unknowns > 0 || session.model.max_unknowns().is_some();
        let is_coarse = degree.max(1) * unknowns < FEWEST_UNKNOWNS;
        let needed = if unknowns >= AMPLE_UNKNOWNS { 2 } else { 3 };
        self.terms.len() < needed || (has_meshes && is_coarse && index < TRUSTED_LEVEL)
    }

    /// The points per replicate below which the terms' error bars are not believed.
    pub(crate) fn fewest_points(&self) -> Vec<u64> {
        let first = &self.terms[0].tallies;
        let of_values = first.iter().map(Tally::relative_variance).fold(0.0, f64::max).min(MOST_FIRST_VARIANCE);
        let differences = self.terms.get(1).into_iter().flat_map(|term| term.tallies.iter().zip(first));
        let of_differences = differences
            .filter(|(difference, first)| difference.size() > ROUNDING_SHARE * first.size())
            .map(|(difference, _)| difference.relative_variance())
            .fold(0.0, f64::max)
            .min(MOST_DIFFERENCE_VARIANCE);
        let fewest = |(k, term): (usize, &SampledTerm)| {
            let samples = match k {
                0 => FIRST_SAMPLES_PER_VARIANCE * of_values,
                _ => DIFFERENCE_SAMPLES_PER_VARIANCE * of_values.max(of_differences),
            };
            (samples as u64)
                .max(term.fewest_samples())
                .div_ceil(term.replicates())
                .next_power_of_two()
                .max(term.points())
        };
        self.terms.iter().enumerate().map(fewest).collect()
    }

    /// Twice the points on the last two differences, if that is far cheaper than building another mesh. Better known,
    /// they may show that none is needed.
    pub(crate) fn confirming_points(&self) -> Option<Vec<u64>> {
        let has_few_samples =
            |k: usize| k > 0 && k + 2 >= self.terms.len() && self.terms[k].samples() < CONFIRMING_SAMPLES;
        let is_possible = self.finest().unknowns >= AMPLE_UNKNOWNS && self.terms[0].replicates() > 1;
        let points = |k: usize| self.terms[k].points() << u32::from(has_few_samples(k));
        (is_possible && has_few_samples(self.terms.len() - 1)).then(|| (0..self.terms.len()).map(points).collect())
    }

    /// Twice the points on whichever of the last differences has the most `noise` for its work, if any may grow.
    pub(crate) fn settling_points(&self, noise: impl Fn(usize) -> f64) -> Option<Vec<u64>> {
        let profit = |&k: &usize| noise(k) / (self.terms[k].cost() * self.terms[k].samples() as f64);
        let recent =
            (1..self.terms.len()).rev().take(WINDOW).filter(|&k| self.terms[k].points() < self.terms[k].most_points());
        let best = recent.max_by(|a, b| profit(a).total_cmp(&profit(b)))?;
        Some((0..self.terms.len()).map(|k| self.terms[k].points() << u32::from(k == best)).collect())
    }

    /// Adds the next level with its first samples, or notes why that cannot be.
    pub(crate) fn refine(&mut self, session: &mut Session) -> Result<(), Error> {
        let LevelInfo { index, cost, .. } = *self.finest();
        if self.terms.len() == MOST_LEVELS {
            self.end = Some(Cause::Levels);
        } else if !session.has_time_for_level(cost, growth(&self.infos(), |level| level.cost)) {
            self.end = Some(Cause::Time);
        } else {
            self.push(session, Term::difference(index + 1))?;
        }
        Ok(())
    }

    /// Adds a term with its first samples, or notes why that cannot be.
    fn push(&mut self, session: &mut Session, term: Term) -> Result<(), Error> {
        let Some(level) = LevelInfo::of(session, term.level)? else {
            self.end = Some(if session.has_lost_level { Cause::Time } else { Cause::Levels });
            return Ok(());
        };
        let settings = session.settings;
        let is_first = self.terms.is_empty();
        let is_random = session.model.dimension() > 0;
        let replicates = if is_random { settings.replicates } else { 1 };
        let cost = term.cost(session.model)?;
        let fewest = if is_first { FEWEST_FIRST_SAMPLES } else { FEWEST_DIFFERENCE_SAMPLES };
        let count = if is_random { session.first_points(cost, replicates, fewest) } else { 1 };

        let points = Points::new(settings.points, settings.seed, streams::means(term.level), replicates);
        let importance = &self.method.importance;
        let role = |quantity| match is_first {
            true if self.quadrature.is_none() && importance.weight_controls(quantity) => Role::FirstWithWeightControl,
            true => Role::First,
            false => Role::Difference,
        };
        let roles: Vec<Role> = (0..settings.quantities.len()).map(role).collect();
        let series = Series::new(term, points, importance.clone());
        let mut term =
            SampledTerm::new(session.model, level, Arc::clone(&series), &roles, self.method.fits_polynomials)?;
        if session.fetch_first(&series, count, !is_first, |block| term.add(block))? {
            self.is_exact = term.level.is_exact(session)?;
            self.end = self.is_exact.then_some(Cause::Levels);
            self.terms.push(term);
        } else {
            self.end = Some(Cause::Time);
        }
        Ok(())
    }

    /// Brings the terms to these points per replicate. Returns false if the time ran out first.
    pub(crate) fn sample(&mut self, session: &mut Session, points: &[u64]) -> Result<bool, Error> {
        let extension =
            |(term, &to): (&SampledTerm, &u64)| Extension { series: Arc::clone(&term.series), from: term.points(), to };
        let extensions: Vec<Extension> = self.terms.iter().zip(points).map(extension).collect();
        session.fetch_more(&extensions, |position, block| self.terms[position].add(block))
    }

    /// Takes the next rule for the control's mean.
    pub(crate) fn refine_quadrature(&mut self) -> Result<(), Error> {
        if let (Some(control), Some(quadrature)) = (&self.method.control, &mut self.quadrature) {
            match control.mean(quadrature.refinement + 1)? {
                Some(mean) => *quadrature = Quadrature { mean, refinement: quadrature.refinement + 1, is_final: false },
                None => quadrature.is_final = true,
            }
        }
        Ok(())
    }
}
