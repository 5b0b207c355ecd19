//! The sampling stages for a model that comes without a problem file.

use artifact::Store;
use estimator::{Estimate, Method, Settings};
use sampler::{ImportanceKind, Model, ModelError, Sampler};

use crate::error::Error;
use crate::settings;
use crate::time::{Clock, Timed};

/// Estimates the means of a model's quantities.
///
/// A pilot decides whether to shift the Gaussian, and a level that needs many samples gets a fitted polynomial as a
/// control variate if that pays. No coarse level is dropped, since the differences between levels are
/// the evidence for the bias. Samples are kept in `store` under each level's [`identity`](crate::Level::identity);
/// [`Store::disabled`] keeps none.
///
/// `max_seconds` counts the pilot too, but interrupts no call of the model.
///
/// # Errors
/// If the settings do not fit the model, or if the model or the store fails. A tolerance that is out of reach is no
/// error: see [`Estimate::converged`].
pub fn estimate(model: &dyn Model, settings: &Settings, store: &Store) -> Result<Estimate, Error> {
    let clock = Clock::start(settings.max_seconds);
    let timed = Timed::borrowing(model, clock.for_preparation());
    let pilot = Sampler::new(if clock.is_running() { &timed } else { model }, store);
    let importance = match pilot.importance(ImportanceKind::Shift, &settings::tolerances(settings)) {
        Err(sampler::Error::Model(ModelError::OutOfTime)) => None,
        outcome => Some(outcome?.value),
    };
    let is_cut_short = importance.is_none();
    let method = Method::new(importance.unwrap_or_default(), 0, None).with_polynomials(true);
    let mut estimate = estimator::estimate(&Sampler::new(model, store), &clock.rest_of(settings), &method, &())?;
    estimate.timed_out |= is_cut_short;
    Ok(estimate)
}
