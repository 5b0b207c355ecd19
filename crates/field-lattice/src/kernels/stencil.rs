//! Linear maps along one axis of a block.

use std::ops::Range;

use lane_solve::{Lanes, Simd};
use resources::{Buffer, Scratch};

/// A matrix whose rows each have their entries in consecutive columns.
#[derive(Clone, Debug)]
pub(crate) struct Stencil {
    columns: usize,
    /// Each row's first column, and the place of its entries.
    rows: Vec<(usize, Range<usize>)>,
    entries: Vec<f64>,
}

impl Stencil {
    /// A matrix without rows.
    pub fn new(columns: usize) -> Self {
        Self { columns, rows: Vec::new(), entries: Vec::new() }
    }

    /// This many rows that hold the same `taps`, each one column further.
    pub fn convolution(rows: usize, taps: &[f64]) -> Self {
        let rows_of_taps = (0..rows).map(|row| (row, 0..taps.len())).collect();
        Self { columns: rows + taps.len() - 1, rows: rows_of_taps, entries: taps.to_vec() }
    }

    pub fn push(&mut self, first_column: usize, entries: impl IntoIterator<Item = f64>) {
        let start = self.entries.len();
        self.entries.extend(entries);
        self.rows.push((first_column, start..self.entries.len()));
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Each row's first column, and its entries.
    #[inline(always)]
    pub fn rows(&self) -> impl ExactSizeIterator<Item = (usize, &[f64])> {
        self.rows.iter().map(|(first, entries)| (*first, &self.entries[entries.clone()]))
    }

    /// `self · right`.
    pub fn times(&self, right: &Self) -> Self {
        let mut product = Self::new(right.columns);
        for (first, weights) in self.rows() {
            let mut sums = vec![0.0; right.columns];
            for ((start, entries), weight) in right.rows().skip(first).zip(weights) {
                sums[start..].iter_mut().zip(entries).for_each(|(sum, entry)| *sum += weight * entry);
            }
            let end = sums.iter().rposition(|&sum| sum != 0.0).map_or(0, |last| last + 1);
            product.push(0, sums[..end].iter().copied());
        }
        product
    }

    /// Applies the matrix along the slowest axis of `values`. In `out` that axis is the fastest.
    #[inline(always)]
    fn apply<S: Simd>(&self, s: S, values: &[S::f64s], out: &mut [S::f64s]) {
        let rest = values.len() / self.columns;
        let count = self.rows.len();
        let mut done = 0;
        while done < rest {
            let values = &values[done..];
            let out = &mut out[done * count..];
            done += match rest - done {
                8.. => self.apply_to_some::<S, 8>(s, values, rest, out),
                4.. => self.apply_to_some::<S, 4>(s, values, rest, out),
                2.. => self.apply_to_some::<S, 2>(s, values, rest, out),
                _ => self.apply_to_some::<S, 1>(s, values, rest, out),
            };
        }
    }

    /// Applies the matrix to the first `N` lines, whose entries are `stride` apart, and returns `N`.
    #[inline(always)]
    fn apply_to_some<S: Simd, const N: usize>(
        &self,
        s: S,
        values: &[S::f64s],
        stride: usize,
        out: &mut [S::f64s],
    ) -> usize {
        let count = self.rows.len();
        for (row, (first, entries)) in self.rows.iter().enumerate() {
            let mut sums = [s.zero(); N];
            let mut at = first * stride;
            for &entry in &self.entries[entries.clone()] {
                let values = &values[at..at + N];
                for line in 0..N {
                    sums[line] = s.fma(s.splat(entry), values[line], sums[line]);
                }
                at += stride;
            }
            let out = &mut out[row..row + (N - 1) * count + 1];
            for line in 0..N {
                out[line * count] = sums[line];
            }
        }
        N
    }
}

/// Applies a stencil along each axis of a block.
pub(crate) fn apply_all<'a, S: Simd>(
    s: S,
    scratch: &'a Scratch,
    stencils: &[Stencil],
    values: &[S::f64s],
) -> Buffer<'a, S::f64s> {
    let along = |stencil: &Stencil, values: &[S::f64s]| {
        let mut out = scratch.take(values.len() / stencil.columns * stencil.rows.len());
        let slice = &mut *out;
        s.vectorized(
            #[inline(always)]
            || stencil.apply(s, values, slice),
        );
        out
    };
    let mut out = along(&stencils[stencils.len() - 1], values);
    for stencil in stencils.iter().rev().skip(1) {
        out = along(stencil, &out);
    }
    out
}

/// The products that [`apply_all`] takes.
pub(crate) fn products(stencils: &[Stencil]) -> f64 {
    let mut len: f64 = stencils.iter().map(|stencil| stencil.columns as f64).product();
    let mut products = 0.0;
    for stencil in stencils.iter().rev() {
        let lines = len / stencil.columns as f64;
        products += lines * stencil.rows().map(|(_, entries)| entries.len() + 1).sum::<usize>() as f64;
        len = lines * stencil.rows.len() as f64;
    }
    products
}
