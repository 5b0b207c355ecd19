//! Scratch memory that each thread reuses, so that no sample allocates.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::sync::{Mutex, PoisonError};

use bytemuck::Pod;

const CACHE_LINE: usize = 64;

/// All requests for up to this many numbers get as many, so that the smallest levels need not search.
const SMALL: usize = 1 << 12;

/// Spare buffers of this many numbers and more belong to all threads, or each would keep the peak of its own.
const LARGE: usize = 1 << 21;

static LARGE_SPARE: Mutex<Vec<Vec<f64>>> = Mutex::new(Vec::new());

/// Room for finer levels. It costs nothing until it is touched, and lets them reuse the pages of coarser ones.
const HEADROOM: usize = 16;

thread_local! {
    /// The small buffers, and the others that are not large.
    static SPARE: RefCell<[Vec<Vec<f64>>; 2]> = const { RefCell::new([Vec::new(), Vec::new()]) };
}

/// A slice of vectors that starts on a cache line. Its first contents are arbitrary.
pub struct Buffer<V> {
    numbers: Vec<f64>,
    /// In bytes.
    used: Range<usize>,
    vector: PhantomData<V>,
}

impl<V: Pod> Buffer<V> {
    /// Borrows `len` vectors from spare memory until the buffer is dropped.
    #[inline]
    pub fn take(len: usize) -> Self {
        let count = (len * size_of::<V>()).div_ceil(size_of::<f64>());
        let needed = count + CACHE_LINE / size_of::<f64>();
        let numbers = match needed {
            ..=SMALL => SPARE.with_borrow_mut(|spare| spare[0].pop()).unwrap_or_else(|| vec![0.0; SMALL]),
            LARGE.. => take_large(needed),
            _ => take_medium(needed),
        };
        let start = numbers.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        Self { numbers, used: start..start + len * size_of::<V>(), vector: PhantomData }
    }

    /// Like [`take`](Self::take), but filled with zeros.
    pub fn zeroed(len: usize) -> Self {
        let mut buffer = Self::take(len);
        buffer.clear();
        buffer
    }

    /// Fills it with zeros.
    pub fn clear(&mut self) {
        bytemuck::fill_zeroes(self);
    }
}

impl<V: Pod> Deref for Buffer<V> {
    type Target = [V];

    #[inline(always)]
    fn deref(&self) -> &[V] {
        bytemuck::cast_slice(&bytemuck::cast_slice::<_, u8>(&self.numbers)[self.used.clone()])
    }
}

impl<V: Pod> DerefMut for Buffer<V> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [V] {
        bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<_, u8>(&mut self.numbers)[self.used.clone()])
    }
}

impl<V> Drop for Buffer<V> {
    #[inline]
    fn drop(&mut self) {
        let numbers = std::mem::take(&mut self.numbers);
        if numbers.len() < LARGE {
            // A thread that is ending has no use for it.
            let _ = SPARE.try_with(|spare| spare.borrow_mut()[usize::from(numbers.len() > SMALL)].push(numbers));
        } else {
            LARGE_SPARE.lock().unwrap_or_else(PoisonError::into_inner).push(numbers);
        }
    }
}

/// Of those within a `limit`, removes the shortest that is long enough, or else the longest: it needs the fewest fresh
/// pages.
fn best_fit(spare: &mut Vec<Vec<f64>>, needed: usize, limit: usize) -> Option<Vec<f64>> {
    let lengths = spare.iter().map(Vec::len).enumerate().filter(|&(_, len)| len <= limit);
    let (best, _) = lengths.min_by_key(|&(_, len)| (len < needed, len.abs_diff(needed)))?;
    Some(spare.swap_remove(best))
}

fn take_medium(needed: usize) -> Vec<f64> {
    // If short requests could take the long buffers, a later long one would grow yet another in every batch.
    let spare = SPARE.with_borrow_mut(|spare| best_fit(&mut spare[1], needed, 4 * needed));
    let spare = spare.filter(|numbers| numbers.capacity() >= needed);
    let mut numbers = spare.unwrap_or_else(|| Vec::with_capacity(LARGE.min(HEADROOM * needed)));
    numbers.resize(numbers.len().max(needed), 0.0);
    numbers
}

fn take_large(needed: usize) -> Vec<f64> {
    let mut spare = LARGE_SPARE.lock().unwrap_or_else(PoisonError::into_inner);
    best_fit(&mut spare, needed, usize::MAX).filter(|numbers| numbers.len() >= needed).unwrap_or_else(|| {
        // A finer level has begun. What the last one left would only add to the peak.
        spare.clear();
        vec![0.0; needed]
    })
}
