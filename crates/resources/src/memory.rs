//! A memory limit, and the turns that threads take to stay within it.

use parking_lot::{Condvar, Mutex};

/// The share of the limit that is planned with. The rest is for the program, the store and the allocator's waste.
const USABLE_SHARE: f64 = 0.75;

/// Reservations of up to this many bytes are not worth a lock.
const NEGLIGIBLE: f64 = 16e6;

/// A limit on memory. What is usable of it goes half to the levels' tables and half to the threads' scratch.
#[derive(Debug)]
pub struct Memory {
    limit: u64,
    reserved: Mutex<u64>,
    released: Condvar,
}

impl Memory {
    pub(crate) fn new(limit: u64) -> Self {
        Self { limit, reserved: Mutex::new(0), released: Condvar::new() }
    }

    /// The limit, in bytes.
    pub fn limit(&self) -> u64 {
        self.limit
    }

    /// The bytes that all tables may take, and also those that all scratch may take.
    pub fn budget(&self) -> f64 {
        USABLE_SHARE * self.limit as f64 / 2.0
    }

    /// Waits until this much more scratch fits the budget, or until no other thread holds any.
    pub fn reserve(&self, bytes: f64) -> Reservation<'_> {
        let bytes = if bytes > NEGLIGIBLE { bytes as u64 } else { 0 };
        if bytes > 0 {
            let mut reserved = self.reserved.lock();
            let is_full = |reserved: &mut u64| *reserved > 0 && reserved.saturating_add(bytes) as f64 > self.budget();
            self.released.wait_while(&mut reserved, is_full);
            *reserved += bytes;
        }
        Reservation { memory: self, bytes }
    }
}

/// Scratch memory that a thread may use until this is dropped.
#[must_use]
pub struct Reservation<'a> {
    memory: &'a Memory,
    bytes: u64,
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        if self.bytes > 0 {
            *self.memory.reserved.lock() -= self.bytes;
            self.memory.released.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::SeqCst;

    use super::*;

    #[test]
    fn threads_take_turns_when_their_scratch_does_not_fit_together() {
        // The budget is 3e9. A request beyond it is still served, alone.
        for (bytes, allowed) in [(1.4e9, 2), (1.6e9, 1), (5e9, 1)] {
            let memory = Memory::new(8_000_000_000);
            let holders = AtomicUsize::new(0);
            let work = || {
                for _ in 0..50 {
                    let _reservation = memory.reserve(bytes);
                    assert!(holders.fetch_add(1, SeqCst) < allowed);
                    std::thread::yield_now();
                    holders.fetch_sub(1, SeqCst);
                }
            };
            std::thread::scope(|scope| (0..6).for_each(|_| _ = scope.spawn(work)));
            assert_eq!(*memory.reserved.lock(), 0);
        }
    }
}
