//! The domain, with its boundary conditions, goals, wells and zones.

pub(crate) mod data;
mod figures;
mod marks;
mod plan;
mod solid;

pub use data::{Face, Mark, Part, Place, Site};
