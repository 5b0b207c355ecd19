//! The `mesh` and `fem` stages: each piece is taken from the store, or else built and saved there.

mod diffusion;
mod field;
mod higher_level;
mod level;
mod meshes;
mod sequence;
mod setup;
mod steps;

pub use self::diffusion::Diffusion;
pub use self::field::Field;
