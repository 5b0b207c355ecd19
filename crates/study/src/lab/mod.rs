//! Measurements within a budget of work, each filed as an artifact.

mod bench;
mod models;
mod moments;
mod nodes;
mod profiles;
mod runs;

use std::cell::Cell;

use artifact::Store;
pub(crate) use bench::{Bench, Measurement};
pub(crate) use moments::Moments;
pub(crate) use profiles::{Profile, Profiler};
pub(crate) use runs::{Run, Variant};

use crate::error::Result;
use crate::{Family, Subject};

/// The work of one measurement at an effort of 1, in the units of `Level::cost`: about two seconds of one core.
const WORK: f64 = 2e9;
/// The seed and the first stream of the studies' points. Pilots take lower streams.
const SEED: u64 = 0;
const STREAM: u64 = 5 << 32;
/// The number of scramblings behind a variance.
const REPLICATES: usize = 64;

/// How large the studies are.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Size {
    /// Scales the work of every measurement, and with it the number of points, levels and tolerances (1).
    pub effort: f64,
    /// The number of independent runs per tolerance in the verification (100).
    pub runs: usize,
}

impl Default for Size {
    fn default() -> Self {
        Self { effort: 1.0, runs: 100 }
    }
}

/// Where studies are run: a store, a size, and someone to tell what is going on.
pub struct Lab<'a> {
    store: &'a Store,
    size: Size,
    progress: &'a dyn Fn(&str),
    solves: Cell<u64>,
}

impl<'a> Lab<'a> {
    /// A lab that tells `progress` of each measurement that it has to make.
    pub fn new(store: &'a Store, size: Size, progress: &'a dyn Fn(&str)) -> Self {
        Self { store, size, progress, solves: Cell::new(0) }
    }

    /// The number of samples that measurements have computed so far, rather than read.
    pub fn solves(&self) -> u64 {
        self.solves.get()
    }

    /// The subject's own hierarchy.
    pub(crate) fn own(&'a self, subject: &'a Subject) -> Result<Bench<'a>> {
        Bench::new(self, subject, &*subject.hierarchies[0])
    }

    /// The hierarchy of this family, or else the subject's own.
    pub(crate) fn preferring(&'a self, family: Family, subject: &'a Subject) -> Result<Bench<'a>> {
        match subject.hierarchies.iter().find(|hierarchy| hierarchy.family() == family) {
            Some(hierarchy) => Bench::new(self, subject, &**hierarchy),
            None => self.own(subject),
        }
    }

    /// All hierarchies, the adaptive one first.
    pub(crate) fn all(&'a self, subject: &'a Subject) -> Result<Vec<Bench<'a>>> {
        let mut hierarchies: Vec<_> = subject.hierarchies.iter().collect();
        hierarchies.sort_by_key(|hierarchy| hierarchy.family());
        hierarchies.into_iter().map(|hierarchy| Bench::new(self, subject, &**hierarchy)).collect()
    }

    pub(crate) fn store(&self) -> &Store {
        self.store
    }

    pub(crate) fn runs(&self) -> usize {
        self.size.runs
    }

    /// The budget of one measurement.
    pub(crate) fn work(&self) -> f64 {
        WORK * self.size.effort
    }

    fn count(&self, solves: u64) {
        self.solves.set(self.solves.get() + solves);
    }
}

/// The greatest power of two that is at most `count`, kept within two bounds that are powers of two.
fn power_of_two(count: f64, fewest: usize, most: usize) -> usize {
    1 << (count as usize).clamp(fewest, most).ilog2()
}
