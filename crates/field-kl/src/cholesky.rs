//! Cholesky's factorisation with pivoting, for a covariance matrix that may be singular.

use crate::dense::{self, Matrix};

/// Pivots that are taken before the rest of the matrix is updated, all at once.
const PANEL: usize = 128;

/// `matrix ≈ factor · factorᵀ`, exactly so in the rows and columns of the pivots.
pub struct Cholesky {
    /// The rows that are independent, in the order of the factor's columns.
    pub pivots: Vec<usize>,
    /// The rows that the pivots determine.
    pub others: Vec<usize>,
    /// The factor, with its rows in the matrix's order. The columns beyond the pivots are zero.
    pub factor: Matrix,
}

impl Cholesky {
    /// Takes the row with the most variance left, of equal ones the first, until none has more than `negligible`.
    pub fn new(order: usize, entry: impl Fn(usize, usize) -> f64, negligible: f64) -> Self {
        let mut this = Self { pivots: Vec::new(), others: (0..order).collect(), factor: Matrix::zeros(order, order) };
        // The lower triangle of the Schur complement, in the rows `others`.
        let mut rest = Matrix::from_fn(order, order, |i, j| if i >= j { entry(i, j) } else { 0.0 });
        loop {
            let (taken, panel) = leading_columns(&rest, negligible);
            for (k, &pivot) in taken.iter().enumerate() {
                let column = this.factor.col_as_slice_mut(this.pivots.len());
                this.others.iter().zip(panel.col_as_slice(k)).for_each(|(&row, &value)| column[row] = value);
                this.pivots.push(this.others[pivot]);
            }
            let left: Vec<usize> = (0..rest.nrows()).filter(|row| !taken.contains(row)).collect();
            this.others = left.iter().map(|&row| this.others[row]).collect();
            if taken.len() < PANEL {
                return this;
            }
            // In place: each entry moves up and to the left.
            for (j, &column) in left.iter().enumerate() {
                (j..left.len()).for_each(|i| rest[(i, j)] = rest[(left[i], column)]);
            }
            rest.truncate(left.len(), left.len());
            dense::subtract_gram(&mut rest, &Matrix::from_fn(left.len(), PANEL, |i, k| panel[(left[i], k)]));
        }
    }
}

/// Up to [`PANEL`] pivots of a matrix, given by its lower triangle, and their columns of the factor.
fn leading_columns(matrix: &Matrix, negligible: f64) -> (Vec<usize>, Matrix) {
    let order = matrix.nrows();
    let mut variances: Vec<f64> = (0..order).map(|i| matrix[(i, i)]).collect();
    let mut waiting: Vec<usize> = (0..order).collect();
    let mut taken = Vec::new();
    let mut panel = Matrix::zeros(order, PANEL.min(order));
    while taken.len() < PANEL
        && let Some(&pivot) = waiting.iter().rev().max_by(|&&a, &&b| variances[a].total_cmp(&variances[b]))
        && variances[pivot] > negligible
    {
        let rank = taken.len();
        let spread = variances[pivot].sqrt();
        let known = dense::product(panel.subcols(0, rank), panel.submatrix(pivot, 0, 1, rank).transpose());
        waiting.retain(|&i| i != pivot);
        panel[(pivot, rank)] = spread;
        for &i in &waiting {
            panel[(i, rank)] = (matrix[(i.max(pivot), i.min(pivot))] - known[(i, 0)]) / spread;
            variances[i] -= panel[(i, rank)].powi(2);
        }
        taken.push(pivot);
    }
    (taken, panel)
}
