//! The dense linear algebra that the fields need, always on one thread so that results do not vary with their number.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_left_in_place_scratch as reflect_scratch,
    apply_block_householder_sequence_on_the_left_in_place_with_conj as reflect,
};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::qr::no_pivoting::factor::{qr_in_place, qr_in_place_scratch, recommended_block_size};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};
use problem::Fault;

/// A dense matrix, stored column by column.
pub type Matrix = Mat<f64>;

/// Eigenvalues in descending order, and orthonormal eigenvectors as columns.
pub struct Eigen {
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// The eigenvectors.
    pub vectors: Matrix,
}

/// The eigenpairs of a symmetric matrix, of which the lower triangle is read.
///
/// # Errors
/// If the iteration does not converge.
pub fn eigen(matrix: &Matrix) -> Result<Eigen, Fault> {
    let n = matrix.nrows();
    if n == 0 {
        return Ok(Eigen { values: Vec::new(), vectors: Mat::new() });
    }
    // The solver's thresholds are absolute, and a short correlation length makes all entries tiny.
    let scale = (0..n).map(|i| matrix[(i, i)].abs()).fold(f64::MIN_POSITIVE, f64::max);
    let scaled = Mat::from_fn(n, n, |i, j| if i >= j { matrix[(i, j)] / scale } else { 0.0 });
    let mut values = Diag::zeros(n);
    let mut vectors = Mat::zeros(n, n);
    let mut scratch =
        MemBuffer::new(self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    self_adjoint_evd(scaled.as_ref(), values.as_mut(), Some(vectors.as_mut()), Par::Seq, stack, Default::default())
        .map_err(|_| {
            let help = "check that the lengths, variances and noise are of the intended size";
            Fault::new("field", "the eigenvalues of the field's covariance did not converge", help)
        })?;
    drop((scaled, scratch));
    Ok(Eigen {
        values: (0..n).rev().map(|j| values[j] * scale).collect(),
        vectors: Mat::from_fn(n, n, |i, j| vectors[(i, n - 1 - j)]),
    })
}

/// `sum += factor · left · right`.
pub(crate) fn add_product(sum: MatMut<'_, f64>, factor: f64, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    matmul(sum, Accum::Add, left, right, factor, Par::Seq);
}

/// `left · right`.
pub fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Matrix {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    add_product(result.as_mut(), 1.0, left, right);
    result
}

/// `sum −= factor · factorᵀ`, in the lower triangle.
pub(crate) fn subtract_gram(sum: &mut Matrix, factor: &Matrix) {
    let lower = BlockStructure::TriangularLower;
    let full = BlockStructure::Rectangular;
    triangular::matmul(
        sum.as_mut(),
        lower,
        Accum::Add,
        factor.as_ref(),
        full,
        factor.transpose(),
        full,
        -1.0,
        Par::Seq,
    );
}

/// Applies `map` to the fastest axis of a tensor, which has `map.nrows()` entries. The new axis is the slowest.
pub fn contract(tensor: &[f64], map: &Matrix) -> Vec<f64> {
    let rest = tensor.len() / map.nrows();
    // Copied, because the order of a sum must not depend on how the slice happens to be aligned.
    let tensor = MatRef::from_column_major_slice(tensor, map.nrows(), rest).to_owned();
    flat(&product(tensor.transpose(), map.as_ref()))
}

/// The columns, one after the other.
pub(crate) fn flat(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.ncols()).map(|j| matrix.col_as_slice(j)).collect::<Vec<_>>().concat()
}

/// Replaces `columns` by `L⁻¹ columns`.
pub fn solve_lower(lower: &Matrix, columns: MatMut<'_, f64>) {
    solve_lower_triangular_in_place(lower.as_ref(), columns, Par::Seq);
}

/// Replaces `columns` by `L⁻ᵀ columns`.
pub fn solve_lower_transposed(lower: &Matrix, columns: MatMut<'_, f64>) {
    solve_upper_triangular_in_place(lower.transpose(), columns, Par::Seq);
}

/// `L⁻¹`.
pub(crate) fn invert_lower(lower: &Matrix) -> Matrix {
    let mut inverse = Mat::zeros(lower.nrows(), lower.ncols());
    invert_lower_triangular(inverse.as_mut(), lower.as_ref(), Par::Seq);
    inverse
}

/// Orthonormal columns whose span contains the given ones, also if those are dependent.
pub(crate) fn orthonormal(mut columns: Matrix) -> Matrix {
    let (rows, count) = columns.shape();
    let rank = rows.min(count);
    let mut basis = Mat::identity(rows, rank);
    if rank > 0 {
        let block = recommended_block_size::<f64>(rows, count);
        let mut factors = Mat::zeros(block, rank);
        let needed = qr_in_place_scratch::<f64>(rows, count, block, Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(needed.or(reflect_scratch::<f64>(rows, block, rank)));
        let stack = MemStack::new(&mut scratch);
        qr_in_place(columns.as_mut(), factors.as_mut(), Par::Seq, stack, Default::default());
        reflect(columns.subcols(0, rank), factors.as_ref(), Conj::No, basis.as_mut(), Par::Seq, stack);
    }
    basis
}
