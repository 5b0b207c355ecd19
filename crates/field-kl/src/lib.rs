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
mod cross;
mod cusps;
pub mod dense;
mod expansion;
mod explicit;
mod field;
mod frame;
mod galerkin;
mod guess;
mod inputs;
mod iterated;
mod kernel;
mod kriging;
mod legendre;
mod matern;
mod moments;
mod part;
mod patches;
mod polynomials;
mod profile;
mod refinement;
mod ritz;
mod shape;
mod stored;
mod structure;
mod ties;
mod tracks;
mod vector;
mod warnings;

pub use cholesky::Cholesky;
pub use field::Field;
pub use kriging::{Datum, Kriging};
pub use stored::{Error, stage, store_spectrum};
pub use structure::Structure;
