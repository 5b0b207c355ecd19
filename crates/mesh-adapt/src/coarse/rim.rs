//! The boundary of a 2-D domain, onto which points with rounded coordinates are moved.

use problem::Point;

use super::box_tree::BoxTree;
use super::vector::{Segment, distance};

/// Segments that include the whole boundary.
pub(super) struct Rim {
    segments: Vec<Segment>,
    tree: BoxTree,
    tolerance: f64,
}

impl Rim {
    pub fn new(segments: Vec<Segment>, tolerance: f64) -> Self {
        Self { tree: BoxTree::new(segments.iter().map(|segment| segment.bounds())), segments, tolerance }
    }

    /// Whether a point lies on it.
    pub fn holds(&self, point: Point) -> bool {
        self.nearest(point, self.tolerance).is_some()
    }

    /// Moves each point of a path onto the rim, if that takes at most `share` of the shorter step next to it, or of
    /// `longest`.
    pub fn attract(&self, path: &[Point], share: f64, longest: f64) -> Vec<Point> {
        let count = path.len();
        let moved = |(index, &point): (usize, &Point)| {
            let steps = [1, count - 1].map(|step| distance(point, path[(index + step) % count]));
            let scale = steps.into_iter().filter(|&step| step > 0.0).fold(longest, f64::min);
            self.attracted(point, (share * scale).max(self.tolerance))
        };
        path.iter().enumerate().map(moved).collect()
    }

    fn attracted(&self, point: Point, reach: f64) -> Point {
        let Some(segment) = self.nearest(point, reach) else { return point };
        // The distance from the rim shows how coarsely the point was rounded, and so whether a corner is meant.
        let blur = (10.0 * segment.distance(point)).max(100.0 * self.tolerance).min(reach);
        let corner = if segment.parameter(point) < 0.5 { segment.0 } else { segment.1 };
        if distance(corner, point) <= blur { corner } else { segment.nearest(point) }
    }

    fn nearest(&self, point: Point, reach: f64) -> Option<Segment> {
        let near = self.tree.near(point, reach).into_iter().map(|index| self.segments[index]);
        near.min_by(|a, b| a.distance(point).total_cmp(&b.distance(point))).filter(|best| best.distance(point) <= reach)
    }
}
