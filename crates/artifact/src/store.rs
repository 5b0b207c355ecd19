//! Loading and saving artifacts by their keys.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::fs::File;
use std::ops::Deref;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::folder::{Folder, Name};
use crate::manifest::{Manifest, Output};
use crate::{Artifact, Encoded, Error, Hash, Key, Result};

/// A value with the hash of its bytes, which later keys take as an input.
#[derive(Clone, Debug, PartialEq)]
pub struct Stored<T> {
    /// The artifact.
    pub value: T,
    /// The hash of its file.
    pub hash: Hash,
    /// Whether it was read from the store, rather than built.
    pub cached: bool,
}

impl<T> Deref for Stored<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// What became of a key that a [`Store`] was asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    /// It was looked up in vain, and has not been saved since.
    Missed,
    /// It was read.
    Loaded,
    /// It was built.
    Saved,
}

/// A key that a [`Store`] was asked about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Use {
    /// The key's hash.
    pub key: Hash,
    /// The key's stage.
    pub stage: String,
    /// What became of it.
    pub access: Access,
}

type WarningSink = dyn Fn(&str) + Send + Sync;

/// A handle on a folder of artifacts. Its clones share one journal of the keys that they used.
#[derive(Clone)]
pub struct Store {
    pub(crate) folder: Option<Arc<Folder>>,
    pub(crate) lock: Option<Arc<File>>,
    pub(crate) read_only: bool,
    warn: Arc<WarningSink>,
    journal: Arc<Mutex<Journal>>,
}

#[derive(Default)]
struct Journal {
    uses: BTreeMap<Hash, Use>,
    warnings: BTreeSet<String>,
    refusals: usize,
}

impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Store").field(&self.directory()).finish()
    }
}

impl Store {
    /// Opens the store in `directory`, creating it if need be. While the handle lives, garbage collection waits.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        let folder = Folder::create(directory.as_ref())?;
        Ok(Self { lock: folder.lock_shared().map(Arc::new), folder: Some(Arc::new(folder)), ..Self::disabled() })
    }

    /// Looks into `directory`, which need not exist. Whatever would be built is [`Error::NotCached`] instead.
    pub fn open_read_only(directory: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { folder: Some(Arc::new(Folder::at(directory.as_ref())?)), read_only: true, ..Self::disabled() })
    }

    /// A store that keeps nothing. Hashes come out as they would with any other.
    pub fn disabled() -> Self {
        Self { folder: None, lock: None, read_only: false, warn: Arc::new(|_| ()), journal: Arc::default() }
    }

    /// Has damage reported to `sink`, once for each file.
    #[must_use]
    pub fn with_warnings(self, sink: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { warn: Arc::new(sink), ..self }
    }

    /// A handle on the same folder with an empty journal of its own.
    #[must_use]
    pub fn with_new_journal(&self) -> Self {
        Self { journal: Arc::default(), ..self.clone() }
    }

    /// A handle that does not keep garbage collection waiting, for a process that runs for ever.
    #[must_use]
    pub fn without_lock(self) -> Self {
        Self { lock: None, ..self }
    }

    /// The store's folder, unless it is disabled.
    pub fn directory(&self) -> Option<&Path> {
        self.folder.as_deref().map(Folder::root)
    }

    /// Whether the folder has ever been opened as a store.
    pub fn exists(&self) -> bool {
        self.folder.as_deref().is_some_and(Folder::exists)
    }

    /// Whether nothing may be built.
    pub fn is_read_only(&self) -> bool {
        self.read_only
    }

    /// The artifact filed under `key`. A damaged one is reported and counts as absent.
    pub fn load<T: Artifact>(&self, key: &Key) -> Result<Option<Stored<T>>> {
        let stored = match &self.folder {
            Some(folder) => match read(folder, key.hash()) {
                Err(Error::Invalid(damage)) => {
                    self.warn_once(format!("{damage}; the `{}` artifact will be rebuilt", key.stage()));
                    None
                }
                result => result?,
            },
            None => None,
        };
        self.record(key, if stored.is_some() { Access::Loaded } else { Access::Missed });
        Ok(stored)
    }

    /// Files `value` under `key`.
    pub fn save<T: Artifact>(&self, key: &Key, value: T) -> Result<Stored<T>> {
        self.check_writable(key)?;
        let hash = self.write(key, value.encode()?, T::KIND, T::FORMAT)?;
        Ok(Stored { value, hash, cached: false })
    }

    /// The artifact filed under `key`, which is built and saved first if there is none.
    pub fn get_or_build<T: Artifact, E: From<Error>>(
        &self,
        key: &Key,
        build: impl FnOnce() -> Result<T, E>,
    ) -> Result<Stored<T>, E> {
        if let Some(stored) = self.load(key)? {
            return Ok(stored);
        }
        self.check_writable(key)?;
        Ok(self.save(key, build()?)?)
    }

    /// Fails with [`Error::NotCached`] if the store is read-only. Call it before dear work that ends in a `save`.
    pub fn check_writable(&self, key: &Key) -> Result<()> {
        if !self.read_only {
            return Ok(());
        }
        self.journal().refusals += 1;
        Err(Error::NotCached { stage: key.stage().to_owned() })
    }

    /// The keys used so far, in the order of their hashes.
    pub fn uses(&self) -> Vec<Use> {
        self.journal().uses.values().cloned().collect()
    }

    /// How often this read-only store has answered [`Error::NotCached`], however deeply that error was then wrapped.
    pub fn refusals(&self) -> usize {
        self.journal().refusals
    }

    fn write(&self, key: &Key, encoded: Encoded, kind: &str, format: u32) -> Result<Hash> {
        let (bytes, encoding) = encoded.into_bytes(kind, format)?;
        let hash = Hash::of(&bytes);
        if let Some(folder) = &self.folder {
            // The object comes first, so that no manifest ever names one that is not there.
            folder.write(Name::Object(hash, encoding), &bytes)?;
            let manifest = Manifest::new(key, Output { kind: kind.to_owned(), format, hash, encoding });
            folder.write(Name::Manifest(key.hash()), &manifest.to_bytes()?)?;
        }
        self.record(key, Access::Saved);
        Ok(hash)
    }

    fn record(&self, key: &Key, access: Access) {
        let hash = key.hash();
        let mut journal = self.journal();
        let entry = journal.uses.entry(hash).or_insert_with(|| Use { key: hash, stage: key.stage().into(), access });
        entry.access = entry.access.max(access);
    }

    fn warn_once(&self, message: String) {
        if self.journal().warnings.insert(message.clone()) {
            (self.warn)(&message);
        }
    }

    fn journal(&self) -> MutexGuard<'_, Journal> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Reads an artifact. Any damage is [`Error::Invalid`], with the file's name.
pub(crate) fn read<T: Artifact>(folder: &Folder, key: Hash) -> Result<Option<Stored<T>>> {
    let Some(Manifest { output, .. }) = read_manifest(folder, key)? else { return Ok(None) };
    let name = Name::Object(output.hash, output.encoding);
    if output.format > T::FORMAT {
        let what = format!("the `{}` artifact {}", output.kind, folder.path(name).display());
        return Err(Error::NewerFormat { what, found: output.format, supported: T::FORMAT });
    }
    let value = Encoded::from_bytes(read_object(folder, &output)?, output.encoding, T::KIND, output.format)
        .and_then(T::decode)
        .map_err(|cause| damaged(folder, name, cause))?;
    Ok(Some(Stored { value, hash: output.hash, cached: true }))
}

pub(crate) fn read_manifest(folder: &Folder, key: Hash) -> Result<Option<Manifest>> {
    let name = Name::Manifest(key);
    let manifest = folder.read(name)?.map(|bytes| Manifest::from_bytes(&bytes, key));
    manifest.transpose().map_err(|cause| damaged(folder, name, cause))
}

pub(crate) fn read_object(folder: &Folder, output: &Output) -> Result<Vec<u8>> {
    let name = Name::Object(output.hash, output.encoding);
    match folder.read(name)? {
        Some(bytes) if Hash::of(&bytes) == output.hash => Ok(bytes),
        Some(_) => Err(damaged(folder, name, Error::invalid("its bytes do not match its hash"))),
        None => Err(Error::invalid(format!("{} is missing", folder.path(name).display()))),
    }
}

pub(crate) fn damaged(folder: &Folder, name: Name, cause: Error) -> Error {
    match cause {
        Error::Invalid(cause) => Error::invalid(format!("{} is damaged ({cause})", folder.path(name).display())),
        other => other,
    }
}
