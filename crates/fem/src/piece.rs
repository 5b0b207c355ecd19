//! Boxes of the reference cell.

use problem::Point;

/// A box of the reference cell. It is flat along the axes whose side is zero, as on a face.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// Its lowest corner.
    pub origin: Point,
    /// Its length along each axis.
    pub sides: Point,
}

impl Piece {
    /// The whole cell, or one of its faces.
    pub fn whole(dimension: usize, face: Option<u8>) -> Self {
        let mut piece = Self { origin: [0.0; 3], sides: [0, 1, 2].map(|axis| f64::from(axis < dimension)) };
        if let Some(face) = face {
            piece.origin[usize::from(face / 2)] = f64::from(face % 2);
            piece.sides[usize::from(face / 2)] = 0.0;
        }
        piece
    }

    /// The axes that it extends along.
    pub fn axes(self) -> impl Iterator<Item = usize> + Clone {
        (0..3).filter(move |&axis| self.sides[axis] > 0.0)
    }

    /// Its share of the cell, the face or the edge.
    pub fn measure(self) -> f64 {
        self.axes().map(|axis| self.sides[axis]).product()
    }

    /// Its equal parts, with this many along each axis that it extends along.
    pub fn divided(self, counts: [usize; 3]) -> impl Iterator<Item = Self> {
        let counts = [0, 1, 2].map(|axis| if self.sides[axis] > 0.0 { counts[axis] } else { 1 });
        let sides = [0, 1, 2].map(|axis| self.sides[axis] / counts[axis] as f64);
        (0..counts.iter().product()).map(move |index: usize| {
            let places = [index % counts[0], index / counts[0] % counts[1], index / (counts[0] * counts[1])];
            Self { origin: [0, 1, 2].map(|axis| self.origin[axis] + places[axis] as f64 * sides[axis]), sides }
        })
    }

    /// The nodes of the product of a rule on `[0, 1]`, x fastest, each with its weight.
    pub fn nodes(self, rule: &[(f64, f64)]) -> impl Iterator<Item = (Point, f64)> {
        (0..rule.len().pow(self.axes().count() as u32)).map(move |mut node| {
            let mut at = self.origin;
            let mut weight = 1.0;
            for axis in self.axes() {
                at[axis] += self.sides[axis] * rule[node % rule.len()].0;
                weight *= self.sides[axis] * rule[node % rule.len()].1;
                node /= rule.len();
            }
            (at, weight)
        })
    }
}
