//! Buffers that are used again and again, so that no sample allocates.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use bytemuck::Pod;
use parking_lot::Mutex;

const CACHE_LINE: usize = 64;

/// All requests for up to this many numbers get as many, so that the smallest levels need not search.
const SMALL: usize = 1 << 12;

/// Spare buffers of this many numbers and more belong to all threads, or each would keep the peak of its own.
const LARGE: usize = 1 << 21;

/// A medium buffer has room to grow this many times. That costs nothing until it is touched, and lets finer levels
/// reuse the pages of coarser ones.
const HEADROOM: usize = 16;

/// A request takes no medium buffer that is longer by more than this factor. If short requests could take the long
/// buffers, a later long one would grow yet another in every batch.
const LOOSEST_FIT: usize = 4;

type Spare = Vec<Vec<f64>>;

/// The spare buffers of one thread at a time.
#[derive(Default)]
pub struct Scratch {
    small: RefCell<Spare>,
    medium: RefCell<Spare>,
    large: Arc<Mutex<Spare>>,
}

impl Scratch {
    /// Lends `len` vectors until the buffer is dropped. Their first contents are arbitrary.
    #[inline]
    pub fn take<V: Pod>(&self, len: usize) -> Buffer<'_, V> {
        let bytes = len * size_of::<V>();
        let needed = (bytes + CACHE_LINE).div_ceil(size_of::<f64>());
        let numbers = match needed {
            ..=SMALL => self.small.borrow_mut().pop().unwrap_or_else(|| vec![0.0; SMALL]),
            LARGE.. => self.take_large(needed),
            _ => self.take_medium(needed),
        };
        let start = numbers.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Buffer { scratch: self, numbers, used_bytes: start..start + bytes, vector: PhantomData }
    }

    /// Like [`take`](Self::take), but filled with zeros.
    pub fn zeroed<V: Pod>(&self, len: usize) -> Buffer<'_, V> {
        let mut buffer = self.take(len);
        bytemuck::fill_zeroes(&mut buffer);
        buffer
    }

    fn take_medium(&self, needed: usize) -> Vec<f64> {
        let spare = best_fit(&mut self.medium.borrow_mut(), needed, LOOSEST_FIT * needed);
        let spare = spare.filter(|numbers| numbers.capacity() >= needed);
        let mut numbers = spare.unwrap_or_else(|| Vec::with_capacity(LARGE.min(HEADROOM * needed)));
        numbers.resize(numbers.len().max(needed), 0.0);
        numbers
    }

    fn take_large(&self, needed: usize) -> Vec<f64> {
        let mut spare = self.large.lock();
        best_fit(&mut spare, needed, usize::MAX).filter(|numbers| numbers.len() >= needed).unwrap_or_else(|| {
            // A finer level has begun. What the last one left would only add to the peak.
            spare.clear();
            vec![0.0; needed]
        })
    }

    #[inline]
    fn give_back(&self, numbers: Vec<f64>) {
        match numbers.len() {
            ..=SMALL => self.small.borrow_mut().push(numbers),
            LARGE.. => self.large.lock().push(numbers),
            _ => self.medium.borrow_mut().push(numbers),
        }
    }
}

/// Of the buffers within a `limit`, removes the shortest that is long enough, or else the longest: it needs the fewest
/// fresh pages.
fn best_fit(spare: &mut Spare, needed: usize, limit: usize) -> Option<Vec<f64>> {
    let lengths = spare.iter().map(Vec::len).enumerate().filter(|&(_, len)| len <= limit);
    let (best, _) = lengths.min_by_key(|&(_, len)| (len < needed, len.abs_diff(needed)))?;
    Some(spare.swap_remove(best))
}

/// A slice of vectors that starts on a cache line.
pub struct Buffer<'a, V> {
    scratch: &'a Scratch,
    numbers: Vec<f64>,
    used_bytes: Range<usize>,
    vector: PhantomData<V>,
}

impl<V: Pod> Deref for Buffer<'_, V> {
    type Target = [V];

    #[inline(always)]
    fn deref(&self) -> &[V] {
        bytemuck::cast_slice(&bytemuck::cast_slice::<_, u8>(&self.numbers)[self.used_bytes.clone()])
    }
}

impl<V: Pod> DerefMut for Buffer<'_, V> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [V] {
        bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<_, u8>(&mut self.numbers)[self.used_bytes.clone()])
    }
}

impl<V> Drop for Buffer<'_, V> {
    #[inline]
    fn drop(&mut self) {
        self.scratch.give_back(std::mem::take(&mut self.numbers));
    }
}

/// As many sets of spare buffers as threads have needed at once.
#[derive(Default)]
pub(crate) struct ScratchPool {
    idle: Mutex<Vec<Scratch>>,
    large: Arc<Mutex<Spare>>,
}

impl ScratchPool {
    pub(crate) fn lend<R>(&self, work: impl FnOnce(&Scratch) -> R) -> R {
        let idle = self.idle.lock().pop();
        let scratch = idle.unwrap_or_else(|| Scratch { large: Arc::clone(&self.large), ..Scratch::default() });
        let result = work(&scratch);
        self.idle.lock().push(scratch);
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buffers_of_every_size_are_aligned_and_come_back_only_to_their_own_pool() {
        let pool = ScratchPool::default();
        for len in [3, SMALL, LARGE] {
            pool.lend(|scratch| scratch.take::<f64>(len).fill(7.0));
            pool.lend(|scratch| {
                let [again, second] = [(); 2].map(|()| scratch.take::<f64>(len));
                assert_eq!((again.len(), again.as_ptr().addr() % CACHE_LINE), (len, 0));
                assert_eq!((again[len - 1], second[len - 1]), (7.0, 0.0));
            });
            assert_eq!(ScratchPool::default().lend(|scratch| scratch.take::<f64>(len)[len - 1]), 0.0);
        }
    }
}
