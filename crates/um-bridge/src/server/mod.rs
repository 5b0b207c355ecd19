//! Offers a model to any number of clients.

mod endpoints;
mod http;
pub(crate) mod listener;
pub(crate) mod offer;
mod semaphore;
