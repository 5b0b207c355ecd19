//! What can go wrong in the store.

use std::io;
use std::path::{Path, PathBuf};

/// A result whose error is the store's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why the store could not do what it was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file system refused.
    #[error("cannot {action} {}: {cause}", path.display())]
    Io {
        /// A verb: "read", "write".
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
    /// A later release wrote something that this one cannot read.
    #[error("{what} has format {found}, but this release reads formats up to {supported}: a newer mlqmc wrote it")]
    NewerFormat {
        /// The artifact's kind and file, or the store.
        what: String,
        /// The format that was found.
        found: u32,
        /// The newest format known here.
        supported: u32,
    },
    /// A read-only store lacks an artifact.
    #[error("the store holds no `{stage}` artifact for these inputs")]
    NotCached {
        /// The stage of the missing artifact's key.
        stage: String,
    },
    /// A value could not be encoded, or bytes are not what they should be.
    #[error("{0}")]
    Invalid(String),
    /// An archive is damaged, or is none of ours.
    #[error("the archive cannot be restored: {0}")]
    BadArchive(String),
}

impl Error {
    /// An error for contents that make no sense. If [`Artifact::decode`](crate::Artifact::decode) returns it, the
    /// artifact is rebuilt.
    pub fn invalid(cause: impl ToString) -> Self {
        Self::Invalid(cause.to_string())
    }

    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause }
    }
}
