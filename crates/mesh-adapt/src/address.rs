//! The place of a cell in its tree.

use problem::Point;

/// The place of a cell in its tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    /// Its coarse cell.
    pub root: u32,
    /// How often that was halved.
    pub depth: u8,
    /// Its number along each of the root's reference axes, below `2^depth`.
    pub index: [u64; 3],
}

impl Address {
    /// Cells of this depth are not split: their points have few digits left to tell them apart.
    pub const DEEPEST: u8 = 44;

    /// The coarse cell itself.
    pub fn root(root: u32) -> Self {
        Self { root, depth: 0, index: [0; 3] }
    }

    /// The child at a corner.
    #[must_use]
    pub fn child(self, corner: usize) -> Self {
        let index = std::array::from_fn(|axis| 2 * self.index[axis] + (corner >> axis & 1) as u64);
        Self { depth: self.depth + 1, index, ..self }
    }

    /// The cell of at most this depth that holds this one.
    #[must_use]
    pub fn ancestor(self, depth: u8) -> Self {
        let depth = depth.min(self.depth);
        Self { depth, index: self.index.map(|index| index >> (self.depth - depth)), ..self }
    }

    /// Its side, in the root's reference coordinates.
    pub fn side(self) -> f64 {
        1.0 / (1u64 << self.depth) as f64
    }

    /// Its lowest corner, in the root's reference coordinates.
    pub fn origin(self) -> Point {
        self.index.map(|index| index as f64 * self.side())
    }
}
