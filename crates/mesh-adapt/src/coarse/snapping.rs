//! Moves points with rounded coordinates onto the boundary of a 2-D domain.

use problem::{GmshMesh, Point};
use rustc_hash::FxHashSet;

use super::box_tree::BoxTree;
use super::segment::Segment;
use super::topology::{sides, sorted_key};
use super::vector::{distance, point_box};

/// A point snaps to a corner that is at most this many times as far away as the boundary is.
const CORNER_REACH: f64 = 10.0;
/// A point snaps to a corner within this many tolerances, even if it lies right on the boundary.
const LEAST_CORNER_REACH: f64 = 100.0;

/// Segments that include the whole boundary, ready to be searched.
pub(super) struct Snapper {
    segments: Vec<Segment>,
    tree: BoxTree,
    tolerance: f64,
    /// The points at which inner borders end on the boundary.
    junctions: Vec<Point>,
    junction_tree: BoxTree,
}

impl Snapper {
    pub fn new(segments: Vec<Segment>, tolerance: f64) -> Self {
        let tree = BoxTree::new(segments.iter().map(|segment| segment.bounds()));
        Self { tree, segments, tolerance, junctions: Vec::new(), junction_tree: BoxTree::new([]) }
    }

    /// From now on, the places where these borders meet the boundary attract points as its corners do. A condition that
    /// is meant to end with a zone then leaves no sliver beside it.
    pub fn set_junctions(&mut self, borders: impl Iterator<Item = Segment>) {
        let mut junctions = Vec::new();
        for border in borders {
            junctions.extend([border.0, border.1].into_iter().filter(|&end| self.holds(end)));
            let near = self.tree.along(border, self.tolerance).into_iter();
            junctions.extend(near.filter_map(|index| self.segments[index].crossing(border)));
        }
        self.junction_tree = BoxTree::new(junctions.iter().copied().map(point_box));
        self.junctions = junctions;
    }

    /// Whether a point lies on the boundary.
    pub fn holds(&self, point: Point) -> bool {
        self.nearest(point, self.tolerance).is_some()
    }

    /// Moves each point of a path onto the boundary, if that takes at most `share` of the shorter step next to it, or
    /// of `longest`.
    pub fn snap_path(&self, path: &[Point], share: f64, longest: f64) -> Vec<Point> {
        let count = path.len();
        let moved = |(index, &point): (usize, &Point)| {
            let steps = [1, count - 1].map(|step| distance(point, path[(index + step) % count]));
            let scale = steps.into_iter().filter(|&step| step > 0.0).fold(longest, f64::min);
            self.snap(point, (share * scale).max(self.tolerance))
        };
        path.iter().enumerate().map(moved).collect()
    }

    fn snap(&self, point: Point, reach: f64) -> Point {
        let Some(segment) = self.nearest(point, reach) else { return point };
        // The distance from the boundary shows how coarsely the point was rounded, and so whether a corner is meant.
        let blur = (CORNER_REACH * segment.distance(point)).max(LEAST_CORNER_REACH * self.tolerance).min(reach);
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

/// The sides of a 2-D mesh that belong to one element only.
pub(super) fn boundary_edges(gmsh: &GmshMesh) -> Vec<Segment> {
    let mut unmatched = FxHashSet::default();
    for side in gmsh.cells.iter().flat_map(sides) {
        if !unmatched.insert(sorted_key(side)) {
            unmatched.remove(&sorted_key(side));
        }
    }
    let outer = gmsh.cells.iter().flat_map(sides).filter(|&side| unmatched.contains(&sorted_key(side)));
    outer.map(|[from, to]| Segment(gmsh.nodes[from as usize], gmsh.nodes[to as usize])).collect()
}
