//! A model behind a UM-Bridge server.

mod backup;
mod description;
pub(crate) mod model;
mod remote;
mod stored;
