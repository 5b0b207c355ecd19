//! Cost against the tolerance: forecast from each level's variance, and counted in whole runs.

mod figures;
mod measure;
pub(crate) mod sweep;

pub(crate) use measure::{Cost, measure};
