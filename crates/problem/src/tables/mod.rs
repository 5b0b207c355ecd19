//! From the document to the problem, a file per table.

mod boundary;
pub(crate) mod context;
mod convention;
mod covariance;
mod domain;
mod external;
mod field;
mod geometry;
mod names;
mod quantity;
pub(crate) mod root;
mod settings;
mod zone;
