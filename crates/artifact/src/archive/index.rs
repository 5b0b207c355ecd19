//! The layout of an archive, and its list of files.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use crate::hash::Hash;

/// The version of an archive's layout.
pub(super) const FORMAT: u32 = 1;
/// The file that holds the [`Index`].
pub(super) const INDEX: &str = "manifest.json";
/// The file that holds the hash of the index.
pub(super) const INDEX_HASH: &str = "manifest.json.blake3";
/// The folder that holds the artifacts.
pub(super) const STORE_PREFIX: &str = "store/";

/// The archive's `manifest.json`.
#[derive(Serialize, Deserialize)]
pub(super) struct Index {
    pub(super) format: u32,
    pub(super) program: String,
    pub(super) commands: Vec<Vec<String>>,
    /// The BLAKE3 hash of every other file.
    pub(super) files: BTreeMap<String, Hash>,
}

/// Whether `path` stays inside any folder that it is joined to, and has only one spelling.
pub(super) fn is_confined(path: &str) -> bool {
    let plain = |part: &str| {
        let mut components = Path::new(part).components();
        matches!((components.next(), components.next()), (Some(Component::Normal(_)), None))
            && !part.contains(|character: char| character == '\\' || character.is_control())
    };
    path.split('/').all(plain)
}
