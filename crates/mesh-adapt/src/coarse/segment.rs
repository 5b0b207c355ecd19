//! Straight lines in the x–y plane.

use problem::{Aabb, Point};

use super::vector::{cross, difference, distance, dot};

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
