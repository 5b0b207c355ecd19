//! What the budget allows, judged from the levels so far.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::allocation::allocate;
use crate::level_info::{MOST_LEVELS, growth};
use crate::levels::{FEWEST_DIFFERENCE_SAMPLES, Levels};
use crate::outcome::Cause;
use crate::quantity::{Aim, QuantityState, candidates};
use crate::session::{BUILD_SAMPLES, Session};

/// No quantity is given up before this much work, some tenths of a second: the forecast and the estimate that the
/// user gets instead are both the better for it.
const LEAST_WORK: f64 = 3e8;
/// No estimate takes more work: some months of one core.
const MOST_WORK: f64 = 1e16;
/// A tolerance is hopeless if one this many times as loose is out of reach too.
const MARGIN: f64 = 2.0;
/// A mean counts as zero once its error is this share of the quantity's size, before and after `LEAST_WORK` is spent.
const ZERO_ERROR_EARLY: f64 = 1e-4;
const ZERO_ERROR_LATE: f64 = 3e-3;
/// A relative tolerance is forecast for a mean that is this many errors larger than its estimate.
const MEAN_ALLOWANCE: f64 = 3.0;
/// The search for a reachable tolerance tightens it by this factor at a time, in fewer than `SEARCH_STEPS` steps.
const SEARCH_FACTOR: f64 = 0.8;
const SEARCH_STEPS: i32 = 200;
/// It takes this many differences to tell the bias's decay. Until then it is hoped to be at least `HOPED_DECAY`.
const DIFFERENCES_FOR_DECAY: usize = 3;
const HOPED_DECAY: f64 = 4.0;
/// A measured decay counts as at least this, so that the number of levels needed is finite.
const SLOWEST_DECAY: f64 = 1.1;

/// The outlook for one quantity.
pub(crate) struct Forecast<'a> {
    pub(crate) session: &'a Session<'a>,
    pub(crate) levels: &'a Levels<'a>,
    pub(crate) state: &'a QuantityState,
}

impl Forecast<'_> {
    /// Why no more work should go into this quantity, if none should.
    pub(crate) fn hopeless(&self) -> Option<Cause> {
        let QuantityState { request, mean, .. } = *self.state;
        let rmse = self.state.rmse();
        let is_early = self.session.spent() < LEAST_WORK;
        let zero_error = if is_early { ZERO_ERROR_EARLY } else { ZERO_ERROR_LATE };
        if self.state.is_relative_to_zero(zero_error) {
            return Some(Cause::ZeroMean);
        }
        if is_early { None } else { self.obstacle(MARGIN * request.at(mean.abs() + MEAN_ALLOWANCE * rmse)) }
    }

    /// The tightest tolerance that is expected to be within reach, or has been. The forecasts are hopeful, hence the margin.
    pub(crate) fn reachable(&self) -> f64 {
        let rmse = self.state.rmse();
        let tolerances = (1..SEARCH_STEPS).map(|step| rmse * SEARCH_FACTOR.powi(step));
        let within_reach = |&tolerance: &f64| tolerance > self.state.tolerance() && self.obstacle(tolerance).is_none();
        let tightest = tolerances.take_while(within_reach).last().unwrap_or(rmse);
        (MARGIN * tightest).min(rmse)
    }

    /// What is expected to keep `tolerance` out of reach.
    pub(crate) fn obstacle(&self, tolerance: f64) -> Option<Cause> {
        let Self { session, levels, state } = *self;
        let half = FRAC_1_SQRT_2 * tolerance;
        if levels.quadrature.as_ref().is_some_and(|rule| rule.is_final) && state.quadrature > half {
            return Some(Cause::Control);
        }
        if state.rounding > half {
            return Some(Cause::Rounding);
        }
        let refining = match self.refinement_work(half) {
            Ok(work) => work,
            Err(cause) => return Some(cause),
        };
        let sampling = allocate(session.settings.points, &candidates(levels, &[Aim { state, standard_error: half }]));
        let work = session.spent() + refining + sampling.work;
        if !sampling.suffices || work > MOST_WORK {
            return Some(Cause::Work);
        }
        (work > session.work_allowed()).then_some(Cause::Time)
    }

    /// The work of the levels that bring the bias down to `aim`.
    fn refinement_work(&self, aim: f64) -> Result<f64, Cause> {
        let bias = self.state.discretisation;
        let finest = self.levels.finest();
        let infos = self.levels.infos();
        if let Some(cause) = self.levels.end {
            return if bias.least > aim { Err(cause) } else { Ok(0.0) };
        }
        // Unresolved data may vanish from one level to the next.
        let excess = (bias.least - bias.unresolved) / aim;
        let decay = if infos.len() > DIFFERENCES_FOR_DECAY {
            bias.decay.max(SLOWEST_DECAY)
        } else {
            bias.decay.max(HOPED_DECAY)
        };
        let needed = if excess > 1.0 { (excess.ln() / decay.ln()).ceil() } else { 0.0 };
        let unknowns = finest.unknowns as f64 * growth(&infos, |level| level.unknowns as f64).powf(needed);
        let most_unknowns = self.session.model.max_unknowns().unwrap_or(usize::MAX);
        if unknowns > most_unknowns as f64 || needed + infos.len() as f64 > MOST_LEVELS as f64 {
            return Err(Cause::Levels);
        }
        let samples = if finest.unknowns > 0 { BUILD_SAMPLES } else { FEWEST_DIFFERENCE_SAMPLES as f64 };
        let growth = growth(&infos, |level| level.cost);
        Ok((1..=needed as i32).map(|step| samples * finest.cost * growth.powi(step)).sum())
    }
}
