//! What a store was asked for.

use std::collections::{BTreeMap, BTreeSet};

use crate::hash::Hash;
use crate::key::Key;

/// What became of a key that a [`Store`](crate::Store) was asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    /// The key was looked up in vain, and has not been saved since.
    Missed,
    /// The key's artifact was read.
    Loaded,
    /// The key's artifact was built.
    Saved,
}

/// A key that a [`Store`](crate::Store) was asked about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Use {
    /// The key's hash.
    pub key: Hash,
    /// The key's stage.
    pub stage: String,
    /// What became of the key.
    pub access: Access,
    /// The wall-clock time in [`Store::get_or_build`](crate::Store::get_or_build), less the time of nested calls.
    pub seconds: f64,
}

/// What the clones of one handle have done so far.
#[derive(Default)]
pub(crate) struct Journal {
    pub(crate) uses: BTreeMap<Hash, Use>,
    /// The warnings already given, so that none is repeated.
    pub(crate) warnings: BTreeSet<String>,
    /// How often a read-only store has refused to build.
    pub(crate) refusals: usize,
}

impl Journal {
    /// Notes a use of a key. A key keeps its highest access, and its times add up.
    pub(crate) fn record(&mut self, key: &Key, access: Access, seconds: f64) {
        let hash = key.hash();
        let new = || Use { key: hash, stage: key.stage().into(), access, seconds: 0.0 };
        let entry = self.uses.entry(hash).or_insert_with(new);
        entry.access = entry.access.max(access);
        entry.seconds += seconds;
    }
}
