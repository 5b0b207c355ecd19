//! The terms of the multilevel sum, and the ways to improve it.

use std::sync::Arc;

use sampler::{ControlMean, Error, ErrorEstimate, Level, Points, Series, Term};

use crate::session::{Session, doublings};
use crate::tally::{Role, Tally};
use crate::{Cause, Method};

/// The fewest samples of the first term, which has the largest variance, and of the others.
const FEWEST_SAMPLES: [usize; 2] = [32, 8];
/// A few samples mostly miss the rare large values, and then understate both mean and variance. So the terms get at
/// least this many samples per unit of [`Tally::spikiness`], which counts up to `MOST_SPIKINESS` if it
/// is that of the first term, or of the first difference. The latter speaks for the finer ones.
const SAMPLES_PER_SPIKINESS: [f64; 2] = [200.0, 12.0];
const MOST_SPIKINESS: [f64; 2] = [100.0, 8.0];
/// No term gets more samples: they take some 25 GB of the store.
const MOST_SAMPLES: u64 = 1 << 30;
/// A model whose errors have not come down after this many levels does not converge.
pub(crate) const MOST_LEVELS: usize = 200;
/// On fewer unknowns than this, the errors of successive levels can agree by accident.
const FEWEST_UNKNOWNS: usize = 100;
/// From this many unknowns on, one difference is evidence enough, with a wider margin.
const AMPLE_UNKNOWNS: usize = 5000;

/// A large mesh gets up to this many samples before a finer one is built on their word.
const SECOND_LOOK_SAMPLES: u64 = 32;

/// What a level says about itself.
#[derive(Clone)]
pub(crate) struct Facts {
    pub(crate) index: usize,
    pub(crate) unknowns: usize,
    /// Of one evaluation.
    pub(crate) cost: f64,
    /// One per quantity, if the model has them.
    pub(crate) estimates: Option<Vec<ErrorEstimate>>,
}

impl Facts {
    /// Builds the level. `None` if the model has no such level.
    pub(crate) fn of(session: &mut Session, index: usize) -> Result<Option<Self>, Error> {
        let quantities = session.model.quantities();
        session.build(index, |level: &dyn Level| {
            let (cost, estimates) = (level.cost(), level.error_estimates()?);
            if !(cost.is_finite() && cost >= 0.0) {
                return Err(Error::Setting(format!("level {index} gives {cost} as its cost")));
            }
            let is_valid = |e: &ErrorEstimate| e.signed.is_finite() && (e.magnitude + e.unresolved).is_finite();
            if estimates.as_ref().is_some_and(|all| all.len() != quantities || !all.iter().all(is_valid)) {
                return Err(Error::Setting(format!("level {index} needs one finite error estimate per quantity")));
            }
            Ok(Self { index, unknowns: level.unknowns(), cost, estimates })
        })
    }

    /// Whether the model promises that this level has no bias.
    pub(crate) fn is_exact(&self, session: &Session) -> Result<bool, Error> {
        Ok(session.model.last_level_is_exact() && session.model.level(self.index + 1)?.is_none())
    }
}

/// The factor per level by which `size` has grown of late.
pub(crate) fn growth(levels: &[&Facts], size: impl Fn(&Facts) -> f64) -> f64 {
    match levels[levels.len().saturating_sub(3)..] {
        [first, .., last] if size(first) > 0.0 => {
            (size(last) / size(first)).powf(1.0 / (last.index - first.index) as f64)
        }
        _ => 4.0,
    }
    .max(1.0)
}

/// One term: the first level, or a level less the one before.
pub(crate) struct Rung {
    pub(crate) facts: Facts,
    /// Of one sample.
    pub(crate) cost: f64,
    /// One per quantity.
    pub(crate) tallies: Vec<Tally>,
    series: Arc<Series>,
}

impl Rung {
    /// Per replicate.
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
}

/// The best mean of the control variate so far.
pub(crate) struct Quadrature {
    pub(crate) mean: ControlMean,
    pub(crate) refinement: usize,
    /// Whether there is no better one.
    pub(crate) is_final: bool,
}

/// The multilevel sum as it stands.
pub(crate) struct Levels<'a> {
    method: &'a Method,
    pub(crate) rungs: Vec<Rung>,
    pub(crate) quadrature: Option<Quadrature>,
    /// Why there will be no finer level, once that is known.
    pub(crate) end: Option<Cause>,
    pub(crate) is_exact: bool,
}

impl<'a> Levels<'a> {
    /// The first term, with its first samples.
    pub(crate) fn start(session: &mut Session, method: &'a Method) -> Result<Self, Error> {
        let mut levels = Self { method, rungs: Vec::new(), quadrature: None, end: None, is_exact: false };
        let index = method.first_level;
        let mut term = Term::single(index);
        if let Some(control) = &method.control {
            let mean = control.mean(0)?.ok_or_else(|| Error::Setting("the control variate has no mean".into()))?;
            levels.quadrature = Some(Quadrature { mean, refinement: 0, is_final: false });
            term = Term::controlled(index, control.projection().clone());
        }
        levels.push(session, term)?;
        if levels.rungs.is_empty() { Err(Error::NoSuchLevel(index)) } else { Ok(levels) }
    }

    pub(crate) fn finest(&self) -> &Facts {
        &self.rungs[self.rungs.len() - 1].facts
    }

    pub(crate) fn facts(&self) -> Vec<&Facts> {
        self.rungs.iter().map(|rung| &rung.facts).collect()
    }

    /// Whether the levels are too few or too coarse for their differences to be believed.
    pub(crate) fn lack_evidence(&self, session: &Session) -> bool {
        let Facts { unknowns, index, .. } = *self.finest();
        let has_meshes = unknowns > 0 || session.model.max_unknowns().is_some();
        let needed = if unknowns >= AMPLE_UNKNOWNS { 2 } else { 3 };
        self.rungs.len() < needed || (has_meshes && unknowns < FEWEST_UNKNOWNS && index < 8)
    }

    /// The points per replicate below which the terms' error bars are not believed.
    pub(crate) fn fewest_points(&self) -> Vec<u64> {
        let first = &self.rungs[0].tallies;
        let of_values = first.iter().map(Tally::spikiness).fold(0.0, f64::max).min(MOST_SPIKINESS[0]);
        let differences = self.rungs.get(1).into_iter().flat_map(|rung| rung.tallies.iter().zip(first));
        let above_rounding = differences.filter(|(difference, first)| difference.size() > 1e-10 * first.size());
        let of_differences = above_rounding.map(|pair| pair.0.spikiness()).fold(0.0, f64::max).min(MOST_SPIKINESS[1]);
        let spikiness = [of_values, of_values.max(of_differences)];
        let fewest = |(k, rung): (usize, &Rung)| {
            let samples = (SAMPLES_PER_SPIKINESS[k.min(1)] * spikiness[k.min(1)]) as u64;
            samples.div_ceil(rung.replicates()).next_power_of_two().max(rung.points())
        };
        self.rungs.iter().enumerate().map(fewest).collect()
    }

    /// Twice the points on the last two differences, if that is far cheaper than building another mesh. Better known,
    /// they may show that none is needed.
    pub(crate) fn second_look(&self) -> Option<Vec<u64>> {
        let is_thin = |k: usize| k > 0 && k + 2 >= self.rungs.len() && self.rungs[k].samples() < SECOND_LOOK_SAMPLES;
        let is_possible = self.finest().unknowns >= AMPLE_UNKNOWNS && self.rungs[0].replicates() > 1;
        let points = |k: usize| self.rungs[k].points() << u32::from(is_thin(k));
        (is_possible && is_thin(self.rungs.len() - 1)).then(|| (0..self.rungs.len()).map(points).collect())
    }

    /// Adds the next level with its first samples, or notes why that cannot be.
    pub(crate) fn refine(&mut self, session: &mut Session) -> Result<(), Error> {
        let Facts { index, cost, .. } = *self.finest();
        if self.rungs.len() == MOST_LEVELS {
            self.end = Some(Cause::Levels);
        } else if !session.has_time_for_level(cost, growth(&self.facts(), |level| level.cost)) {
            self.end = Some(Cause::Time);
        } else {
            self.push(session, Term::difference(index + 1))?;
        }
        Ok(())
    }

    fn push(&mut self, session: &mut Session, term: Term) -> Result<(), Error> {
        let Some(facts) = Facts::of(session, term.level)? else {
            self.end = Some(Cause::Levels);
            return Ok(());
        };
        let (settings, is_first, is_random) = (session.settings, self.rungs.is_empty(), session.model.dimension() > 0);
        let replicates = if is_random { settings.replicates } else { 1 };
        let cost = term.cost(session.model)?;
        let fewest = FEWEST_SAMPLES[usize::from(!is_first)];
        let count = if is_random { session.first_points(cost, replicates, fewest) } else { 1 };

        let points = Points::new(settings.points, settings.seed, term.level as u64, replicates);
        let importance = &self.method.importance;
        let role = |quantity| match is_first {
            true if self.quadrature.is_none() && importance.weight_controls(quantity) => Role::FirstWithWeightControl,
            true => Role::First,
            false => Role::Difference,
        };
        let tally = |quantity| Tally::new(points, quantity, role(quantity));
        let mut tallies: Vec<Tally> = (0..settings.quantities.len()).map(tally).collect();
        let series = Series::new(term, points, importance.clone());
        let order = [(Arc::clone(&series), 0..count)];
        if session.fetch(&order, !is_first, |_, block| tallies.iter_mut().for_each(|tally| tally.add(block)))? {
            self.is_exact = facts.is_exact(session)?;
            self.end = self.is_exact.then_some(Cause::Levels);
            self.rungs.push(Rung { facts, cost, tallies, series });
        } else {
            self.end = Some(Cause::Time);
        }
        Ok(())
    }

    /// Brings the terms to these points per replicate. Returns false if the time ran out first.
    pub(crate) fn sample(&mut self, session: &mut Session, points: &[u64]) -> Result<bool, Error> {
        let (mut orders, mut owners) = (Vec::new(), Vec::new());
        for (position, (rung, &points)) in self.rungs.iter().zip(points).enumerate() {
            orders.extend(doublings(&rung.series, rung.points(), points));
            owners.resize(orders.len(), position);
        }
        session.fetch(&orders, true, |order, block| {
            self.rungs[owners[order]].tallies.iter_mut().for_each(|tally| tally.add(block));
        })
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
