//! Control variates that need no solves: Hermite polynomials of the standard Gaussian point, fitted to a pilot.

mod basis;
pub(crate) mod control;
mod fit;
mod least_squares;
mod product;
mod selection;
pub(crate) mod training;
