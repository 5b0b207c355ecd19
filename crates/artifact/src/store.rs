//! Loading and saving artifacts by their keys.

use std::fmt;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::error::{Error, Result};
use crate::folder::{Folder, Name};
use crate::hash::Hash;
use crate::journal::{Access, Journal, Use};
use crate::key::Key;
use crate::loan::{self, Fetch};
use crate::manifest::{Manifest, Output};
use crate::object::{Artifact, Encoded, Stored};
use crate::read::{read_artifact, read_manifest};
use crate::stopwatch::Stopwatch;

type WarningSink = dyn Fn(&str) + Send + Sync;

/// A handle on a folder of artifacts. Its clones share one journal of the keys that they used.
#[derive(Clone)]
pub struct Store {
    pub(crate) folder: Option<Arc<Folder>>,
    /// The lock on the folder, which is released with the last clone.
    _lock: Option<Arc<File>>,
    pub(crate) read_only: bool,
    /// Where a store without a folder looks for artifacts.
    lender: Option<Arc<Fetch>>,
    warn: Arc<WarningSink>,
    journal: Arc<Mutex<Journal>>,
    /// Shared by all handles that derive from this one, whatever their journals.
    stopwatch: Arc<Stopwatch>,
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
        Ok(Self { _lock: folder.lock_shared().map(Arc::new), folder: Some(Arc::new(folder)), ..Self::disabled() })
    }

    /// Looks into `directory`, which need not exist. Whatever would be built is [`Error::NotCached`] instead.
    pub fn open_read_only(directory: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { folder: Some(Arc::new(Folder::at(directory.as_ref())?)), read_only: true, ..Self::disabled() })
    }

    /// A store that keeps nothing. Hashes come out as they would with any other.
    pub fn disabled() -> Self {
        Self {
            folder: None,
            _lock: None,
            read_only: false,
            lender: None,
            warn: Arc::new(|_| ()),
            journal: Arc::default(),
            stopwatch: Arc::default(),
        }
    }

    /// A store that keeps nothing, and asks `fetch` for what another store's [`lend`](Self::lend) gives for a key.
    pub fn borrowing(fetch: impl Fn(Hash) -> Option<Vec<u8>> + Send + Sync + 'static) -> Self {
        Self { lender: Some(Arc::new(fetch)), ..Self::disabled() }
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
        Self { _lock: None, ..self }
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
            Some(folder) => match read_artifact(folder, key.hash()) {
                Err(Error::Invalid(damage)) => {
                    self.warn_once(format!("{damage}; the `{}` artifact will be rebuilt", key.stage()));
                    None
                }
                result => result?,
            },
            None => {
                let loan = self.lender.as_ref().and_then(|fetch| fetch(key.hash()));
                loan.map(|loan| loan::decode(&loan, key)).transpose()?
            }
        };
        self.journal.lock().record(key, if stored.is_some() { Access::Loaded } else { Access::Missed }, 0.0);
        Ok(stored)
    }

    /// The artifact under the key with this hash, if it is intact, as bytes for a [`borrowing`](Self::borrowing) store.
    pub fn lend(&self, key: Hash) -> Option<Vec<u8>> {
        loan::encode(self.folder.as_deref()?, key)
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
        let (outcome, seconds) = self.stopwatch.time(|| {
            if let Some(stored) = self.load(key)? {
                return Ok(stored);
            }
            self.check_writable(key)?;
            Ok(self.save(key, build()?)?)
        });
        self.journal.lock().record(key, Access::Missed, seconds);
        outcome
    }

    /// Fails with [`Error::NotCached`] if the store is read-only. Call it before expensive work that ends in a `save`.
    pub fn check_writable(&self, key: &Key) -> Result<()> {
        if !self.read_only {
            return Ok(());
        }
        self.journal.lock().refusals += 1;
        Err(Error::NotCached { stage: key.stage().to_owned() })
    }

    /// The keys used so far, in the order of their hashes.
    pub fn uses(&self) -> Vec<Use> {
        self.journal.lock().uses.values().cloned().collect()
    }

    /// How often this read-only store has answered [`Error::NotCached`], however deeply that error was then wrapped.
    pub fn refusals(&self) -> usize {
        self.journal.lock().refusals
    }

    /// The store's folder, for work that a disabled store cannot do.
    pub(crate) fn folder(&self) -> Result<&Folder> {
        self.folder.as_deref().ok_or_else(|| Error::invalid("this needs a store, and none is in use"))
    }

    fn write(&self, key: &Key, encoded: Encoded, kind: &str, format: u32) -> Result<Hash> {
        let (bytes, encoding) = encoded.into_bytes(kind, format)?;
        let hash = Hash::of(&bytes);
        if let Some(folder) = &self.folder {
            let write = |name, bytes: &[u8]| {
                if let Some(moved) = folder.write(name, bytes)? {
                    self.warn_once(format!("what stood in an artifact's place is now {}", moved.display()));
                }
                Ok::<_, Error>(())
            };
            // The object comes first, so that no manifest ever names one that is not there.
            write(Name::Object(hash, encoding), &bytes)?;
            let manifest = Manifest::new(key, Output { kind: kind.to_owned(), format, hash, encoding });
            write(Name::Manifest(key.hash()), &manifest.to_bytes()?)?;
        }
        self.journal.lock().record(key, Access::Saved, 0.0);
        Ok(hash)
    }

    pub(crate) fn warn_once(&self, message: String) {
        let is_new = self.journal.lock().warnings.insert(message.clone());
        if is_new {
            (self.warn)(&message);
        }
    }
}
