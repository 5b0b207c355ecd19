//! Lending artifacts to a process that cannot see the store's folder.

use std::sync::Arc;

use crate::manifest::Manifest;
use crate::store::{read_manifest, read_object};
use crate::{Artifact, Encoded, Error, Hash, Key, Result, Store, Stored};

pub(crate) type Fetch = dyn Fn(Hash) -> Option<Vec<u8>> + Send + Sync;

impl Store {
    /// A store that keeps nothing, and asks `fetch` for what another store's [`lend`](Self::lend) gives for a key.
    pub fn borrowing(fetch: impl Fn(Hash) -> Option<Vec<u8>> + Send + Sync + 'static) -> Self {
        let mut store = Self::disabled();
        store.lender = Some(Arc::new(fetch));
        store
    }

    /// The artifact under the key with this hash, if it is intact: its manifest's length, the manifest, the object.
    pub fn lend(&self, key: Hash) -> Option<Vec<u8>> {
        let folder = self.folder.as_deref()?;
        let manifest = read_manifest(folder, key).ok()??;
        let (head, object) = (manifest.to_bytes().ok()?, read_object(folder, manifest.output.name()).ok()?);
        Some([&(head.len() as u64).to_le_bytes()[..], &head, &object].concat())
    }

    pub(crate) fn borrow<T: Artifact>(&self, key: &Key) -> Result<Option<Stored<T>>> {
        let Some(loan) = self.lender.as_ref().and_then(|fetch| fetch(key.hash())) else { return Ok(None) };
        let garbled = || Error::invalid(format!("a `{}` artifact was garbled on its way here", key.stage()));
        let (length, rest) = loan.split_first_chunk().ok_or_else(garbled)?;
        let (head, object) = rest.split_at_checked(u64::from_le_bytes(*length) as usize).ok_or_else(garbled)?;
        let output = Manifest::from_bytes(head, key.hash())?.output;
        if Hash::of(object) != output.hash {
            return Err(garbled());
        }
        let value = T::decode(Encoded::from_bytes(object.to_vec(), output.encoding, T::KIND, output.format)?)?;
        Ok(Some(Stored { value, hash: output.hash, cached: true }))
    }
}
