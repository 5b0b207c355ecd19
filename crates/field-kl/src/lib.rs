//! Gaussian random fields by their Karhunen–Loève expansion.
//!
//! A [`Field`] turns a covariance, or explicit modes, into modes that can be evaluated anywhere in the domain's
//! bounding box, conditioned on measurements if there are any. [`stage`] keeps it in the store.
//!
//! A kernel's modes are Ritz vectors in products of Legendre polynomials; `docs/method/field.md` has the method.

mod basis;
mod cholesky;
mod combination;
mod correlation;
mod cusps;
mod dense;
mod expansion;
mod explicit;
mod field;
mod frame;
mod galerkin;
mod inputs;
mod kernel;
mod kriging;
mod legendre;
mod matern;
mod moments;
mod patches;
mod polynomials;
mod refinement;
mod ritz;
mod stored;
mod ties;
mod warnings;

pub use field::Field;
pub use stored::{Error, stage};
