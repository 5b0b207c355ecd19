//! Arithmetic on three coordinates.

use problem::Point;

#[inline(always)]
pub(crate) fn dot(left: Point, right: Point) -> f64 {
    left[0] * right[0] + left[1] * right[1] + left[2] * right[2]
}

pub(crate) fn norm(vector: Point) -> f64 {
    dot(vector, vector).sqrt()
}

/// `start + factor · direction`.
#[inline(always)]
pub(crate) fn moved(start: Point, factor: f64, direction: Point) -> Point {
    [start[0] + factor * direction[0], start[1] + factor * direction[1], start[2] + factor * direction[2]]
}
