//! The sampling stages for a model that comes without a problem file.

use cv_svd::ControlKind;
use estimator::Method;
use sampler::{ImportanceKind, Sampler};

use crate::{Error, Estimate, Model, Settings, Store, settings};

/// Estimates the means of a model's quantities.
///
/// Pilots decide whether to shift the Gaussian and on which level to start, as they do for a problem file. Samples are
/// kept in `store` under each level's [`identity`](crate::Level::identity); [`Store::disabled`] keeps none.
///
/// # Errors
/// If the settings do not fit the model, or if the model or the store fails. A tolerance that is out of reach is no
/// error: see [`Estimate::converged`].
pub fn estimate(model: &dyn Model, settings: &Settings, store: &Store) -> Result<Estimate, Error> {
    let sampler = Sampler::new(model, store);
    let importance = sampler.importance(ImportanceKind::Shift, &settings::tolerances(settings))?.value;
    let control = cv_svd::Settings::new(ControlKind::None, 1, settings.points);
    let choice = cv_svd::stage(store, model, &|_| Ok(None), &control, &importance)?;
    let method = Method::new(importance, choice.first_level, choice.control);
    Ok(estimator::estimate(&sampler, settings, &method, &())?)
}
