//! The loop: add samples, levels and quadrature nodes until the errors fit.

use std::f64::consts::FRAC_1_SQRT_2;

use sampler::{Error, Sampler};

use crate::account::{Account, candidates};
use crate::allocation::allocate;
use crate::forecast::Forecast;
use crate::levels::Levels;
use crate::session::Session;
use crate::{
    Activity, Cause, ControlSummary, Estimate, LevelSummary, Method, Observer, QuantityEstimate, Settings, Shortfall,
    distribution,
};

/// One round of samples aims to lower a standard error by at most this factor, as its estimate may be far off.
const STRIDE: f64 = 4.0;
/// A little less than `1/√2`: under a skewed distribution the sampling error tends to one side, as the bias does.
const SAMPLING_SHARE: f64 = 0.65;
/// The control's mean may take this share of the error, since quadrature nodes are cheap.
const QUADRATURE_SHARE: f64 = 0.05;

enum Step {
    /// To these points per replicate.
    Sample(Vec<u64>),
    Refine,
    RefineQuadrature,
    Stop,
}

/// Adds samples and levels until variance and squared bias each fit half the squared tolerance, for every quantity.
///
/// A tolerance out of reach is no error: the estimate then says how far it got, and why. Samples come from the
/// sampler's store where it has them, and go there otherwise.
pub fn estimate(
    sampler: &Sampler,
    settings: &Settings,
    method: &Method,
    observer: &dyn Observer,
) -> Result<Estimate, Error> {
    settings.check(sampler.model())?;
    let session = &mut Session::new(sampler, settings, observer);
    session.progress.activity = Activity::Sampling;
    let mut levels = Levels::start(session, method)?;
    let mut has_time = true;
    let accounts = loop {
        let account = |quantity| Account::new(session, &levels, quantity);
        let accounts = (0..settings.quantities.len()).map(account).collect::<Result<Vec<_>, _>>()?;
        let errors = accounts.iter().map(|account| account.rmse() / account.tolerance());
        session.progress.error = errors.filter(|error| error.is_finite()).reduce(f64::max);
        match if has_time { next_step(session, &levels, &accounts) } else { Step::Stop } {
            Step::Sample(points) => has_time = levels.sample(session, &points)?,
            Step::Refine => levels.refine(session)?,
            Step::RefineQuadrature => levels.refine_quadrature()?,
            Step::Stop => break accounts,
        }
    };
    let mut estimate = summarise(session, method, &levels, &accounts, has_time);
    distribution::add(session, method.first_level, &mut estimate)?;
    estimate.timed_out |= session.timed_out;
    Ok(estimate)
}

/// Keeps the sampling error abreast of the bias on the way down, so that the estimate is balanced wherever it stops.
fn next_step(session: &Session, levels: &Levels, accounts: &[Account]) -> Step {
    let may_refine = levels.end.is_none();
    if may_refine && levels.lack_evidence(session) {
        return Step::Refine;
    }
    let fewest = levels.fewest_points();
    if levels.rungs.iter().zip(&fewest).any(|(rung, &fewest)| rung.points() < fewest) {
        return Step::Sample(fewest);
    }
    let has_hope = |account: &&Account| Forecast { session, levels, account }.hopeless().is_none();
    let open: Vec<&Account> = accounts.iter().filter(has_hope).collect();

    let needs_nodes = |account: &&Account| {
        let error = account.standard_error.max(account.discretisation.size).max(account.rounding);
        account.quadrature > QUADRATURE_SHARE * account.tolerance().max(error)
    };
    if levels.quadrature.as_ref().is_some_and(|rule| !rule.is_final) && open.iter().any(needs_nodes) {
        return Step::RefineQuadrature;
    }

    let aim = |account: &Account| standard_error_aim(account, may_refine).max(account.standard_error / STRIDE);
    let aims: Vec<(&Account, f64)> = open.iter().map(|&account| (account, aim(account))).collect();
    let allocation = allocate(session.settings.points, &candidates(levels, &aims));
    if allocation.work > 0.0 {
        return Step::Sample(allocation.points);
    }

    let needs_level = |account: &&Account| {
        let floor = account.quadrature + account.rounding;
        account.bias() > FRAC_1_SQRT_2 * account.tolerance() && account.discretisation.size > floor
    };
    let biased: Vec<&Account> = open.into_iter().filter(needs_level).collect();
    if !may_refine || biased.is_empty() {
        return Step::Stop;
    }
    let may_fit = |account: &&Account| account.discretisation.lowered(0.0) < FRAC_1_SQRT_2 * account.tolerance();
    levels.second_look().filter(|_| biased.iter().all(may_fit)).map_or(Step::Refine, Step::Sample)
}

/// A share of the tolerance, or of the bias while that is larger. Once the bias cannot be lowered, the
/// variance makes up for it if it can.
fn standard_error_aim(account: &Account, may_refine: bool) -> f64 {
    let (tolerance, floor) = (account.tolerance(), account.quadrature + account.rounding);
    let share = account.bias() / tolerance;
    // The bias may only look too large, through the noise of the differences.
    let is_in_doubt = account.discretisation.lowered(5.0) + floor < 0.85 * tolerance;
    if may_refine && account.discretisation.size > floor || share <= FRAC_1_SQRT_2 {
        SAMPLING_SHARE * tolerance.max(account.discretisation.least + floor)
    } else if share < 0.97 {
        0.92 * tolerance * (1.0 - share * share).sqrt()
    } else if is_in_doubt {
        0.5 * account.standard_error
    } else {
        0.25 * account.bias()
    }
}

fn summarise(session: &Session, method: &Method, levels: &Levels, accounts: &[Account], had_time: bool) -> Estimate {
    let shortfall = |account: &Account| {
        let forecast = Forecast { session, levels, account };
        let cause = match forecast.hopeless() {
            _ if account.is_relative_to_zero() && account.rmse() < 0.05 * account.size => Cause::ZeroMean,
            Some(cause) => cause,
            None if !had_time => Cause::Time,
            None => forecast.obstacle(account.tolerance()).or(levels.end).unwrap_or(Cause::Work),
        };
        let reachable = if cause == Cause::ZeroMean { 2.0 * account.rmse() } else { forecast.reachable() };
        Shortfall { cause, reachable }
    };
    // A clock that stops the first levels leaves no evidence for the bias.
    let is_unproven = levels.end == Some(Cause::Time) && levels.lack_evidence(session);
    let quantity = |(account, request): (&Account, &crate::Request)| QuantityEstimate {
        name: request.name.clone(),
        mean: account.mean,
        tolerance: account.tolerance(),
        rmse: account.rmse(),
        bias: account.bias(),
        quadrature_error: account.quadrature,
        standard_error: account.standard_error,
        interval: account.interval(),
        shortfall: (is_unproven || !account.is_within_tolerance()).then(|| shortfall(account)),
        distribution: None,
    };
    let quantities: Vec<QuantityEstimate> = accounts.iter().zip(&session.settings.quantities).map(quantity).collect();
    let level = |(k, rung): (usize, &crate::levels::Rung)| LevelSummary {
        level: rung.facts.index,
        unknowns: rung.facts.unknowns,
        samples: rung.samples(),
        cost: rung.cost,
        quantities: accounts.iter().map(|account| account.terms[k]).collect(),
    };
    let control = method.control.as_ref().zip(levels.quadrature.as_ref()).map(|(control, rule)| ControlSummary {
        rank: control.projection().directions().len(),
        refinement: rule.refinement,
        nodes: rule.mean.nodes,
        work: rule.mean.nodes as f64 * levels.rungs[0].facts.cost,
    });
    let converged = quantities.iter().all(|quantity| quantity.shortfall.is_none());
    Estimate {
        converged,
        // Even the forecast of what is reachable reads the clock.
        timed_out: !converged && session.settings.max_seconds.is_some(),
        quantities,
        levels: levels.rungs.iter().enumerate().map(level).collect(),
        control,
        work: levels.rungs.iter().map(|rung| rung.samples() as f64 * rung.cost).sum(),
    }
}
