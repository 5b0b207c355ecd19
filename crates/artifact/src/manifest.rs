//! Manifests: which object a key led to, and how it was made.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::folder::Name;
use crate::hash::Hash;
use crate::key::Key;
use crate::object::Encoding;

/// The version of a manifest's layout.
const FORMAT: u32 = 1;
/// In every format, a manifest ends with the hash of all bytes before it, in this many hexadecimal digits.
const CHECKSUM_LENGTH: usize = 64;
/// The release, as manifests and archives record it.
pub(crate) const PROGRAM: &str = concat!("mlqmc ", env!("CARGO_PKG_VERSION"));

/// The record that is filed under the hash of a key.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format: u32,
    /// The release that wrote the manifest.
    program: String,
    pub(crate) key: Key,
    pub(crate) output: Output,
    checksum: Hash,
}

/// The object that a key led to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Output {
    pub(crate) kind: String,
    pub(crate) format: u32,
    pub(crate) hash: Hash,
    pub(crate) encoding: Encoding,
}

impl Output {
    pub(crate) fn name(&self) -> Name {
        Name::Object(self.hash, self.encoding)
    }
}

impl Manifest {
    pub(crate) fn new(key: &Key, output: Output) -> Self {
        Self { format: FORMAT, program: PROGRAM.to_owned(), key: key.clone(), output, checksum: Hash::of(&[]) }
    }

    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = rmp_serde::to_vec_named(self).map_err(Error::invalid)?;
        bytes.truncate(bytes.len() - CHECKSUM_LENGTH);
        bytes.extend(Hash::of(&bytes).to_string().as_bytes());
        Ok(bytes)
    }

    /// Reads the manifest that is filed under `key`.
    pub(crate) fn from_bytes(bytes: &[u8], key: Hash) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let (body, checksum) = bytes.split_at(bytes.len().saturating_sub(CHECKSUM_LENGTH));
        if Hash::of(body).to_string().as_bytes() != checksum {
            return Err(Error::invalid("its bytes do not match its checksum"));
        }
        let found = rmp_serde::from_slice::<Version>(bytes).map_err(Error::invalid)?.format;
        if found > FORMAT {
            return Err(Error::NewerFormat { what: format!("the manifest {key}"), found, supported: FORMAT });
        }
        let manifest: Self = rmp_serde::from_slice(bytes).map_err(Error::invalid)?;
        if manifest.key.hash() != key {
            return Err(Error::invalid("it belongs to another key"));
        }
        Ok(manifest)
    }
}
