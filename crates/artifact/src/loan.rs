//! Lending artifacts to a process that cannot see the store's folder.
//!
//! A loan is the manifest's length as a little-endian `u64`, the manifest, and the object.

use crate::error::{Error, Result};
use crate::folder::Folder;
use crate::hash::Hash;
use crate::key::Key;
use crate::manifest::Manifest;
use crate::object::{Artifact, Encoded, Stored};
use crate::read::{read_manifest, read_object};

/// Gets the loan for the hash of a key from the process that has the folder.
pub(crate) type Fetch = dyn Fn(Hash) -> Option<Vec<u8>> + Send + Sync;

/// The loan of the artifact under the key with this hash, if that is intact.
pub(crate) fn encode(folder: &Folder, key: Hash) -> Option<Vec<u8>> {
    let manifest = read_manifest(folder, key).ok()??;
    let head = manifest.to_bytes().ok()?;
    let object = read_object(folder, manifest.output.name()).ok()?;
    Some([&(head.len() as u64).to_le_bytes()[..], &head, &object].concat())
}

/// The artifact in a loan, checked against its hash.
pub(crate) fn decode<T: Artifact>(loan: &[u8], key: &Key) -> Result<Stored<T>> {
    let garbled = || Error::invalid(format!("a `{}` artifact was garbled on its way here", key.stage()));
    let (length, rest) = loan.split_first_chunk().ok_or_else(garbled)?;
    let (head, object) = rest.split_at_checked(u64::from_le_bytes(*length) as usize).ok_or_else(garbled)?;
    let output = Manifest::from_bytes(head, key.hash())?.output;
    if Hash::of(object) != output.hash {
        return Err(garbled());
    }
    let value = T::decode(Encoded::from_bytes(object.to_vec(), output.encoding, T::KIND, output.format)?)?;
    Ok(Stored { value, hash: output.hash, cached: true })
}
