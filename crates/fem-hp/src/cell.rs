//! A box in a coarse cell, with a degree along each axis.

use mesh_adapt::{Address, CellMap, Roots, dot};
use problem::Point;

/// A box of a coarse cell's reference coordinates, made by halving one axis at a time. In 2-D all third entries are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    /// Its coarse cell.
    pub root: u32,
    /// How often that was halved along each axis.
    pub depth: [u8; 3],
    /// Its number along each axis, below `2^depth`.
    pub index: [u64; 3],
    /// The degree of its shape functions along each axis.
    pub degree: [u8; 3],
}

impl Cell {
    /// A whole coarse cell.
    pub(crate) fn root(root: u32, dimension: usize, degree: u8) -> Self {
        let degree = std::array::from_fn(|axis| if axis < dimension { degree } else { 0 });
        Self { root, depth: [0; 3], index: [0; 3], degree }
    }

    /// Its lower and its upper half along an axis.
    pub fn halves(self, axis: usize) -> [Self; 2] {
        [0, 1].map(|side| {
            let mut half = self;
            half.depth[axis] += 1;
            half.index[axis] = 2 * half.index[axis] + side;
            half
        })
    }

    /// Whether its halves along an axis would have enough digits.
    pub fn can_be_halved(self, axis: usize) -> bool {
        self.depth[axis] < Address::DEEPEST
    }

    /// Its sides, in the root's reference coordinates.
    pub fn sides(self) -> Point {
        self.depth.map(|depth| 1.0 / (1u64 << depth) as f64)
    }

    /// Its lowest corner, in the root's reference coordinates.
    pub fn origin(self) -> Point {
        let sides = self.sides();
        std::array::from_fn(|axis| self.index[axis] as f64 * sides[axis])
    }

    /// The map onto it.
    pub fn map(self, roots: &Roots) -> CellMap {
        roots.map(self.root).box_part(self.origin(), self.sides())
    }

    /// The length of the line through its centre along each axis.
    pub fn lengths(self, roots: &Roots) -> Point {
        self.map(roots).tangents([0.5; 3]).map(|tangent| dot(tangent, tangent).sqrt())
    }

    /// Whether it touches a face of its root.
    pub fn touches(self, face: u8) -> bool {
        let axis = usize::from(face / 2);
        self.index[axis] == if face.is_multiple_of(2) { 0 } else { (1 << self.depth[axis]) - 1 }
    }
}
