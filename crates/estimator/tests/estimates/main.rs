//! The estimator on models with known means and distributions.

mod budgets;
mod distributions;
mod means;
mod models;
mod polynomials;

use artifact::Store;
use estimator::{Estimate, Method, Request, Settings};
use sampler::{ImportanceKind, Model, Sampler, Tolerance};

/// The same tolerance for every quantity.
fn settings(model: &dyn Model, tolerance: Tolerance) -> Settings {
    let mut settings =
        Settings::new((0..model.quantities()).map(|i| Request::new(format!("Q{i}"), tolerance)).collect());
    settings.first_block_work = 0.0;
    settings
}

/// Sampling from level 0 on, with the change of measure of this kind that a pilot chooses.
fn method(sampler: &Sampler, settings: &Settings, kind: ImportanceKind) -> Method {
    let tolerances: Vec<Tolerance> = settings.quantities.iter().map(|request| request.tolerance).collect();
    Method::new(sampler.importance(kind, &tolerances).unwrap().value, 0, None)
}

/// The estimate, and the number of samples that were computed for it.
fn run_in(store: &Store, model: &dyn Model, settings: &Settings, kind: ImportanceKind) -> (Estimate, u64) {
    let sampler = Sampler::new(model, store);
    let method = method(&sampler, settings, kind);
    (estimator::estimate(&sampler, settings, &method, &()).unwrap(), sampler.solves())
}

fn run(model: &dyn Model, settings: &Settings) -> Estimate {
    run_in(&Store::disabled(), model, settings, ImportanceKind::None).0
}
