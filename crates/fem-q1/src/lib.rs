//! The diffusion equation as the levels of a model: on multilinear elements with hanging nodes, and on those of [`fem_hp`].
//!
//! [`Diffusion`] turns a problem and its field into a [`sampler::Model`]. `docs/method/elements.md` derives the
//! bordered system whose Schur complement is the quantities, and the estimate of their errors.

mod builder;
mod care;
mod datum;
mod density;
mod discretisation;
mod element;
mod equation;
mod estimate;
mod field;
mod footprint;
mod goals;
mod higher;
mod indicator;
mod junction;
mod picture;
mod places;
mod sensitivity;
mod solver;
mod stage;
mod stationary;
mod stored;
mod terms;
#[cfg(test)]
mod tests;
mod transfer;

pub use picture::{Picture, Realisation};
pub use stage::{Diffusion, Field};
