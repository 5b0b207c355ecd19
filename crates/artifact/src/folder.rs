//! The store's files: where they lie, and the lock that keeps `gc` away from runs.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::atomic_write::{is_temporary, write_file};
use crate::error::{Error, Result};
use crate::hash::Hash;
use crate::object::Encoding;
use crate::obstacle;

/// The version of the store's layout.
const FORMAT: u32 = 1;
/// The start of the marker: the file that names the format and serves as the lock.
const MARKER_PREFIX: &str = "mlqmc store, format ";
const FOLDERS: [&str; 2] = ["objects", "manifests"];

/// A file that the store may hold, by its name. Manifests sort before objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Name {
    Manifest(Hash),
    Object(Hash, Encoding),
}

impl Name {
    /// The path inside the store, with `/` between its parts.
    pub(crate) fn relative(self) -> String {
        match self {
            Self::Object(hash, encoding) => format!("objects/{hash}.{}", encoding.extension()),
            Self::Manifest(hash) => format!("manifests/{hash}.msgpack"),
        }
    }

    /// The inverse of [`relative`](Self::relative): `None` for anything that the store would not write.
    pub(crate) fn parse(relative: &str) -> Option<Self> {
        let (folder, file) = relative.split_once('/')?;
        let (stem, extension) = file.split_once('.')?;
        let hash = Hash::parse(stem)?;
        match (folder, extension) {
            ("objects", "msgpack") => Some(Self::Object(hash, Encoding::Msgpack)),
            ("objects", "parquet") => Some(Self::Object(hash, Encoding::Parquet)),
            ("manifests", "msgpack") => Some(Self::Manifest(hash)),
            _ => None,
        }
    }
}

/// The files of ours that a store holds.
#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) names: Vec<Name>,
    /// What killed runs left, or what live ones are writing.
    pub(crate) temporaries: Vec<PathBuf>,
    /// The names that something other than a file has taken.
    pub(crate) obstacles: Vec<Name>,
}

/// The directory of a store.
pub(crate) struct Folder {
    root: PathBuf,
    /// The marker, once it is locked against all runs. On Windows, no other handle can then read or write it.
    alone: OnceLock<File>,
}

impl Folder {
    /// Looks at `root`, which need not exist, and writes nothing.
    pub(crate) fn at(root: &Path) -> Result<Self> {
        let folder = Self { root: root.to_owned(), alone: OnceLock::new() };
        let marker = fs::read_to_string(folder.marker()).unwrap_or_default();
        let format = marker.strip_prefix(MARKER_PREFIX).and_then(|rest| rest.lines().next()?.parse().ok());
        match format.filter(|&format| marker.starts_with(&marker_of(format))) {
            Some(found) if found > FORMAT => {
                Err(Error::NewerFormat { what: format!("the store {}", root.display()), found, supported: FORMAT })
            }
            _ => Ok(folder),
        }
    }

    pub(crate) fn create(root: &Path) -> Result<Self> {
        // On Windows, the marker would look damaged while `gc` holds it.
        drop(Self::at(root)?.lock_shared());
        let folder = Self::at(root)?;
        fs::create_dir_all(root).map_err(Error::io("create the store", root))?;
        for name in FOLDERS {
            let path = root.join(name);
            fs::create_dir_all(&path).map_err(Error::io("create", &path))?;
        }
        if !folder.marker_is_intact() {
            folder.write_marker()?;
        }
        Ok(folder)
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn marker(&self) -> PathBuf {
        self.root.join("mlqmc-store")
    }

    pub(crate) fn marker_is_intact(&self) -> bool {
        let read = |mut file: &File| file.rewind().and_then(|()| io::read_to_string(file));
        let text = self.alone.get().map_or_else(|| fs::read_to_string(self.marker()), read);
        text.is_ok_and(|text| text == marker_of(FORMAT))
    }

    /// The marker is also the lock, so it is written in place: a lock belongs to a file, not to its name.
    pub(crate) fn write_marker(&self) -> Result<()> {
        let text = marker_of(FORMAT);
        let write = |mut file: &File| {
            file.rewind()?;
            file.write_all(text.as_bytes())?;
            file.set_len(text.len() as u64)
        };
        let written = self.alone.get().map_or_else(|| write(&self.open_marker()?), write);
        written.map_err(Error::io("write", &self.marker()))
    }

    /// Not for appending: Windows does not lock a file that is open only for that.
    fn open_marker(&self) -> io::Result<File> {
        File::options().read(true).write(true).create(true).truncate(false).open(self.marker())
    }

    pub(crate) fn exists(&self) -> bool {
        self.marker().is_file() || self.root.join("manifests").is_dir()
    }

    /// Joins the runs that use the store. The system drops the lock when the process ends, however it ends.
    ///
    /// `None` where the file system has no locks; there [`lock_alone`](Self::lock_alone) fails.
    pub(crate) fn lock_shared(&self) -> Option<File> {
        // A second lock would wait for this folder's own.
        let file = File::open(self.marker()).ok().filter(|_| self.alone.get().is_none())?;
        file.lock_shared().ok().map(|()| file)
    }

    /// Waits until no run uses the store, and keeps new ones waiting while this value lives.
    pub(crate) fn lock_alone(&self, before_waiting: impl FnOnce()) -> Result<()> {
        let path = self.marker();
        let file = self.open_marker().map_err(Error::io("lock", &path))?;
        if let Err(error) = file.try_lock() {
            if matches!(error, fs::TryLockError::WouldBlock) {
                before_waiting();
            }
            file.lock().map_err(Error::io("lock", &path))?;
        }
        self.alone.get_or_init(|| file);
        Ok(())
    }

    pub(crate) fn path(&self, name: Name) -> PathBuf {
        self.root.join(name.relative())
    }

    /// A file's bytes, or `None` if there is no such file. Anything else in its place is [`Error::Invalid`].
    pub(crate) fn read(&self, name: Name) -> Result<Option<Vec<u8>>> {
        let path = self.path(name);
        // Reading a pipe would wait for ever.
        if obstacle::is_at(&path) {
            return Err(obstacle::damage());
        }
        match fs::read(&path) {
            Ok(bytes) => Ok(Some(bytes)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(Error::io("read", &path)(error)),
        }
    }

    /// Returns where anything that was in the file's place has been put.
    pub(crate) fn write(&self, name: Name, bytes: &[u8]) -> Result<Option<PathBuf>> {
        let path = self.path(name);
        let moved = obstacle::set_aside(&path)?;
        write_file(&path, bytes).map(|()| moved)
    }

    /// Lists regular files with names that the store gives, in order. Anything else is not ours.
    pub(crate) fn list(&self) -> Result<Listing> {
        let mut listing = Listing::default();
        for folder in FOLDERS {
            let path = self.root.join(folder);
            let entries = match fs::read_dir(&path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                entries => entries.map_err(Error::io("list", &path))?,
            };
            for entry in entries {
                let entry = entry.map_err(Error::io("list", &path))?;
                let Ok(file) = entry.file_name().into_string() else { continue };
                let name = Name::parse(&format!("{folder}/{file}"));
                if !entry.file_type().is_ok_and(|kind| kind.is_file()) {
                    listing.obstacles.extend(name.filter(|_| obstacle::is_at(&entry.path())));
                    continue;
                }
                if is_temporary(&file) {
                    listing.temporaries.push(entry.path());
                }
                listing.names.extend(name);
            }
        }
        listing.names.sort_unstable();
        listing.obstacles.sort_unstable();
        Ok(listing)
    }
}

/// The marker's text: a line with the format, and that line's hash, which tells a newer format from a flipped bit.
pub(crate) fn marker_of(format: u32) -> String {
    let line = format!("{MARKER_PREFIX}{format}\n");
    format!("{line}{}\n", Hash::of(line.as_bytes()))
}

/// Removes a file that may be gone already. Anything else in its place is set aside.
pub(crate) fn remove(path: &Path) -> Result<()> {
    obstacle::set_aside(path)?;
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(Error::io("remove", path)(error)),
        _ => Ok(()),
    }
}
