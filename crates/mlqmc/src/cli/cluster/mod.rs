//! Several processes under `mpirun` or `srun`.
//!
//! Rank 0 runs the command, and it alone reads files and writes the store. The other ranks get the problem, parcels of
//! jobs, and the artifacts that they ask for, all as messages.

#[cfg(not(feature = "mpi"))]
mod absent;
#[cfg(feature = "mpi")]
mod dispatch;
mod form;
mod launch;
#[cfg(feature = "mpi")]
mod message;
#[cfg(feature = "mpi")]
mod round;
#[cfg(feature = "mpi")]
mod work;
#[cfg(feature = "mpi")]
mod world;

#[cfg(not(feature = "mpi"))]
pub use absent::Cluster;
pub use form::FieldForm;
#[cfg(feature = "mpi")]
pub use world::Cluster;
