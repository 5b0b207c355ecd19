//! The loop: add samples, levels and quadrature nodes until the errors fit.

use std::f64::consts::FRAC_1_SQRT_2;

use sampler::{Error, Sampler};

use crate::allocation::allocate;
use crate::controls::{self, Investment};
use crate::distribution;
use crate::forecast::Forecast;
use crate::levels::Levels;
use crate::observer::{Activity, Observer};
use crate::outcome::Estimate;
use crate::quantity::{Aim, QuantityState, candidates};
use crate::session::Session;
use crate::settings::{Method, Settings};
use crate::summary::summarise;

/// One round of samples aims to lower a standard error by at most this factor, as its estimate may be far off.
const MOST_REDUCTION: f64 = 4.0;
/// A control is fitted for the samples that lower a standard error by at most this factor, as the run may end before.
const FORESEEN_REDUCTION: f64 = 16.0;
/// The standard error's share of the tolerance. It is a little less than `1/√2`, since under a skewed distribution the
/// sampling error tends to one side, as the bias does.
const SAMPLING_SHARE: f64 = 0.65;
/// The control's mean may take this share of the error, since quadrature nodes are cheap.
const QUADRATURE_SHARE: f64 = 0.05;

/// Up to this share of the tolerance, a bias that no level can lower is made up for by a smaller variance.
const MOST_COMPENSATED_BIAS: f64 = 0.995;
/// The standard error then aims at this share of what the bias leaves, since the bias is itself an estimate.
const COMPENSATION_MARGIN: f64 = 0.92;
/// A larger bias may only look too large, through the noise of the differences. It is in doubt if it comes below
/// `DOUBTFUL_BIAS` tolerances with differences that are this many standard errors smaller.
const DOUBT_STANDARD_ERRORS: f64 = 5.0;
const DOUBTFUL_BIAS: f64 = 0.85;
/// While the bias is in doubt, each round aims at this share of the standard error so far.
const DOUBT_REDUCTION: f64 = 0.5;
/// Beside a bias that is surely too large, a standard error of this share of it adds only 3% to the error.
const NEGLIGIBLE_BESIDE_BIAS: f64 = 0.25;

/// Noise that adds less than this share of what the bias may be is not worth further samples.
const SETTLED_NOISE: f64 = 0.2;

/// What the loop does next.
enum Step {
    /// Brings the terms to these points per replicate.
    Sample(Vec<u64>),
    /// Fits a polynomial control to a term, or a better one.
    Fit(Investment),
    /// Adds a level.
    Refine,
    /// Takes the next rule for the control's mean.
    RefineQuadrature,
    Stop,
}

/// Adds samples and levels until variance and squared bias each fit half the squared tolerance, for every quantity.
///
/// A tolerance out of reach is no error: the estimate then says how far it got, and why. Samples come from the
/// sampler's store where it has them, and go there otherwise. A model that runs out of time is an error only before
/// the first level has its first samples.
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
    let states = loop {
        let state = |quantity| QuantityState::new(session, &levels, quantity);
        let states = (0..settings.quantities.len()).map(state).collect::<Result<Vec<_>, _>>()?;
        let errors = states.iter().map(|state| state.rmse() / state.tolerance());
        session.progress.error = errors.filter(|error| error.is_finite()).reduce(f64::max);
        match if has_time { next_step(session, &levels, &states) } else { Step::Stop } {
            Step::Sample(points) => has_time = levels.sample(session, &points)?,
            Step::Fit(Investment { term, fits }) => has_time = levels.terms[term].fit(session, fits)?,
            Step::Refine => levels.refine(session)?,
            Step::RefineQuadrature => has_time = session.unless_late(levels.refine_quadrature())?.is_some(),
            Step::Stop => break states,
        }
    };
    let mut estimate = summarise(session, method, &levels, &states, has_time);
    let added = distribution::add(session, method.first_level, &mut estimate);
    session.unless_late(added)?;
    estimate.timed_out |= session.timed_out;
    Ok(estimate)
}

/// Keeps the sampling error abreast of the bias on the way down, so that the estimate is balanced wherever it stops.
fn next_step(session: &Session, levels: &Levels, states: &[QuantityState]) -> Step {
    let may_refine = levels.end.is_none();
    if may_refine && levels.lack_evidence(session) {
        return Step::Refine;
    }
    let fewest = levels.fewest_points();
    if levels.terms.iter().zip(&fewest).any(|(term, &fewest)| term.points() < fewest) {
        return Step::Sample(fewest);
    }
    let is_reachable = |state: &&QuantityState| Forecast { session, levels, state }.hopeless().is_none();
    let open: Vec<&QuantityState> = states.iter().filter(is_reachable).collect();

    let needs_nodes = |state: &&QuantityState| {
        let error = state.standard_error.max(state.discretisation.size).max(state.rounding);
        state.quadrature > QUADRATURE_SHARE * state.tolerance().max(error)
    };
    if levels.quadrature.as_ref().is_some_and(|rule| !rule.is_final) && open.iter().any(needs_nodes) {
        return Step::RefineQuadrature;
    }

    let aim = |state| Aim {
        state,
        standard_error: standard_error_aim(state, may_refine).max(state.standard_error / MOST_REDUCTION),
    };
    let aims: Vec<Aim> = open.iter().copied().map(aim).collect();
    let allocation = allocate(session.settings.points, &candidates(levels, &aims));
    if allocation.work > 0.0 {
        let outlook: Vec<Aim> = open.iter().map(|state| later_aim(state, may_refine)).collect();
        return controls::investment(session, levels, &outlook).map_or(Step::Sample(allocation.points), Step::Fit);
    }

    let needs_level = |state: &&QuantityState| {
        state.bias() > FRAC_1_SQRT_2 * state.tolerance() && state.discretisation.size > state.bias_floor()
    };
    let biased: Vec<&QuantityState> = open.into_iter().filter(needs_level).collect();
    if !may_refine || biased.is_empty() {
        return Step::Stop;
    }
    if let Some(points) = settling_points(levels, &biased) {
        return Step::Sample(points);
    }
    let may_fit = |state: &&QuantityState| state.discretisation.lowered(0.0) < FRAC_1_SQRT_2 * state.tolerance();
    levels.confirming_points().filter(|_| biased.iter().all(may_fit)).map_or(Step::Refine, Step::Sample)
}

/// More samples of a difference, if its noise may be all that makes the bias look too large. With a tail, differences
/// can be far more noise than mean, and a finer level's would be as noisy within the same budget.
fn settling_points(levels: &Levels, biased: &[&QuantityState]) -> Option<Vec<u64>> {
    let is_noise = |state: &&QuantityState| {
        let allowed = FRAC_1_SQRT_2 * state.tolerance() - state.bias_floor();
        let bias = &state.discretisation;
        bias.lowered(1.0) < allowed && bias.size - bias.lowered(0.0) > SETTLED_NOISE * allowed
    };
    let noise = |k: usize| {
        let of_quantity = |state: &&QuantityState| {
            state.terms[k].standard_error / state.tolerance() * state.discretisation.decay.max(1.0).powi(k as i32)
        };
        biased.iter().map(of_quantity).fold(0.0, f64::max)
    };
    (levels.finest().has_tail && biased.iter().all(is_noise)).then(|| levels.settling_points(noise)).flatten()
}

/// The standard error that this round and the next ones will aim at, as far as that can be foreseen.
fn later_aim(state: &QuantityState, may_refine: bool) -> Aim<'_> {
    let present = standard_error_aim(state, may_refine);
    let last = if may_refine { present.min(SAMPLING_SHARE * state.tolerance()) } else { present };
    Aim { state, standard_error: last.max(state.standard_error / FORESEEN_REDUCTION) }
}

/// The standard error to aim at: a share of the tolerance, or of the bias while that is larger. Once the bias cannot be
/// lowered, the variance makes up for it if it can.
fn standard_error_aim(state: &QuantityState, may_refine: bool) -> f64 {
    let tolerance = state.tolerance();
    let floor = state.bias_floor();
    let share = state.bias() / tolerance;
    let can_lower_bias = may_refine && state.discretisation.size > floor;
    let is_in_doubt = state.discretisation.lowered(DOUBT_STANDARD_ERRORS) + floor < DOUBTFUL_BIAS * tolerance;
    if can_lower_bias || share <= FRAC_1_SQRT_2 {
        SAMPLING_SHARE * tolerance.max(state.discretisation.least + floor)
    } else if share < MOST_COMPENSATED_BIAS {
        COMPENSATION_MARGIN * tolerance * (1.0 - share * share).sqrt()
    } else if is_in_doubt {
        DOUBT_REDUCTION * state.standard_error
    } else {
        NEGLIGIBLE_BESIDE_BIAS * state.bias()
    }
}
