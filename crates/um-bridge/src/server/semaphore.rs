//! A counting semaphore.

use parking_lot::{Condvar, Mutex};

/// Limits how many threads do something at once.
pub(super) struct Semaphore {
    free: Mutex<usize>,
    freed: Condvar,
}

/// The right to go ahead, which is given back when it is dropped.
pub(super) struct Permit<'a>(&'a Semaphore);

impl Semaphore {
    pub(super) fn new(permits: usize) -> Self {
        Self { free: Mutex::new(permits.max(1)), freed: Condvar::new() }
    }

    /// Waits until a permit is free.
    pub(super) fn acquire(&self) -> Permit<'_> {
        let mut free = self.free.lock();
        self.freed.wait_while(&mut free, |free| *free == 0);
        *free -= 1;
        Permit(self)
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        *self.0.free.lock() += 1;
        self.0.freed.notify_one();
    }
}
