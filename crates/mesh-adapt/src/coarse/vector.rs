//! Arithmetic on points and boxes. Only differences are multiplied, so a far origin costs no digits.

use problem::{Aabb, Point};

pub(super) fn difference(to: Point, from: Point) -> Point {
    std::array::from_fn(|axis| to[axis] - from[axis])
}

/// `a · b`.
#[inline]
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(crate) fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    norm(difference(a, b))
}

/// The mean of at least one point. A coordinate that all of them share is kept exactly.
pub(super) fn mean(points: &[Point]) -> Point {
    let offset = |axis: usize| points.iter().map(|point| point[axis] - points[0][axis]).sum::<f64>();
    std::array::from_fn(|axis| points[0][axis] + offset(axis) / points.len() as f64)
}

/// The angle at `apex`, counter-clockwise from `from` to `to`, in degrees from 0 to 360.
pub(super) fn angle(apex: Point, from: Point, to: Point) -> f64 {
    let (a, b) = (difference(from, apex), difference(to, apex));
    cross(a, b)[2].atan2(dot(a, b)).to_degrees().rem_euclid(360.0)
}

/// The box with `margin` added on every side.
pub(super) fn widened(aabb: Aabb, margin: f64) -> Aabb {
    Aabb { min: aabb.min.map(|x| x - margin), max: aabb.max.map(|x| x + margin) }
}

/// Whether two closed boxes share a point.
pub(super) fn meet(a: &Aabb, b: &Aabb) -> bool {
    (0..3).all(|axis| a.min[axis] <= b.max[axis] && b.min[axis] <= a.max[axis])
}

/// A bound on the rounding error of coordinates within a box.
pub(super) fn rounding(bounds: Aabb) -> f64 {
    8.0 * f64::EPSILON * bounds.min.iter().chain(&bounds.max).fold(0.0, |largest, x| x.abs().max(largest))
}

/// The part of a box that lies in the box `to`, or the nearest flat one if there is none.
pub(super) fn clamped(aabb: Aabb, to: Aabb) -> Aabb {
    let clamp = |point: Point| std::array::from_fn(|axis| point[axis].max(to.min[axis]).min(to.max[axis]));
    Aabb { min: clamp(aabb.min), max: clamp(aabb.max) }
}

/// The unit vector along an axis.
pub(super) fn unit(axis: usize) -> Point {
    std::array::from_fn(|other| f64::from(other == axis))
}

/// The box that holds one point alone.
pub(super) fn point_box(point: Point) -> Aabb {
    Aabb { min: point, max: point }
}
