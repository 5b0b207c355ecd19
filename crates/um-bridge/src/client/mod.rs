//! A model behind a UM-Bridge server.

mod backup;
mod description;
pub(crate) mod model;
mod remote;
#[cfg(target_os = "linux")]
mod socket;
mod stored;
