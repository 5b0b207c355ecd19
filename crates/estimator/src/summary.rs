//! Turns the state in which the loop stopped into the [`Estimate`].

use crate::forecast::Forecast;
use crate::levels::Levels;
use crate::outcome::{Cause, ControlSummary, Estimate, LevelSummary, QuantityEstimate, Shortfall};
use crate::quantity::QuantityState;
use crate::session::Session;
use crate::settings::{Method, Request};
use crate::term::SampledTerm;

/// A mean that may be zero is blamed for a shortfall once its error is below this share of the quantity's size.
const ZERO_MEAN_ERROR: f64 = 0.05;

/// The estimate of the means. `had_time` is false if the clock stopped a round of samples.
pub(crate) fn summarise(
    session: &Session,
    method: &Method,
    levels: &Levels,
    states: &[QuantityState],
    had_time: bool,
) -> Estimate {
    // A clock that stops the first levels leaves no evidence for the bias.
    let is_unproven = levels.end == Some(Cause::Time) && levels.lack_evidence(session);
    let quantity = |(state, request): (&QuantityState, &Request)| QuantityEstimate {
        name: request.name.clone(),
        mean: state.mean,
        tolerance: state.tolerance(),
        rmse: state.rmse(),
        bias: state.bias(),
        quadrature_error: state.quadrature,
        standard_error: state.standard_error,
        interval: state.interval(),
        shortfall: (is_unproven || !state.is_within_tolerance())
            .then(|| shortfall(&Forecast { session, levels, state }, had_time)),
        distribution: None,
    };
    let quantities: Vec<QuantityEstimate> = states.iter().zip(&session.settings.quantities).map(quantity).collect();
    let level = |(k, term): (usize, &SampledTerm)| LevelSummary {
        level: term.level.index,
        unknowns: term.level.unknowns,
        degree: term.level.degree,
        samples: term.samples(),
        cost: term.cost(),
        quantities: states.iter().map(|state| state.terms[k]).collect(),
        polynomial: term.polynomial_summary(),
    };
    let control = method.control.as_ref().zip(levels.quadrature.as_ref()).map(|(control, rule)| ControlSummary {
        rank: control.projection().directions().len(),
        refinement: rule.refinement,
        nodes: rule.mean.nodes,
        work: rule.mean.nodes as f64 * levels.terms[0].level.cost,
    });
    let converged = quantities.iter().all(|quantity| quantity.shortfall.is_none());
    Estimate {
        converged,
        // Even the forecast of what is reachable reads the clock.
        timed_out: !converged && session.settings.max_seconds.is_some(),
        quantities,
        levels: levels.terms.iter().enumerate().map(level).collect(),
        control,
        work: levels.terms.iter().map(|term| term.samples() as f64 * term.cost()).sum(),
        distribution_effort: None,
    }
}

/// Why a quantity missed its tolerance, and which tolerance it could meet.
fn shortfall(forecast: &Forecast, had_time: bool) -> Shortfall {
    let state = forecast.state;
    let cause = match forecast.hopeless() {
        _ if state.is_relative_to_zero(ZERO_MEAN_ERROR) => Cause::ZeroMean,
        Some(cause) => cause,
        None if !had_time => Cause::Time,
        None => forecast.obstacle(state.tolerance()).or(forecast.levels.end).unwrap_or(Cause::Work),
    };
    let reachable = if cause == Cause::ZeroMean { state.rmse() } else { forecast.reachable() };
    Shortfall { cause, reachable }
}
