//! The sampling stages for a model that comes without a problem file.

use artifact::Store;
use estimator::{Estimate, Method, Settings};
use sampler::{ImportanceKind, Model, Sampler};

use crate::error::Error;
use crate::settings;

/// Estimates the means of a model's quantities.
///
/// A pilot decides whether to shift the Gaussian, and a level that needs many samples gets a fitted polynomial as a
/// control variate if that pays. No coarse level is dropped, since the differences between levels are
/// the evidence for the bias. Samples are kept in `store` under each level's [`identity`](crate::Level::identity);
/// [`Store::disabled`] keeps none.
///
/// # Errors
/// If the settings do not fit the model, or if the model or the store fails. A tolerance that is out of reach is no
/// error: see [`Estimate::converged`].
pub fn estimate(model: &dyn Model, settings: &Settings, store: &Store) -> Result<Estimate, Error> {
    let sampler = Sampler::new(model, store);
    let importance = sampler.importance(ImportanceKind::Shift, &settings::tolerances(settings))?.value;
    let method = Method::new(importance, 0, None).with_polynomials(true);
    Ok(estimator::estimate(&sampler, settings, &method, &())?)
}
