//! Per-sample mesh selection: each sample gets the first mesh whose own error estimate is within its share of a
//! tolerance.
//!
//! The [`Criterion`] says what that share is. [`Selected`] turns a model into one whose levels apply it at ever
//! smaller tolerances, so that the estimator needs to know nothing of it.

pub(crate) mod cache;
mod criterion;
mod level;
mod model;
pub(crate) mod pilot;
#[cfg(test)]
mod tests;

pub use cache::PilotCache;
pub use criterion::{Criterion, ESTIMATE_COST};
pub use model::Selected;
