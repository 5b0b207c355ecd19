//! Gmsh's numbered element types.

use super::contents::{Contents, RawElement};
use super::cursor::Cursor;
use crate::error::Error;
use crate::model::gmsh::ElementKind::{self, Hexahedron, Line, Quadrilateral, Tetrahedron, Triangle};

/// The type number and the number of nodes of each shape's elements, up to the fifth order.
const TYPES: [(ElementKind, &[(i64, usize)]); 5] = [
    (Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    (Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    (Quadrilateral, &[(3, 4), (16, 8), (10, 9), (39, 12), (36, 16), (40, 16), (41, 20), (37, 25), (38, 36)]),
    (Tetrahedron, &[(4, 4), (11, 10), (137, 16), (29, 20), (32, 22), (33, 28), (30, 35), (31, 56)]),
    (Hexahedron, &[(5, 8), (17, 20), (12, 27), (99, 32), (100, 44), (101, 56), (92, 64), (93, 125), (94, 216)]),
];
/// The type number of a point.
const POINT: i64 = 15;
/// The type numbers of prisms, which get a message of their own.
const PRISMS: [i64; 5] = [6, 13, 18, 90, 91];
/// The type numbers of pyramids, which get a message of their own.
const PYRAMIDS: [i64; 5] = [7, 14, 19, 118, 119];

#[derive(Clone, Copy)]
pub(super) struct ElementType {
    /// `None` for a point.
    kind: Option<ElementKind>,
    nodes: usize,
}

impl ElementType {
    pub(super) fn read(cursor: &mut Cursor<'_>) -> Result<Self, Error> {
        let number = cursor.int()?;
        for (kind, types) in TYPES {
            if let Some(&(_, nodes)) = types.iter().find(|&&(known, _)| known == number) {
                return Ok(Self { kind: Some(kind), nodes });
            }
        }
        let help = "mesh with first-order triangles, quadrilaterals, tetrahedra or hexahedra";
        match number {
            POINT => Ok(Self { kind: None, nodes: 1 }),
            _ if PRISMS.contains(&number) => Err(cursor.error(
                "the mesh has prisms, which are not supported",
                "extrude without `Recombine` to get tetrahedra, or recombine the base too to get hexahedra",
            )),
            _ if PYRAMIDS.contains(&number) => {
                Err(cursor.error("the mesh has pyramids, which are not supported", help))
            }
            _ => Err(cursor.error(format!("the element type {number} is not supported"), help)),
        }
    }

    /// Reads an element's nodes, and keeps its corners, which come first.
    pub(super) fn read_element<'a>(
        self,
        cursor: &mut Cursor<'a>,
        read_node: fn(&mut Cursor<'a>) -> Result<u64, Error>,
        tag: u64,
        owner: i64,
        contents: &mut Contents,
    ) -> Result<(), Error> {
        let Some(kind) = self.kind else { return cursor.skip(1, read_node) };
        let mut corners = [0; 8];
        for corner in &mut corners[..kind.corners()] {
            *corner = read_node(cursor)?;
        }
        contents.has_higher_order |= self.nodes > kind.corners();
        contents.elements.push(RawElement { tag, kind, corners, owner });
        cursor.skip((self.nodes - kind.corners()) as u64, read_node)
    }

    pub(super) fn dimension(self) -> usize {
        self.kind.map_or(0, ElementKind::dimension)
    }
}
