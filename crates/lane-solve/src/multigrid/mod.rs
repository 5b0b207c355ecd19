//! Conjugate gradients with a multigrid preconditioner, for two right-hand sides at a time.

mod assembly;
mod cycle;
mod finest;
mod iteration;
mod matrix;
mod pattern;
mod plan;
mod precision;
mod preconditioned;
mod progress;
mod sweeps;
mod transfer;

pub(crate) use self::iteration::Request;
pub(crate) use self::plan::Multigrid;
pub(crate) use self::preconditioned::Preconditioned;
pub use self::transfer::Transfer;
