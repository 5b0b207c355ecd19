//! Archives: a part of a store and some files beside it, in one tar file with a list of their hashes.

mod pack;
mod restore;

use std::collections::BTreeMap;
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

pub use restore::Restored;

use crate::Hash;

const FORMAT: u32 = 1;
const INDEX: &str = "manifest.json";
const INDEX_HASH: &str = "manifest.json.blake3";
const STORE_PREFIX: &str = "store/";

/// What goes into an archive.
#[derive(Clone, Debug, Default)]
pub struct Contents {
    /// The hashes of the artifacts' keys. The keys among their inputs go with them.
    pub keys: Vec<Hash>,
    /// Further files, by relative paths with `/` between their parts.
    pub files: BTreeMap<String, Vec<u8>>,
    /// The arguments of the commands that reproduce the results, with paths as in `files`.
    pub commands: Vec<Vec<String>>,
}

/// The archive's `manifest.json`.
#[derive(Serialize, Deserialize)]
struct Index {
    format: u32,
    program: String,
    commands: Vec<Vec<String>>,
    /// The BLAKE3 hash of every other file.
    files: BTreeMap<String, Hash>,
}

/// Whether `path` stays inside any folder that it is joined to, and has only one spelling.
fn is_confined(path: &str) -> bool {
    let plain = |part: &str| {
        let mut components = Path::new(part).components();
        matches!((components.next(), components.next()), (Some(Component::Normal(_)), None))
            && !part.contains(|character: char| character == '\\' || character.is_control())
    };
    path.split('/').all(plain)
}
