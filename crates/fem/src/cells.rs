//! What integration needs to know of a mesh and its shape functions.

use mesh_adapt::coarse::BoundaryFace;
use mesh_adapt::{CellMap, Mesh};
use problem::Point;

use crate::reference::ReferenceCell;

/// The cells of a mesh, each with its shape functions.
pub trait Cells {
    /// 2 or 3.
    fn dimension(&self) -> usize;

    /// The number of cells.
    fn count(&self) -> usize;

    /// The coarse cell that a cell lies in.
    fn root(&self, cell: usize) -> u32;

    /// The map onto a cell.
    fn map(&self, cell: usize) -> CellMap;

    /// A cell's shape functions.
    fn reference(&self, cell: usize) -> &ReferenceCell;

    /// Each face on the boundary: the index of its cell, and the coarse face that it is part of.
    fn boundary(&self) -> Vec<(usize, &BoundaryFace)>;

    /// The index of a cell that holds a point of a root, and the point's reference coordinates in that cell.
    fn locate(&self, root: u32, reference: Point) -> Option<(usize, Point)>;

    /// A functional's value for the constant 1, from its value at each degree of freedom.
    fn total(&self, values: &[f64]) -> f64;
}

/// The leaves of a forest, all with the same shape functions. Their first degrees of freedom are the vertices.
#[derive(Clone, Copy)]
pub struct Leaves<'a> {
    /// The shape functions.
    pub reference: &'a ReferenceCell,
    /// The mesh.
    pub mesh: &'a Mesh,
}

impl Cells for Leaves<'_> {
    fn dimension(&self) -> usize {
        self.mesh.dimension()
    }

    fn count(&self) -> usize {
        self.mesh.cells().len()
    }

    fn root(&self, cell: usize) -> u32 {
        self.mesh.cells()[cell].address.root
    }

    fn map(&self, cell: usize) -> CellMap {
        self.mesh.map(self.mesh.cells()[cell].address)
    }

    fn reference(&self, _: usize) -> &ReferenceCell {
        self.reference
    }

    fn boundary(&self) -> Vec<(usize, &BoundaryFace)> {
        self.mesh.boundary().collect()
    }

    fn locate(&self, root: u32, reference: Point) -> Option<(usize, Point)> {
        self.mesh.locate(root, reference)
    }

    fn total(&self, values: &[f64]) -> f64 {
        values[..self.mesh.vertices()].iter().sum()
    }
}
