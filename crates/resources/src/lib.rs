//! What a computation may use of the machine: memory, scratch buffers and threads.
//!
//! All of it lives in a [`Resources`] value and ends with it, so two computations in one process need share nothing.

mod limit;
mod memory;
mod resources;
mod scratch;
mod threads;

pub use memory::{Memory, Reservation};
pub use resources::Resources;
pub use scratch::{Buffer, Scratch};
pub use threads::Parallelism;
