//! A content-addressed store of Parquet and MessagePack artifacts.
//!
//! An object is named by the hash of its bytes. A [`Key`] hashes all that went into making it, and a manifest maps
//! the one to the other. Files are written whole or not at all, and checked whenever they are read.

mod archive;
mod atomic_write;
mod error;
mod folder;
mod garbage;
mod hash;
mod journal;
mod key;
mod loan;
mod manifest;
mod object;
mod obstacle;
mod parquet;
mod read;
mod record;
mod stopwatch;
mod store;
mod table;
#[cfg(test)]
mod tests;
mod verify;

pub use archive::pack::Contents;
pub use archive::restore::Restored;
pub use atomic_write::write_file;
pub use error::{Error, Result};
pub use garbage::Garbage;
pub use hash::Hash;
pub use journal::{Access, Use};
pub use key::{Key, Parameter};
pub use object::{Artifact, Encoded, Stored};
pub use store::Store;
pub use table::{Cell, Table};
pub use verify::{Damage, Entry, Verification};
