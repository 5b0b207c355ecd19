//! Which cells are neighbours: the boundary, the connected pieces, and vertices at which cells merely touch.

use problem::{Element, Point};

use super::cell::{face_corners, face_vertices};
use super::mesh::{BoundaryFace, CoarseMesh};
use super::vector::mean;

/// A way in which cells fail to form a domain.
pub(super) enum Defect {
    /// These two cells lie on the same side of a face that they share.
    Overlap([usize; 2]),
    /// Cells touch along the edge with this midpoint and nowhere around it, yet are joined at both of its ends.
    EdgeContact(Point),
}

/// A face as one of its cells sees it. Sorting brings the views of one face together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct CellFace {
    /// The [`sorted_key`] of the vertices.
    vertices: [u32; 4],
    cell: u32,
    face: u8,
}

/// Up to four vertices in ascending order, padded with `u32::MAX`.
pub(super) fn sorted_key(vertices: impl IntoIterator<Item = u32>) -> [u32; 4] {
    let mut key = [u32::MAX; 4];
    key.iter_mut().zip(vertices).for_each(|(slot, vertex)| *slot = vertex);
    key.sort_unstable();
    key
}

/// Lists the boundary faces and renumbers the vertices. Returns the connected piece of each cell, named by its first
/// cell.
///
/// Nothing flows through a point in 2-D or a line in 3-D, but a shared unknown would let it. So cells share a vertex
/// only if a chain of faces round that vertex joins them.
pub(super) fn connect(mesh: &mut CoarseMesh) -> Result<Vec<u32>, Defect> {
    let faces = sorted_faces(mesh);
    let mut pieces = UnionFind::new(mesh.cells.len());
    let mut corners = UnionFind::new(8 * mesh.cells.len());
    let mut boundary = Vec::new();
    for sharing in faces.chunk_by(|a, b| a.vertices == b.vertices) {
        if let [CellFace { cell, face, .. }] = *sharing {
            boundary.push(BoundaryFace { cell, face, entry: None, fluxes: Vec::new() });
            continue;
        }
        let mut sides = [None; 2];
        for &CellFace { cell, face, .. } in sharing {
            if let Some(other) = sides[side(mesh, cell, face)].replace(cell as usize) {
                return Err(Defect::Overlap([other, cell as usize]));
            }
        }
        let CellFace { cell: first, face, .. } = sharing[0];
        let second = sharing[1].cell;
        pieces.join(first, second);
        for &corner in face_corners(mesh.dimension, face) {
            let vertex = mesh.cells[first as usize][corner];
            if let Some(same_corner) = mesh.cells[second as usize].iter().position(|&other| other == vertex) {
                corners.join(8 * first + corner as u32, 8 * second + same_corner as u32);
            }
        }
    }
    boundary.sort_unstable_by_key(|face| (face.cell, face.face));
    mesh.boundary = boundary;
    renumber(mesh, &mut corners);
    if let Some(midpoint) = edge_contact(mesh) {
        return Err(Defect::EdgeContact(midpoint));
    }
    Ok((0..mesh.cells.len() as u32).map(|cell| pieces.first(cell)).collect())
}

/// The faces of all cells, with those that have the same vertices next to each other.
fn sorted_faces(mesh: &CoarseMesh) -> Vec<CellFace> {
    let mut faces: Vec<CellFace> = Vec::with_capacity(2 * mesh.dimension * mesh.cells.len());
    for cell in 0..mesh.cells.len() as u32 {
        faces.extend((0..2 * mesh.dimension as u8).map(|face| CellFace {
            vertices: sorted_key(face_vertices(mesh, cell, face)),
            cell,
            face,
        }));
    }
    faces.sort_unstable();
    faces
}

/// 0 or 1, by the direction in which a cell runs round a face. Proper neighbours differ in it.
fn side(mesh: &CoarseMesh, cell: u32, face: u8) -> usize {
    let corners = face_corners(mesh.dimension, face);
    let vertex = |index: usize| mesh.cells[cell as usize][corners[index % corners.len()]];
    let lowest = (0..corners.len()).min_by_key(|&index| vertex(index)).unwrap_or(0);
    if mesh.dimension == 2 { lowest } else { usize::from(vertex(lowest + 1) < vertex(lowest + 3)) }
}

/// One vertex for each class of corners, in the order in which the cells first use them.
fn renumber(mesh: &mut CoarseMesh, corners: &mut UnionFind) {
    let mut vertices = Vec::new();
    for cell in 0..mesh.cells.len() {
        for corner in 0..1 << mesh.dimension {
            let first = corners.first((8 * cell + corner) as u32) as usize;
            mesh.cells[cell][corner] = if first == 8 * cell + corner {
                vertices.push(mesh.vertices[mesh.cells[cell][corner] as usize]);
                vertices.len() as u32 - 1
            } else {
                mesh.cells[first / 8][first % 8]
            };
        }
    }
    mesh.vertices = vertices;
}

/// The midpoint of an edge at which the boundary touches itself, if any. On a proper surface each edge is run through
/// once in each direction.
fn edge_contact(mesh: &CoarseMesh) -> Option<Point> {
    if mesh.dimension == 2 {
        return None;
    }
    let mut edges = Vec::with_capacity(4 * mesh.boundary.len());
    for face in &mesh.boundary {
        let vertices = face_vertices(mesh, face.cell, face.face);
        edges.extend(vertices.clone().zip(vertices.cycle().skip(1)));
    }
    edges.sort_unstable();
    let (from, to) = edges.windows(2).find(|pair| pair[0] == pair[1])?[0];
    Some(mean(&[from, to].map(|vertex| mesh.vertices[vertex as usize])))
}

/// Disjoint classes of indices, each named by its least member.
struct UnionFind(Vec<u32>);

impl UnionFind {
    fn new(size: usize) -> Self {
        Self((0..size as u32).collect())
    }

    fn first(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            let grandparent = self.0[self.0[member as usize] as usize];
            self.0[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.first(a), self.first(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}

/// The sides of a triangle or a quadrilateral, in order.
pub(super) fn sides(element: &Element) -> impl Iterator<Item = [u32; 2]> {
    let nodes = element.corners();
    (0..nodes.len()).map(|side| [nodes[side], nodes[(side + 1) % nodes.len()]])
}
