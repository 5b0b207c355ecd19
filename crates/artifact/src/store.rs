//! Loading and saving artifacts by their keys.

use std::fmt;
use std::fs::File;
use std::ops::Deref;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::folder::{Folder, Name};
use crate::journal::{Journal, timed};
use crate::loan::Fetch;
use crate::manifest::{Manifest, Output};
use crate::{Access, Artifact, Encoded, Error, Hash, Key, Result, Use};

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

type WarningSink = dyn Fn(&str) + Send + Sync;

/// A handle on a folder of artifacts. Its clones share one journal of the keys that they used.
#[derive(Clone)]
pub struct Store {
    pub(crate) folder: Option<Arc<Folder>>,
    /// Released with the last clone.
    pub(crate) lock: Option<Arc<File>>,
    pub(crate) read_only: bool,
    /// Where a store without a folder looks for artifacts.
    pub(crate) lender: Option<Arc<Fetch>>,
    warn: Arc<WarningSink>,
    journal: Arc<Mutex<Journal>>,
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
        Self {
            folder: None,
            lock: None,
            read_only: false,
            lender: None,
            warn: Arc::new(|_| ()),
            journal: Arc::default(),
        }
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

    /// A handle on the same folder that builds nothing, with an empty journal. It shares this one's lock.
    #[must_use]
    pub fn to_read_only(&self) -> Self {
        Self { read_only: true, ..self.with_new_journal() }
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
            None => self.borrow(key)?,
        };
        self.journal().record(key, if stored.is_some() { Access::Loaded } else { Access::Missed }, 0.0);
        Ok(stored)
    }

    /// The keys of all intact manifests of one stage. It reads every manifest in the store.
    pub fn keys(&self, stage: &str) -> Result<Vec<Key>> {
        let Some(folder) = &self.folder else { return Ok(Vec::new()) };
        let key_of = |name| match name {
            Name::Manifest(key) => Some(read_manifest(folder, key).ok()??.key),
            Name::Object(..) => None,
        };
        Ok(folder.list()?.names.into_iter().filter_map(key_of).filter(|key| key.stage() == stage).collect())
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
        let (outcome, seconds) = timed(|| {
            if let Some(stored) = self.load(key)? {
                return Ok(stored);
            }
            self.check_writable(key)?;
            Ok(self.save(key, build()?)?)
        });
        self.journal().record(key, Access::Missed, seconds);
        outcome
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
        self.journal().record(key, Access::Saved, 0.0);
        Ok(hash)
    }

    pub(crate) fn warn_once(&self, message: String) {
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
    let name = output.name();
    if output.format > T::FORMAT {
        let what = format!("the `{}` artifact {}", output.kind, folder.path(name).display());
        return Err(Error::NewerFormat { what, found: output.format, supported: T::FORMAT });
    }
    let value = Encoded::from_bytes(read_object(folder, name)?, output.encoding, T::KIND, output.format)
        .and_then(T::decode)
        .map_err(|cause| damaged(folder, name, cause))?;
    Ok(Some(Stored { value, hash: output.hash, cached: true }))
}

pub(crate) fn read_manifest(folder: &Folder, key: Hash) -> Result<Option<Manifest>> {
    let name = Name::Manifest(key);
    let manifest = folder.read(name)?.map(|bytes| Manifest::from_bytes(&bytes, key));
    manifest.transpose().map_err(|cause| damaged(folder, name, cause))
}

pub(crate) fn read_object(folder: &Folder, name: Name) -> Result<Vec<u8>> {
    let bytes = folder.read(name)?.ok_or_else(|| missing(folder, name))?;
    match name {
        Name::Object(hash, _) if Hash::of(&bytes) == hash => Ok(bytes),
        _ => Err(damaged(folder, name, Error::invalid("its bytes do not match its hash"))),
    }
}

pub(crate) fn missing(folder: &Folder, name: Name) -> Error {
    Error::invalid(format!("{} is missing", folder.path(name).display()))
}

fn damaged(folder: &Folder, name: Name, cause: Error) -> Error {
    match cause {
        Error::Invalid(cause) => Error::invalid(format!("{} is damaged ({cause})", folder.path(name).display())),
        other => other,
    }
}
