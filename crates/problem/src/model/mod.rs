//! The validated problem, as plain data.

pub(crate) mod domain;
pub(crate) mod external;
pub(crate) mod field;
pub(crate) mod geometry;
pub(crate) mod gmsh;
mod inside;
pub(crate) mod pde;
pub(crate) mod problem;
pub(crate) mod quantity;
pub(crate) mod settings;
pub(crate) mod spatial;
pub(crate) mod zoning;
