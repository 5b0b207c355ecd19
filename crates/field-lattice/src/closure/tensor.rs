//! Symmetric matrices of order 3.

use problem::Point;

use crate::lattice::frame::dot;

/// A symmetric matrix, row by row. In 2-D its last row and column mean nothing.
pub type Tensor = [Point; 3];

/// The exponential halves its argument this often, and takes this many terms.
const HALVINGS: i32 = 8;
const TERMS: u32 = 6;

/// Adds `weight · n nᵀ`, with n the unit vector along a direction.
pub(crate) fn add_along(tensor: &mut Tensor, direction: Point, weight: f64) {
    let weight = weight / dot(direction, direction);
    (0..3).for_each(|i| (0..3).for_each(|j| tensor[i][j] += weight * (direction[i] * direction[j])));
}

/// The exponential of a symmetric matrix, by scaling and squaring.
pub fn exponential(logarithm: &Tensor) -> Tensor {
    let product = |a: &Tensor, b: &Tensor| a.map(|row| b.map(|column| dot(row, column)));
    let mut power: Tensor = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
    for term in (1..=TERMS).rev() {
        let scale = 0.5f64.powi(HALVINGS) / f64::from(term);
        let higher = product(logarithm, &power);
        power =
            std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j) + scale * higher[i.max(j)][i.min(j)]));
    }
    (0..HALVINGS).fold(power, |power, _| product(&power, &power))
}
