//! The boundary of a 2-D domain, onto which points with rounded coordinates are moved.

use problem::{Aabb, Point};

use super::box_tree::BoxTree;
use super::vector::{Segment, distance};

/// Segments that include the whole boundary.
pub(super) struct Rim {
    segments: Vec<Segment>,
    tree: BoxTree,
    tolerance: f64,
    /// Where inner borders end on it.
    junctions: Vec<Point>,
    junction_tree: BoxTree,
}

impl Rim {
    pub fn new(segments: Vec<Segment>, tolerance: f64) -> Self {
        let tree = BoxTree::new(segments.iter().map(|segment| segment.bounds()));
        Self { tree, segments, tolerance, junctions: Vec::new(), junction_tree: BoxTree::new([]) }
    }

    /// From now on, the places where these borders meet the rim attract points as its corners do. A condition that
    /// is meant to end with a zone then leaves no sliver beside it.
    pub fn set_junctions(&mut self, borders: impl Iterator<Item = Segment>) {
        let mut junctions = Vec::new();
        for border in borders {
            junctions.extend([border.0, border.1].into_iter().filter(|&end| self.holds(end)));
            let near = self.tree.along(border, self.tolerance).into_iter();
            junctions.extend(near.filter_map(|index| self.segments[index].crossing(border)));
        }
        self.junction_tree = BoxTree::new(junctions.iter().map(|&at| Aabb { min: at, max: at }));
        self.junctions = junctions;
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
        let junctions = self.junction_tree.near(point, blur).into_iter().map(|index| self.junctions[index]);
        let mut meant = std::iter::once(corner).chain(junctions);
        meant.find(|&at| distance(at, point) <= blur).unwrap_or_else(|| segment.nearest(point))
    }

    fn nearest(&self, point: Point, reach: f64) -> Option<Segment> {
        let near = self.tree.near(point, reach).into_iter().map(|index| self.segments[index]);
        near.min_by(|a, b| a.distance(point).total_cmp(&b.distance(point))).filter(|best| best.distance(point) <= reach)
    }
}
