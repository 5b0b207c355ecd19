//! Multilinear finite elements with hanging nodes, as the levels of a model.
//!
//! [`Diffusion`] turns a problem and its field into a [`sampler::Model`]. `docs/method/elements.md` derives the
//! bordered system whose Schur complement is the quantities, and the estimate of their errors.

mod assembly;
mod coefficient;
mod data;
mod density;
mod diffusion;
mod discretisation;
mod equation;
mod error;
mod estimate;
mod junction;
mod kernel;
mod level;
mod memory;
mod picture;
mod reference;
mod space;
#[cfg(test)]
mod tests;
mod threads;

pub use diffusion::Diffusion;
pub use picture::{Picture, Realisation};
