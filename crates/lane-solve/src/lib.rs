//! Many symmetric positive definite systems of one pattern, one per SIMD lane.
//!
//! A [`System`] is a sum of element matrices that are linear in some coefficients, bordered by variables that are never
//! eliminated. A [`Solver`] plans its solution once, by elimination or by multigrid, and then turns each lane's
//! coefficients into the Schur complement on the border. No lane's result depends on another lane.

mod assemble;
mod buffer;
mod direct;
mod lanes;
mod multigrid;
mod solver;
mod system;
mod twins;

pub use assemble::{RUN, Source, recording, replay};
pub use buffer::Buffer;
pub use lanes::{InstructionSet, Lanes, MOST_LANES, lanes_of, lanes_of_mut};
pub use multigrid::Transfer;
pub use pulp::{Simd, WithSimd};
pub use solver::{Arithmetic, Failure, Method, Solver};
pub use system::{Shape, System};
pub use twins::{Twins, twin};
