//! Drawings of meshes, and of fields on them.

pub(crate) mod chain;
pub(crate) mod drawing;
mod grid;
mod paint;
pub(crate) mod plane;
pub(crate) mod scan;
pub(crate) mod values;
