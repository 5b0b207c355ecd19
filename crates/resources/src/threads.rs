//! The threads that sample, and those that build levels.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{OnceLock, mpsc};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::limit;

/// A whole run moves onto the pool, so its threads get as large a stack as a program's main thread has.
pub(crate) const STACK_BYTES: usize = 8 << 20;

/// Work on fewer cells than this is over before another thread has woken.
const FEWEST_CELLS: usize = 100;

#[derive(Default)]
pub(crate) struct Threads {
    /// `None` stands for the caller's rayon pool.
    own: Option<ThreadPool>,
    /// Started on first use. `None` if the system refused the threads.
    builders: OnceLock<Option<ThreadPool>>,
}

impl Threads {
    pub(crate) fn start(count: usize) -> Result<Self, ThreadPoolBuildError> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let count = limit::most_threads().map_or(count, |most| most.min(if count == 0 { cores() } else { count }));
        let own = ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_BYTES).build()?;
        Ok(Self { own: Some(own), builders: OnceLock::new() })
    }

    pub(crate) fn count(&self) -> usize {
        self.own.as_ref().map_or_else(rayon::current_num_threads, ThreadPool::current_num_threads)
    }

    pub(crate) fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.own {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// A rayon thread that waits for a scope picks up other jobs of its pool. Under a lock, one of those could want the
    /// same lock. So the work goes to a second pool, and the caller waits on a channel, doing nothing meanwhile.
    pub(crate) fn build<R: Send + 'static>(
        &self,
        cells: usize,
        work: impl FnOnce(Parallelism) -> R + Send + 'static,
    ) -> R {
        let start = || ThreadPoolBuilder::new().num_threads(self.count()).build().ok();
        let is_worthwhile = cells >= FEWEST_CELLS && self.count() > 1;
        let Some(pool) = is_worthwhile.then(|| self.builders.get_or_init(start).as_ref()).flatten() else {
            return work(Parallelism::SERIAL);
        };
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(Parallelism { is_parallel: true })))));
        receiver.recv().expect("the job sends its result or its panic").unwrap_or_else(|panic| resume_unwind(panic))
    }
}

/// Whether the parts of some work may run side by side. Results never depend on it.
#[derive(Clone, Copy, Debug)]
pub struct Parallelism {
    is_parallel: bool,
}

impl Parallelism {
    /// One part after the other, on the calling thread.
    pub const SERIAL: Self = Self { is_parallel: false };

    /// Runs both parts.
    pub fn join<A: Send, B: Send>(self, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
        if self.is_parallel { rayon::join(a, b) } else { (a(), b()) }
    }

    /// Maps each item, in order.
    ///
    /// # Errors
    /// The error of the first item that has one, whichever thread met it first.
    pub fn try_map<T: Send, U: Send, E: Send>(
        self,
        items: Vec<T>,
        each: impl Fn(T) -> Result<U, E> + Sync,
    ) -> Result<Vec<U>, E> {
        if self.is_parallel {
            items.into_par_iter().map(&each).collect::<Vec<_>>().into_iter().collect()
        } else {
            items.into_iter().map(each).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use parking_lot::Mutex;

    use super::*;

    #[test]
    fn a_job_that_builds_under_a_lock_gets_threads_and_picks_up_no_other_job() {
        let threads = Threads::start(3).unwrap();
        let lock = Mutex::new(());
        let job = |_| {
            // A job that was picked up under the lock would wait for it forever.
            let _guard = lock.try_lock_for(std::time::Duration::from_secs(60)).unwrap();
            threads.build(FEWEST_CELLS, |parallelism| {
                assert!(parallelism.is_parallel && rayon::current_num_threads() == 3);
                parallelism.try_map((1..=100).collect(), Ok::<u32, ()>).unwrap().into_iter().sum::<u32>()
            })
        };
        assert_eq!(threads.install(|| (0..200).into_par_iter().map(job).sum::<u32>()), 200 * 5050);
    }

    #[test]
    fn one_thread_means_one_thread() {
        let threads = Threads::start(1).unwrap();
        assert!(!threads.build(1 << 20, |parallelism| parallelism.is_parallel));
        assert_eq!(threads.install(rayon::current_num_threads), 1);
    }
}
