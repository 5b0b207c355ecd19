//! The reference: a dense Cholesky factorisation, as in any textbook.

pub type Matrix = Vec<Vec<f64>>;

/// Solves with the leading block of `matrix` that has the size of a right side.
pub fn solve(matrix: &Matrix, right_sides: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let n = right_sides[0].len();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut lower = vec![vec![0.0; n]; n];
    for i in 0..n {
        for j in 0..=i {
            let rest = matrix[i][j] - dot(&lower[i][..j], &lower[j][..j]);
            lower[i][j] = if i == j { rest.sqrt() } else { rest / lower[j][j] };
        }
    }
    let substitute = |right_side: &Vec<f64>| {
        let mut x = right_side.clone();
        for i in 0..n {
            x[i] = (x[i] - dot(&lower[i][..i], &x[..i])) / lower[i][i];
        }
        for i in (0..n).rev() {
            x[i] = (x[i] - (i + 1..n).map(|j| lower[j][i] * x[j]).sum::<f64>()) / lower[i][i];
        }
        x
    };
    right_sides.iter().map(substitute).collect()
}
