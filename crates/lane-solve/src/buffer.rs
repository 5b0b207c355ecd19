//! Scratch memory that each thread reuses, so that no sample allocates.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};

use bytemuck::Pod;

const CACHE_LINE: usize = 64;

/// Allocations of this many numbers and more go back to the system: they serve solves that dwarf the page faults, and
/// keeping them would add the peaks of different phases.
const LARGE: usize = 1 << 22;

/// Room for finer levels. It costs nothing until it is touched, and lets them reuse the pages of coarser ones.
const HEADROOM: usize = 16;

thread_local! {
    static SPARE: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

/// A slice of vectors of `f64` that starts on a cache line. Its first contents are arbitrary.
pub struct Buffer<V> {
    numbers: Vec<f64>,
    used: Range<usize>,
    vector: PhantomData<V>,
}

impl<V: Pod> Buffer<V> {
    /// Borrows `len` vectors from this thread's spare memory until the buffer is dropped.
    pub fn take(len: usize) -> Self {
        let count = len * size_of::<V>() / size_of::<f64>();
        let needed = count + CACHE_LINE / size_of::<f64>();
        // The shortest that is long enough, or else the longest: it needs the fewest fresh pages.
        let misfit = |numbers: &Vec<f64>| (numbers.len() < needed, numbers.len().abs_diff(needed));
        let spare = SPARE.with_borrow_mut(|spare| {
            let best = (0..spare.len()).min_by_key(|&index| misfit(&spare[index]));
            best.filter(|_| needed < LARGE).map(|index| spare.swap_remove(index))
        });
        let mut numbers = match spare.filter(|numbers| numbers.capacity() >= needed) {
            Some(numbers) => numbers,
            None if needed >= LARGE => vec![0.0; needed],
            None => Vec::with_capacity(LARGE.min(HEADROOM * needed)),
        };
        numbers.resize(numbers.len().max(needed), 0.0);
        let start = numbers.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>();
        Self { numbers, used: start..start + count, vector: PhantomData }
    }

    /// Like [`take`](Self::take), but filled with zeros.
    pub fn zeroed(len: usize) -> Self {
        let mut buffer = Self::take(len);
        buffer.clear();
        buffer
    }

    /// Fills it with zeros.
    pub fn clear(&mut self) {
        self.numbers[self.used.clone()].fill(0.0);
    }
}

impl<V: Pod> Deref for Buffer<V> {
    type Target = [V];

    #[inline(always)]
    fn deref(&self) -> &[V] {
        bytemuck::cast_slice(&self.numbers[self.used.clone()])
    }
}

impl<V: Pod> DerefMut for Buffer<V> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [V] {
        bytemuck::cast_slice_mut(&mut self.numbers[self.used.clone()])
    }
}

impl<V> Drop for Buffer<V> {
    fn drop(&mut self) {
        if self.numbers.len() < LARGE {
            let numbers = std::mem::take(&mut self.numbers);
            // A thread that is ending has no use for it.
            let _ = SPARE.try_with(|spare| spare.borrow_mut().push(numbers));
        }
    }
}
