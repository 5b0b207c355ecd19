//! Arithmetic on points and segments. Only differences are multiplied, so a far origin costs no digits.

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

/// A coordinate as messages show it, to ten digits.
pub(super) fn number(x: f64) -> String {
    let rounded = format!("{x:.9e}").parse().unwrap_or(x) + 0.0;
    if rounded == 0.0 || (1e-4..1e15).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// A point as messages show it: `(1, 0.5)`.
pub(super) fn show(point: Point, dimension: usize) -> String {
    format!("({})", point[..dimension].iter().copied().map(number).collect::<Vec<_>>().join(", "))
}

/// The straight line from one point of the x–y plane to another.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment(pub Point, pub Point);

impl Segment {
    pub fn length(self) -> f64 {
        distance(self.0, self.1)
    }

    pub fn bounds(self) -> Aabb {
        Aabb::around([self.0, self.1])
    }

    /// The point with parameter `t`, which runs from 0 to 1.
    pub fn at(self, t: f64) -> Point {
        std::array::from_fn(|axis| self.0[axis] + t * (self.1[axis] - self.0[axis]))
    }

    /// The parameter of the foot of a point on the whole line.
    pub fn parameter(self, point: Point) -> f64 {
        let direction = difference(self.1, self.0);
        dot(difference(point, self.0), direction) / dot(direction, direction).max(f64::MIN_POSITIVE)
    }

    /// The distance from the whole line, positive to its left.
    pub fn offset(self, point: Point) -> f64 {
        cross(difference(self.1, self.0), difference(point, self.0))[2] / self.length().max(f64::MIN_POSITIVE)
    }

    pub fn nearest(self, point: Point) -> Point {
        self.at(self.parameter(point).clamp(0.0, 1.0))
    }

    pub fn distance(self, point: Point) -> f64 {
        distance(self.nearest(point), point)
    }

    /// The point of this segment at which the other passes from one side to the other.
    pub fn crossing(self, other: Self) -> Option<Point> {
        let opposite = |a: f64, b: f64| (a < 0.0 && b > 0.0) || (a > 0.0 && b < 0.0);
        let (start, end) = (other.offset(self.0), other.offset(self.1));
        let point = opposite(start, end).then(|| self.at(start / (start - end)))?;
        // The parameter rules out segments of one line, whose offsets are rounding errors of any sign.
        (opposite(self.offset(other.0), self.offset(other.1)) && (0.0..=1.0).contains(&other.parameter(point)))
            .then_some(point)
    }

    /// The part that lies over a box.
    pub fn clipped(self, aabb: &Aabb) -> Option<Self> {
        let mut ends = [self.0, self.1];
        for axis in 0..2 {
            for (bound, outward) in [(aabb.min[axis], -1.0), (aabb.max[axis], 1.0)] {
                let outside = match ends.map(|end| (end[axis] - bound) * outward > 0.0) {
                    [true, true] => return None,
                    [false, false] => continue,
                    [_, second] => usize::from(second),
                };
                let leaving = Self(ends[1 - outside], ends[outside]);
                ends[outside] = leaving.at((bound - leaving.0[axis]) / (leaving.1[axis] - leaving.0[axis]));
                ends[outside][axis] = bound;
            }
        }
        Some(Self(ends[0], ends[1]))
    }
}
