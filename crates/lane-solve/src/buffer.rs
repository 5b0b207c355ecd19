//! Scratch memory that each thread reuses, so that no sample allocates.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};

use bytemuck::Pod;

const CACHE_LINE: usize = 64;

/// Allocations of this many numbers and more go back to the system: they serve solves that dwarf the page faults, and
/// keeping them would add the peaks of different phases.
const LARGE: usize = 1 << 22;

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
        let spare = SPARE.with_borrow_mut(|spare| {
            let fitting = (0..spare.len()).filter(|&index| spare[index].len() >= needed);
            let best = fitting.min_by_key(|&index| spare[index].len());
            // Where none fits, one is given up, so that their number stays that of the buffers in use at once.
            best.or((0..spare.len()).min_by_key(|&index| spare[index].len())).map(|index| spare.swap_remove(index))
        });
        let numbers = spare.filter(|numbers| numbers.len() >= needed).unwrap_or_else(|| vec![0.0; needed]);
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
