//! What a store was asked for.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use crate::{Hash, Key};

/// What became of a key that a [`Store`](crate::Store) was asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    /// It was looked up in vain, and has not been saved since.
    Missed,
    /// It was read.
    Loaded,
    /// It was built.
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
    /// What became of it.
    pub access: Access,
    /// The wall-clock time in [`Store::get_or_build`](crate::Store::get_or_build), less that of calls nested in it.
    pub seconds: f64,
}

#[derive(Default)]
pub(crate) struct Journal {
    pub(crate) uses: BTreeMap<Hash, Use>,
    pub(crate) warnings: BTreeSet<String>,
    pub(crate) refusals: usize,
}

impl Journal {
    /// A key keeps its highest access, and its times add up.
    pub(crate) fn record(&mut self, key: &Key, access: Access, seconds: f64) {
        let hash = key.hash();
        let new = || Use { key: hash, stage: key.stage().into(), access, seconds: 0.0 };
        let entry = self.uses.entry(hash).or_insert_with(new);
        entry.access = entry.access.max(access);
        entry.seconds += seconds;
    }
}

/// Runs `work`, and measures its seconds less those of the calls of this function within it.
pub(crate) fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    thread_local!(static NESTED: Cell<f64> = const { Cell::new(0.0) });
    let (siblings, start) = (NESTED.replace(0.0), Instant::now());
    let outcome = work();
    let seconds = start.elapsed().as_secs_f64();
    (outcome, seconds - NESTED.replace(siblings + seconds))
}
