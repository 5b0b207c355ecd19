//! The coarse mesh, and what the problem says about its faces and cells.

use serde::{Deserialize, Serialize};

/// A conforming mesh of multilinear quadrilaterals or hexahedra, with positive Jacobians and no unused vertex.
///
/// Two vertices may lie at one point: on the two sides of a crack, and where cells touch without a face between them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CoarseMesh {
    /// The dimension of space: 2 or 3.
    pub dimension: usize,
    /// The vertices in the user's coordinates; z = 0 in 2-D.
    pub vertices: Vec<[f64; 3]>,
    /// Each cell's vertices. Corner `c` sits at reference coordinates `(c & 1, c >> 1 & 1, c >> 2)`. In 2-D the last
    /// four entries are 0.
    pub cells: Vec<[u32; 8]>,
    /// Every boundary face, sorted by cell and face.
    pub boundary: Vec<BoundaryFace>,
    /// How each `[[zone]]` lies on the mesh, in the problem's order.
    pub zones: Vec<ZoneCover>,
}

impl CoarseMesh {
    /// Ties data to these cells.
    pub fn on_cells(&self, data: problem::ZonedData) -> problem::ZonedData {
        data.on_cells(self.cells.len(), |zone| self.cells_of_zone(zone))
    }

    /// The cells that make up a zone, if the mesh follows its border.
    pub fn cells_of_zone(&self, zone: usize) -> Option<&[u32]> {
        match &self.zones[zone] {
            ZoneCover::Cells(cells) => Some(cells),
            ZoneCover::Pointwise => None,
        }
    }

    /// Cells whose boundary and zones are still to be found.
    pub(super) fn unlabelled(dimension: usize, vertices: Vec<[f64; 3]>, cells: Vec<[u32; 8]>) -> Self {
        Self { dimension, vertices, cells, boundary: Vec::new(), zones: Vec::new() }
    }
}

/// A face of a cell that has no neighbour there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BoundaryFace {
    /// Index into [`CoarseMesh::cells`].
    pub cell: u32,
    /// `2 * axis + side`: the face on which reference coordinate `axis` equals `side`.
    pub face: u8,
    /// The last `[[boundary]]` entry that names this face; without one it is insulated.
    pub entry: Option<u32>,
    /// The flux goals that cover this face, as ascending indices into the list of all goals.
    pub fluxes: Vec<u32>,
}

impl BoundaryFace {
    /// The corners of its cell that lie on it.
    pub fn corners(&self, dimension: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let face = self.face;
        (0..1 << dimension).filter(move |corner| corner >> (face / 2) & 1 == usize::from(face % 2))
    }
}

/// How a zone lies on the mesh.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ZoneCover {
    /// The mesh follows the zone's border, and these cells, in ascending order, make it up.
    Cells(Vec<u32>),
    /// The border cuts through cells, so each point has to be tested against the zone's shape.
    Pointwise,
}
