//! What is kept of a Gmsh file.

use serde::Serialize;

use super::geometry::Point;

/// A mesh of first-order cells. A 2-D mesh lies in the plane `z = 0`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct GmshMesh {
    /// The corners of the cells, and no other nodes.
    pub nodes: Vec<Point>,
    /// The elements of the highest dimension, each once, in either orientation.
    pub cells: Vec<Element>,
    /// The elements of one dimension less that belong to a physical group. They need not lie on the boundary.
    pub facets: Vec<Element>,
    /// The physical groups of `cells`, sorted by name.
    pub regions: Vec<Group>,
    /// The physical groups of `facets`, sorted by name.
    pub boundaries: Vec<Group>,
}

/// A cell or a facet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Element {
    /// The element's shape.
    pub kind: ElementKind,
    /// Indices into [`GmshMesh::nodes`], padded with zeros. The order is Gmsh's: round a quadrilateral, and round the
    /// bottom and then the top of a hexahedron.
    pub nodes: [u32; 8],
    /// The element's number in the file, for messages.
    #[serde(skip)]
    pub tag: u64,
}

impl Element {
    /// The nodes without their padding.
    pub fn corners(&self) -> &[u32] {
        &self.nodes[..self.kind.corners()]
    }
}

/// The shape of an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub enum ElementKind {
    /// A segment, with two corners.
    Line,
    /// A triangle, with three corners.
    Triangle,
    /// A quadrilateral, with four corners in a ring.
    Quadrilateral,
    /// A tetrahedron, with four corners.
    Tetrahedron,
    /// A hexahedron, with eight corners.
    Hexahedron,
}

impl ElementKind {
    /// The number of corners.
    pub fn corners(self) -> usize {
        match self {
            Self::Line => 2,
            Self::Triangle => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Hexahedron => 8,
        }
    }

    /// The element's own dimension: 1, 2 or 3.
    pub fn dimension(self) -> usize {
        match self {
            Self::Line => 1,
            Self::Triangle | Self::Quadrilateral => 2,
            Self::Tetrahedron | Self::Hexahedron => 3,
        }
    }
}

/// A physical group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Group {
    /// The group's name, or its number if it has none.
    pub name: String,
    /// Increasing indices into the cells or the facets.
    pub elements: Vec<u32>,
}
