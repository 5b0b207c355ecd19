//! The value that computations are handed.

use std::sync::Arc;

use crate::limit;
use crate::memory::Memory;
use crate::scratch::{Scratch, ScratchPool};
use crate::threads::{Parallelism, Threads};

/// A memory limit, spare buffers and threads. Clones share them, and the last one to be dropped frees them.
#[derive(Clone)]
pub struct Resources {
    memory: Arc<Memory>,
    scratch: Arc<ScratchPool>,
    threads: Arc<Threads>,
}

impl Default for Resources {
    /// All the memory that this process may have, and the caller's rayon pool.
    fn default() -> Self {
        Self { memory: Arc::new(Memory::new(limit::of_process())), scratch: Arc::default(), threads: Arc::default() }
    }
}

impl Resources {
    /// Plans with at most this many bytes.
    #[must_use]
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self { memory: Arc::new(Memory::new(bytes)), ..self }
    }

    /// Starts this many threads of its own. Zero means one per core. `ulimit -v` may allow only fewer.
    ///
    /// # Errors
    /// If the system refuses them.
    pub fn with_threads(self, count: usize) -> Result<Self, rayon::ThreadPoolBuildError> {
        Ok(Self { threads: Arc::new(Threads::start(count)?), ..self })
    }

    /// The memory limit.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The number of threads.
    pub fn threads(&self) -> usize {
        self.threads.count()
    }

    /// Runs `work` with these threads as rayon's current pool.
    pub fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.threads.install(work)
    }

    /// Runs work on a mesh of this many cells, on all threads if that pays. The caller may hold locks meanwhile.
    pub fn build<R: Send + 'static>(&self, cells: usize, work: impl FnOnce(Parallelism) -> R + Send + 'static) -> R {
        self.threads.build(cells, work)
    }

    /// Lends spare buffers to `work`.
    pub fn with_scratch<R>(&self, work: impl FnOnce(&Scratch) -> R) -> R {
        self.scratch.lend(work)
    }
}
