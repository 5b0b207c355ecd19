//! The error in a quantity, cell by cell. A level plans for it once, and then estimates it for any samples.

mod bubbles;
mod dirichlet;
pub(crate) mod estimator;
mod lumped;
pub(crate) mod plan;
mod residual;
pub(crate) mod samples;
mod singular;
