//! The coefficients of a system, which arrive a few elements at a time so that they stay in the cache.

use bytemuck::Pod;

use crate::lanes::lanes_of_mut;

/// The most elements whose [`Coefficients`] are asked for at once. They fit the first-level cache.
pub const CHUNK: usize = 32;

/// Writes the coefficients of the next few elements, and returns how many numbers it wrote. It is given room for
/// [`CHUNK`] elements, and writes at least one. After the last element it starts again. Elements that are given whole
/// come one at a time, with just the room that they need.
pub type Coefficients<'a> = dyn FnMut(&mut [f64]) -> usize + 'a;

/// [`Coefficients`] that are all known already.
pub fn replay(all: &[f64]) -> impl FnMut(&mut [f64]) -> usize {
    let mut coefficients = all;
    move |out| {
        let (now, later) = coefficients.split_at(out.len().min(coefficients.len()));
        out[..now.len()].copy_from_slice(now);
        coefficients = if later.is_empty() { all } else { later };
        now.len()
    }
}

/// Reads the next chunk as vectors, and returns their number.
#[inline(always)]
pub(crate) fn read_chunk<V: Pod>(coefficients: &mut Coefficients, out: &mut [V]) -> usize {
    coefficients(lanes_of_mut(out)) / (size_of::<V>() / size_of::<f64>())
}
