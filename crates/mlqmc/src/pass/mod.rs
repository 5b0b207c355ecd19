//! One pass over the stages.
//!
//! Every pass asks every stage, and each finds in the store what it can, so there is no summary that could go stale.
//! Over a read-only store, the same pass finds out what is cached and what a run would read.

mod levels;
mod order;
mod page;
mod sampling;
mod state;

pub(crate) use self::state::{Context, Pass};
