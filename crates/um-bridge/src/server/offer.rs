//! The settings of a served model.

use std::thread;

/// How a model is offered.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Offer {
    /// The name that clients ask for.
    pub name: String,
    /// The level of a request whose config names none.
    pub default_level: usize,
    /// The finest level that a client may ask for.
    pub max_level: usize,
    /// The most evaluations at once.
    pub threads: usize,
}

impl Offer {
    /// An offer on all cores, under the customary name `forward`.
    pub fn new(default_level: usize, max_level: usize) -> Self {
        let threads = thread::available_parallelism().map_or(1, usize::from);
        Self { name: "forward".into(), default_level, max_level, threads }
    }
}
