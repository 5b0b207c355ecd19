//! Many symmetric positive definite systems of one pattern, one per SIMD lane.
//!
//! A [`System`] is a sum of element matrices that are linear in some coefficients, bordered by variables that are never
//! eliminated. A [`Solver`] plans its solution once, by elimination or by multigrid. It then turns each lane's
//! coefficients into the Schur complement on the border, or into a [`Factorisation`] that gives whole solutions. No
//! lane's result depends on another lane.
//!
//! The solvers are not generic, so they are compiled once, here. They take plain numbers with the lanes interleaved:
//! entry `i` of lane `l` is at `i · lanes + l`.

mod agglomeration;
mod assemble;
mod coefficients;
mod direct;
mod elimination;
mod factorisation;
mod failure;
mod lanes;
mod multigrid;
mod packed;
mod planning;
mod solver;
mod system;

pub use agglomeration::agglomerate;
pub use coefficients::{CHUNK, Coefficients, replay};
pub use elimination::{Elimination, Limits};
pub use factorisation::Factorisation;
pub use failure::Failure;
pub use lanes::{InstructionSet, Lanes, MOST_LANES, Workspace, lanes_of, lanes_of_mut, vectors_of, vectors_of_mut};
pub use multigrid::Transfer;
pub use packed::{PackedSingles, pack};
pub use planning::{Arithmetic, Method};
pub use pulp::{self, Simd, WithSimd};
pub use solver::{OPERATION, Solver};
pub use system::{MatrixId, System};
