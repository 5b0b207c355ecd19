//! Measurements within a budget of work, each filed as an artifact.

pub(crate) mod context;
pub(crate) mod experiment;
mod models;
pub(crate) mod moments;
mod nodes;
pub(crate) mod profiles;
pub(crate) mod runs;
