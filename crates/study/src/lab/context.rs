//! The store, the budget of work and the observer that all measurements share.

use std::cell::Cell;

use artifact::Store;

/// The work of one measurement at an effort of 1, in the units of `Level::cost`: about two seconds of one core.
const WORK: f64 = 2e9;
/// The number of scramblings behind a variance.
pub(crate) const REPLICATES: usize = 64;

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
    pub(crate) store: &'a Store,
    size: Size,
    pub(super) progress: &'a dyn Fn(&str),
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

    /// The number of independent runs per tolerance in the verification.
    pub(crate) fn runs(&self) -> usize {
        self.size.runs
    }

    /// The budget of one measurement.
    pub(crate) fn work(&self) -> f64 {
        WORK * self.size.effort
    }

    /// Adds to the number of computed samples.
    pub(super) fn count(&self, solves: u64) {
        self.solves.set(self.solves.get() + solves);
    }
}

/// The greatest power of two that is at most `count`, kept within two bounds that are powers of two.
pub(super) fn power_of_two(count: f64, fewest: usize, most: usize) -> usize {
    1 << (count as usize).clamp(fewest, most).ilog2()
}
