//! What a computation may use of the machine: memory, scratch buffers, threads and time.
//!
//! All but the time lives in a [`Resources`] value and ends with it, so two computations in one process need share nothing.

mod deadline;
mod limit;
mod memory;
mod resources;
mod scratch;
mod threads;

pub use deadline::{Deadline, OutOfTime};
pub use memory::{Memory, Reservation};
pub use resources::Resources;
pub use scratch::{Buffer, Scratch};
pub use threads::Parallelism;
