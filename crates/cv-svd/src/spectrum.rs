//! The leading singular values and right singular vectors of a matrix.

use faer::{Mat, MatRef, Side};
use sampler::{PointKind, Points, streams};

/// Subspace iteration carries this many vectors more than are wanted.
const SPARE_VECTORS: usize = 8;
/// The steps of subspace iteration. The vectors need not converge: any orthonormal directions give an
/// unbiased control.
const ITERATIONS: usize = 4;
/// A squared singular value below this share of the largest is zero to rounding.
const NEGLIGIBLE: f64 = 1e-13;

/// The leading part of a singular value decomposition `A = U Σ Vᵀ`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Spectrum {
    /// The squared singular values, falling. Those that are zero to rounding are left out.
    pub squares: Vec<f64>,
    /// The right singular vectors that belong to `squares`: orthonormal, with the largest entry positive.
    pub vectors: Vec<Vec<f64>>,
}

impl Spectrum {
    /// The first `count` pairs of a matrix given row by row. `None` if it is not finite.
    pub fn of(entries: &[f64], columns: usize, count: usize) -> Option<Self> {
        let rows = entries.len().checked_div(columns).unwrap_or(0);
        if !entries.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        if rows == 0 {
            return Some(Self::default());
        }
        let matrix = MatRef::from_row_major_slice(&entries[..rows * columns], rows, columns);
        let basis = leading_subspace(matrix, count.saturating_add(SPARE_VECTORS).min(rows).min(columns));
        let reduced = matrix * &basis;
        let eigen = (reduced.transpose() * &reduced).self_adjoint_eigen(Side::Lower).ok()?;
        let vectors = &basis * eigen.U();

        let largest = eigen.S()[basis.ncols() - 1];
        let kept = (0..basis.ncols()).rev().take(count).filter(|&i| eigen.S()[i] > NEGLIGIBLE * largest);
        let (squares, vectors) = kept.map(|i| (eigen.S()[i], signed(vectors.col(i).iter().copied().collect()))).unzip();
        Some(Self { squares, vectors })
    }
}

/// An orthonormal basis of `width` vectors that nearly holds the leading right singular vectors.
fn leading_subspace(matrix: MatRef<f64>, width: usize) -> Mat<f64> {
    let columns = matrix.ncols();
    if width == columns {
        return Mat::identity(columns, columns);
    }
    let mut start = vec![0.0; columns * width];
    Points::new(PointKind::Random, streams::FIXED_SEED, streams::CONTROL_PILOT, 1).fill(0, width, &mut start);
    let start = MatRef::from_row_major_slice(&start, columns, width).to_owned();
    (0..ITERATIONS).fold(start, |basis, _| (matrix.transpose() * (matrix * &basis)).qr().compute_thin_Q())
}

/// The vector or its negative, whichever has its largest entry positive.
fn signed(mut vector: Vec<f64>) -> Vec<f64> {
    if vector.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).is_some_and(|largest| largest < 0.0) {
        vector.iter_mut().for_each(|entry| *entry = -*entry);
    }
    vector
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    /// Entry `i` of the `k`-th of `n` orthonormal sine vectors.
    fn sine(n: usize, k: usize, i: usize) -> f64 {
        (2.0 / (n + 1) as f64).sqrt() * (PI * ((k + 1) * (i + 1)) as f64 / (n + 1) as f64).sin()
    }

    fn matrix(rows: usize, columns: usize, values: &[f64]) -> Vec<f64> {
        let entry = |i, j| values.iter().enumerate().map(|(k, s)| s * sine(rows, k, i) * sine(columns, k, j)).sum();
        (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect()
    }

    #[test]
    fn tall_wide_and_small_matrices_give_the_pairs_that_they_were_built_from() {
        for (rows, columns) in [(80, 40), (20, 300), (30, 6), (5, 9)] {
            let values: Vec<f64> = (0..rows.min(columns)).map(|k| 0.6f64.powi(k as i32)).collect();
            let spectrum = Spectrum::of(&matrix(rows, columns, &values), columns, 3).unwrap();
            assert_eq!(spectrum.vectors.len(), 3);
            for (k, vector) in spectrum.vectors.iter().enumerate() {
                let overlap: f64 = vector.iter().enumerate().map(|(j, v)| v * sine(columns, k, j)).sum();
                assert!((overlap.abs() - 1.0).abs() < 1e-12, "{rows} by {columns}, vector {k}: {overlap}");
                assert!((spectrum.squares[k] - values[k].powi(2)).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn a_matrix_gives_no_more_vectors_than_its_rank() {
        assert_eq!(Spectrum::of(&matrix(30, 40, &[2.0, 1.0]), 40, 5).unwrap().vectors.len(), 2);
        assert!(Spectrum::of(&[0.0; 600], 30, 2).unwrap().vectors.is_empty());
        assert!(Spectrum::of(&[1.0, f64::NAN], 2, 1).is_none());
    }
}
