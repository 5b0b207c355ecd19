//! What the budget allows, judged from the levels so far.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::Cause;
use crate::account::{Account, candidates};
use crate::allocation::allocate;
use crate::levels::{Levels, MOST_LEVELS, growth};
use crate::session::{BUILD_SAMPLES, Session};

/// No quantity is given up before this much work, some tenths of a second: the forecast and the estimate that the
/// user gets instead are both the better for it.
const PATIENCE: f64 = 3e8;
/// No estimate takes more work: some months of one core.
const MOST_WORK: f64 = 1e16;
/// A tolerance is hopeless if one this many times as loose is out of reach too.
const MARGIN: f64 = 2.0;
/// A mean counts as zero once its error is this share of the quantity's size; the second share holds after `PATIENCE`.
const ZERO: [f64; 2] = [1e-4, 3e-3];

/// The outlook for one quantity.
pub(crate) struct Forecast<'a> {
    pub(crate) session: &'a Session<'a>,
    pub(crate) levels: &'a Levels<'a>,
    pub(crate) account: &'a Account,
}

impl Forecast<'_> {
    /// Why no more work should go into this quantity, if none should.
    pub(crate) fn hopeless(&self) -> Option<Cause> {
        let Account { request, mean, size, .. } = *self.account;
        let (rmse, is_patient) = (self.account.rmse(), self.session.spent() < PATIENCE);
        if self.account.is_relative_to_zero() && rmse <= ZERO[usize::from(!is_patient)] * size {
            return Some(Cause::ZeroMean);
        }
        if is_patient { None } else { self.obstacle(MARGIN * request.at(mean.abs() + 3.0 * rmse)) }
    }

    /// The tightest tolerance that is expected to be within reach. The forecasts are hopeful, hence the margin.
    pub(crate) fn reachable(&self) -> f64 {
        let rmse = self.account.rmse();
        let tolerances = (1..200).map(|step| rmse * 0.8f64.powi(step));
        let within_reach =
            |&tolerance: &f64| tolerance > self.account.tolerance() && self.obstacle(tolerance).is_none();
        let tightest = tolerances.take_while(within_reach).last().unwrap_or(rmse);
        (MARGIN * tightest).min(1.1 * rmse / FRAC_1_SQRT_2)
    }

    /// What is expected to keep `tolerance` out of reach.
    pub(crate) fn obstacle(&self, tolerance: f64) -> Option<Cause> {
        let Self { session, levels, account } = *self;
        let half = FRAC_1_SQRT_2 * tolerance;
        if levels.quadrature.as_ref().is_some_and(|rule| rule.is_final) && account.quadrature > half {
            return Some(Cause::Control);
        }
        if account.rounding > half {
            return Some(Cause::Rounding);
        }
        let refining = match self.refining(half) {
            Ok(work) => work,
            Err(cause) => return Some(cause),
        };
        let sampling = allocate(session.settings.points, &candidates(levels, &[(account, half)]));
        let work = session.spent() + refining + sampling.work;
        if !sampling.suffices || work > MOST_WORK {
            return Some(Cause::Work);
        }
        (work > session.work_allowed()).then_some(Cause::Time)
    }

    /// The work of the levels that bring the bias down to `aim`.
    fn refining(&self, aim: f64) -> Result<f64, Cause> {
        let (bias, finest, facts) = (self.account.discretisation, self.levels.finest(), self.levels.facts());
        if let Some(cause) = self.levels.end {
            return if bias.least > aim { Err(cause) } else { Ok(0.0) };
        }
        // Unresolved data may vanish from one level to the next, and a rate takes three differences to tell.
        let excess = (bias.least - bias.unresolved) / aim;
        let decay = if facts.len() > 3 { bias.decay.max(1.1) } else { bias.decay.max(4.0) };
        let needed = if excess > 1.0 { (excess.ln() / decay.ln()).ceil() } else { 0.0 };
        let unknowns = finest.unknowns as f64 * growth(&facts, |level| level.unknowns as f64).powf(needed);
        let most_unknowns = self.session.model.max_unknowns().unwrap_or(usize::MAX);
        if unknowns > most_unknowns as f64 || needed + facts.len() as f64 > MOST_LEVELS as f64 {
            return Err(Cause::Levels);
        }
        let samples = if finest.unknowns > 0 { BUILD_SAMPLES } else { 8.0 };
        let growth = growth(&facts, |level| level.cost);
        Ok((1..=needed as i32).map(|step| samples * finest.cost * growth.powi(step)).sum())
    }
}
