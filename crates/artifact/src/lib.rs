//! A content-addressed store of Parquet and MessagePack artifacts.
//!
//! An object is named by the hash of its bytes. A [`Key`] hashes all that went into making it, and a manifest maps
//! the one to the other. Files are written whole or not at all, and checked whenever they are read.

mod error;
mod folder;
mod hash;
mod key;
mod manifest;
mod object;
mod parquet;
mod store;
mod table;

pub use error::{Error, Result};
pub use folder::write_file;
pub use hash::Hash;
pub use key::Key;
pub use object::{Artifact, Encoded};
pub use store::{Access, Store, Stored, Use};
pub use table::{Cell, Table};

/// The release, as manifests record it.
const PROGRAM: &str = concat!("mlqmc ", env!("CARGO_PKG_VERSION"));
