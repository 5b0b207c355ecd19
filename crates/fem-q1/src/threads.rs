//! Threads for building levels.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

/// Locks a mutex, also after another thread has panicked under it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether work may go to rayon's pool.
///
/// Levels are built under locks. A thread of the pool that waited for other jobs there could pick up one that wants
/// the same lock, so such a thread does all the work itself.
#[derive(Clone, Copy)]
pub(crate) struct Threads(bool);

impl Threads {
    /// Work on fewer cells than this is over before another thread has woken.
    const FEWEST_CELLS: usize = 100;

    /// For work on this many cells that starts on the current thread.
    pub(crate) fn here(cells: usize) -> Self {
        Self(cells >= Self::FEWEST_CELLS && rayon::current_thread_index().is_none() && rayon::current_num_threads() > 1)
    }

    pub(crate) fn join<A: Send, B: Send>(self, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
        if self.0 { rayon::join(a, b) } else { (a(), b()) }
    }

    pub(crate) fn map<T: Send, U: Send>(self, items: Vec<T>, each: impl Fn(T) -> U + Send + Sync) -> Vec<U> {
        if self.0 { items.into_par_iter().map(each).collect() } else { items.into_iter().map(each).collect() }
    }
}
