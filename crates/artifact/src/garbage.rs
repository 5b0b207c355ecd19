//! Finding what some keys need, and removing the rest.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::folder::{self, Folder, Name};
use crate::hash::Hash;
use crate::manifest::Manifest;
use crate::read::read_manifest;
use crate::store::Store;

/// The files of a store that some keys do not need. It keeps the lock of the handle that it came from.
#[derive(Debug)]
pub struct Garbage {
    files: Vec<PathBuf>,
    bytes: u64,
    kept: usize,
    _store: Store,
}

impl Garbage {
    /// The files, manifests first.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The total size of the files.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The number of artifacts that stay.
    pub fn kept(&self) -> usize {
        self.kept
    }

    /// Removes the files. Since manifests go first, the store is intact at every moment.
    pub fn remove(&self) -> Result<()> {
        self.files.iter().try_for_each(|path| folder::remove(path))
    }
}

impl Store {
    /// Like [`open_read_only`](Self::open_read_only), once no run uses the store; new runs wait for this handle.
    pub fn open_alone(directory: impl AsRef<Path>, before_waiting: impl FnOnce()) -> Result<Self> {
        let store = Self::open_read_only(directory)?;
        if store.exists() {
            store.folder()?.lock_alone(before_waiting)?;
        }
        Ok(store)
    }

    /// All that the store wrote, but for these keys and the keys among their inputs.
    ///
    /// Remove it only if the handle is from [`open_alone`](Self::open_alone).
    pub fn garbage(&self, keep: impl IntoIterator<Item = Hash>) -> Result<Garbage> {
        let folder = self.folder()?;
        let listing = folder.list()?;
        // A newer release's artifacts may be needed in ways that this one cannot see: refuse to judge them.
        for name in &listing.names {
            if let Name::Manifest(key) = *name
                && let Err(error @ Error::NewerFormat { .. }) = read_manifest(folder, key)
            {
                return Err(error);
            }
        }
        let manifests = closure(folder, keep)?;
        let needed: BTreeSet<_> =
            manifests.iter().flat_map(|(key, manifest)| [Name::Manifest(*key), manifest.output.name()]).collect();
        let unneeded = listing.names.into_iter().filter(|name| !needed.contains(name));
        let files: Vec<_> = unneeded.map(|name| folder.path(name)).chain(listing.temporaries).collect();
        let bytes = files.iter().filter_map(|path| path.metadata().ok()).map(|metadata| metadata.len()).sum();
        Ok(Garbage { files, bytes, kept: manifests.len(), _store: self.clone() })
    }
}

/// The intact manifests of `keys`, and of the keys that those take as inputs, and so on.
pub(crate) fn closure(folder: &Folder, keys: impl IntoIterator<Item = Hash>) -> Result<BTreeMap<Hash, Manifest>> {
    let mut pending: Vec<_> = keys.into_iter().collect();
    let mut seen = BTreeSet::new();
    let mut manifests = BTreeMap::new();
    while let Some(key) = pending.pop() {
        if !seen.insert(key) {
            continue;
        }
        match read_manifest(folder, key) {
            Ok(Some(manifest)) => {
                pending.extend(manifest.key.inputs());
                manifests.insert(key, manifest);
            }
            Ok(None) | Err(Error::Invalid(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(manifests)
}
