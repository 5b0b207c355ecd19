//! Models served and queried over UM-Bridge, protocol version 1.0: JSON over HTTP, one evaluation per request.
//!
//! A [`Server`] offers any [`sampler::Model`], and a [`Client`] is one.

mod client;
mod protocol;
mod server;

pub use client::model::Client;
pub use server::listener::Server;
pub use server::offer::Offer;
