//! Finds the coarse cell at a point.

use problem::{Aabb, Point};

use super::box_tree::BoxTree;
use super::cell::Cell;
use super::mesh::CoarseMesh;
use super::vector::{rounding, widened};

/// A point with rounded coordinates may miss the domain by this share of the nearest cell's diameter.
const POINT_SLACK: f64 = 1e-4;
/// A box overlaps the domain if it reaches into it by more than this share of the diameter.
const LEAST_OVERLAP: f64 = 1e-9;

/// Finds the coarse cell at a point, in logarithmic time.
pub struct Locator<'a> {
    pub(super) mesh: &'a CoarseMesh,
    pub(super) bounds: Aabb,
    tree: BoxTree,
}

impl<'a> Locator<'a> {
    /// Indexes the cells of a mesh.
    pub fn new(mesh: &'a CoarseMesh) -> Self {
        let cells = (0..mesh.cells.len()).map(|cell| Cell::of(mesh, cell).bounds());
        let tree = BoxTree::new(cells.map(|bounds| widened(bounds, reach(bounds))));
        Self { mesh, bounds: Aabb::around(mesh.vertices.iter().copied()), tree }
    }

    /// A cell that holds the point, and the point's reference coordinates in it, from 0 to 1. A point that misses the
    /// domain by no more than the rounding of its coordinates explains is moved onto the boundary.
    pub fn locate(&self, point: Point) -> Option<(usize, Point)> {
        let candidates = self.tree.near(point, 0.0).into_iter().filter_map(|index| {
            let cell = Cell::of(self.mesh, index);
            let (reference, miss) = cell.approach(point)?;
            // Cells that hold the point tie, so that the first wins wherever the origin lies.
            (miss <= reach(cell.bounds())).then_some((miss.max(rounding(self.bounds)), index, reference))
        });
        candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, cell, reference)| (cell, reference))
    }

    /// Whether a box shares a volume with the domain.
    pub(super) fn overlaps(&self, aabb: Aabb) -> bool {
        let slack = LEAST_OVERLAP * self.bounds.diameter() + rounding(self.bounds);
        self.tree.meeting(aabb).into_iter().any(|cell| Cell::of(self.mesh, cell).overlaps(aabb, slack))
    }
}

/// How far a point may miss a cell with these bounds.
fn reach(cell: Aabb) -> f64 {
    POINT_SLACK * cell.diameter() + rounding(cell)
}
