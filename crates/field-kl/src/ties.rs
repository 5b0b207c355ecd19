//! Equal eigenvalues, and a choice of eigenvectors that does not depend on rounding.

use crate::dense::Matrix;

/// Of the coordinates that hold this share of the largest one's weight, the first is the pivot. No symmetry of a box
/// gives this ratio.
const PIVOT_SHARE: f64 = 0.618;
/// Eigenvalues that differ by less than this share are equal.
const RELATIVE_GAP: f64 = 1e-8;
/// They may differ by this share of the bound on their rounding error too.
const ROUNDING_SHARE: f64 = 0.02;
/// Rounding excuses no larger relative gap, so that the smallest eigenvalues do not all tie.
const WIDEST_GAP: f64 = 1e-4;

/// Whether two eigenvalues are equal as far as can be told, if their rounding error is `rounding`.
pub(crate) fn tied(larger: f64, smaller: f64, rounding: f64) -> bool {
    larger - smaller <= RELATIVE_GAP * larger + (ROUNDING_SHARE * rounding).min(WIDEST_GAP * larger)
}

/// The end of the tie that begins at `first` among descending `values`.
pub(crate) fn end(values: &[f64], first: usize, rounding: f64) -> usize {
    first + 1 + values[first + 1..].iter().take_while(|&&next| tied(values[first], next, rounding)).count()
}

/// The first `count` eigenvectors in a fixed form. Those of a tie become the projections of coordinate axes on their
/// span, orthonormalised in turn. For a simple eigenvalue that only fixes the sign.
pub(crate) fn canonical(values: &[f64], mut vectors: Matrix, count: usize, rounding: f64) -> Matrix {
    let mut first = 0;
    while first < count {
        let last = end(values, first, rounding).min(vectors.ncols());
        for column in first..last.min(count) {
            align(&mut vectors, column, last);
        }
        first = last;
    }
    vectors.truncate(vectors.nrows(), count);
    vectors
}

/// Rotates the columns `first..end` until only the first has a part in the pivot, and that is positive.
fn align(vectors: &mut Matrix, first: usize, end: usize) {
    let mut weights = vec![0.0; vectors.nrows()];
    for column in first..end {
        weights.iter_mut().zip(vectors.col_as_slice(column)).for_each(|(weight, entry)| *weight += entry * entry);
    }
    let largest = weights.iter().copied().fold(0.0, f64::max);
    let Some(pivot) = weights.iter().position(|&weight| weight >= PIVOT_SHARE * largest) else { return };
    let mut leading = vectors.col_as_slice(first).to_vec();
    if leading[pivot] < 0.0 {
        leading.iter_mut().for_each(|entry| *entry = -*entry);
    }
    for column in first + 1..end {
        let other = vectors.col_as_slice_mut(column);
        let length = leading[pivot].hypot(other[pivot]);
        if length > 0.0 {
            let (cos, sin) = (leading[pivot] / length, other[pivot] / length);
            for (a, b) in leading.iter_mut().zip(other) {
                (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
            }
        }
    }
    vectors.col_as_slice_mut(first).copy_from_slice(&leading);
}
