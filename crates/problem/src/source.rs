//! The files of a problem. This is the only place that reads them, and it reads each once.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// A file as it was when the problem was loaded.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    /// A data file's path as the problem file gives it, or the problem file's own name without its folder.
    pub name: String,
    /// The path from which the file was read.
    pub path: PathBuf,
    /// The file's contents.
    pub bytes: Arc<[u8]>,
}

impl Source {
    /// A file that exists only in memory.
    pub fn new(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Self {
        let name = name.into();
        Self { path: name.clone().into(), name, bytes: bytes.as_ref().into() }
    }

    pub(crate) fn read(name: &str, path: &Path, limit: u64) -> io::Result<Self> {
        let file = File::open(path)?;
        check_size(file.metadata()?.len(), limit)?;
        // A pipe or a device does not know its length.
        let mut bytes = Vec::new();
        file.take(limit + 1).read_to_end(&mut bytes)?;
        check_size(bytes.len() as u64, limit)?;
        Ok(Self { name: name.into(), path: path.into(), bytes: bytes.into() })
    }

    /// The path as messages show it.
    pub(crate) fn label(&self) -> String {
        self.path.display().to_string()
    }
}

pub(crate) fn check_size(bytes: u64, limit: u64) -> io::Result<()> {
    let excess = || io::Error::new(io::ErrorKind::FileTooLarge, format!("it is over the limit of {} MiB", limit >> 20));
    if bytes <= limit { Ok(()) } else { Err(excess()) }
}

/// Where the data files come from.
pub(crate) enum Folder {
    Disk(PathBuf),
    Memory(Vec<Source>),
}

impl Folder {
    pub(crate) fn read(&self, name: &str, limit: u64) -> io::Result<Source> {
        match self {
            Self::Disk(folder) => Source::read(name, &folder.join(name), limit),
            Self::Memory(sources) => {
                let source = sources.iter().find(|source| source.name == name).ok_or(io::ErrorKind::NotFound)?;
                check_size(source.bytes.len() as u64, limit)?;
                Ok(source.clone())
            }
        }
    }

    /// Says where a file was looked for.
    pub(crate) fn help(&self, name: &str) -> String {
        match self {
            Self::Disk(folder) => {
                format!("paths are relative to the problem file, so this one leads to {}", folder.join(name).display())
            }
            Self::Memory(_) => "supply the file together with the problem".into(),
        }
    }
}
