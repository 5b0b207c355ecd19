//! The `mesh` and `fem` stages: each piece is taken from the store, or else built and saved there.

mod diffusion;
mod field;
mod level;
mod setup;

pub use self::diffusion::Diffusion;
pub use self::field::Field;
