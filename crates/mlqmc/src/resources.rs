//! What a run may use of the machine.

use crate::error::Error;

/// A memory limit, threads, and the buffers that samples reuse.
///
/// Clones share all three, so runs that are given the same value take turns within one limit. The last clone to be
/// dropped frees the threads and the buffers.
#[derive(Clone, Default)]
pub struct Resources(pub(crate) resources::Resources);

impl Resources {
    /// All the memory that the system lets this process have, and the caller's current rayon pool.
    pub fn new() -> Self {
        Self::default()
    }

    /// Plans with at most this many bytes. Levels that would not fit are beyond the budget.
    #[must_use]
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self(self.0.with_memory_limit(bytes))
    }

    /// Starts this many threads of its own. Zero means one per core, and `ulimit -v` may allow only fewer.
    /// Their number never changes a result.
    ///
    /// # Errors
    /// If the system refuses them.
    pub fn with_threads(self, count: usize) -> Result<Self, Error> {
        self.0
            .with_threads(count)
            .map(Self)
            .map_err(|cause| Error::failed(format!("cannot start the threads: {cause}")))
    }

    /// The memory limit, in bytes.
    pub fn memory_limit(&self) -> u64 {
        self.0.memory().limit()
    }

    /// The number of threads.
    pub fn threads(&self) -> usize {
        self.0.threads()
    }

    /// Runs `work` with these threads as rayon's current pool, which [`estimate`](crate::estimate) samples on.
    pub fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.0.install(work)
    }
}
