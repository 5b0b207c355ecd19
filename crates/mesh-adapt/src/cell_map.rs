//! The multilinear map from the unit square or cube to a cell.

use problem::{Aabb, Point};

use crate::coarse::vector::{cross, dot, norm};

/// `x(ξ) = Σ_m terms[m] Π_{axis ∈ m} ξ_axis`, where `m` is a set of axes written as bits.
///
/// Only the constant term knows where the cell is, so derivatives keep their digits in map coordinates and at any
/// depth. In 2-D the third axis maps to itself.
#[derive(Clone, Copy, Debug)]
pub struct CellMap {
    dimension: usize,
    terms: [Point; 8],
}

/// The derivative of a [`CellMap`] at a point.
#[derive(Clone, Copy, Debug)]
pub struct Jacobian {
    /// For each reference axis, the determinant times the gradient of that coordinate: the area vector of the faces
    /// across it.
    pub normals: [Point; 3],
    /// The determinant.
    pub volume: f64,
}

impl Jacobian {
    /// `G[i][j] = det J · ∇ξ_i · ∇ξ_j`, so that `∇u · ∇v dx = Σ G[i][j] ∂_i u ∂_j v dξ`.
    pub fn metric(&self) -> [[f64; 3]; 3] {
        let gradients = self.normals.map(|normal| normal.map(|x| x / self.volume));
        gradients.map(|a| self.normals.map(|b| dot(a, b)))
    }

    /// The measure of a face across `axis`, per reference measure.
    pub fn area(&self, axis: usize) -> f64 {
        norm(self.normals[axis])
    }
}

impl CellMap {
    /// The map onto corners in lexicographic order.
    pub fn new(dimension: usize, corners: [Point; 8]) -> Self {
        let mut terms = [[0.0; 3]; 8];
        terms[..1 << dimension].copy_from_slice(&corners[..1 << dimension]);
        for axis in 0..dimension {
            for m in (0..1 << dimension).filter(|m| m >> axis & 1 == 1) {
                terms[m] = add_scaled(terms[m], -1.0, terms[m ^ 1 << axis]);
            }
        }
        if dimension == 2 {
            terms[4] = [0.0, 0.0, 1.0];
        }
        Self { dimension, terms }
    }

    /// The map onto the image of the cube with this lowest corner and side.
    #[must_use]
    pub fn part(&self, origin: Point, side: f64) -> Self {
        self.box_part(origin, [side; 3])
    }

    /// The map onto the image of the box with this lowest corner and these sides.
    #[must_use]
    #[inline]
    pub fn box_part(&self, origin: Point, sides: Point) -> Self {
        let mut terms = self.terms;
        for (axis, &offset) in origin.iter().enumerate().take(self.dimension) {
            for m in (0..1 << self.dimension).filter(|m| m >> axis & 1 == 1) {
                terms[m ^ 1 << axis] = add_scaled(terms[m ^ 1 << axis], offset, terms[m]);
                terms[m] = terms[m].map(|x| x * sides[axis]);
            }
        }
        Self { terms, ..*self }
    }

    /// The image of a reference point.
    pub fn at(&self, [x, y, z]: Point) -> Point {
        let t = &self.terms;
        let layer = |m: usize| add_scaled(add_scaled(t[m], x, t[m + 1]), y, add_scaled(t[m + 2], x, t[m + 3]));
        if self.dimension == 2 { layer(0) } else { add_scaled(layer(0), z, layer(4)) }
    }

    /// The image of the corner whose reference coordinates are the bits of `corner`.
    pub fn corner(&self, corner: usize) -> Point {
        self.at(std::array::from_fn(|axis| (corner >> axis & 1) as f64))
    }

    /// The smallest box around the cell.
    pub fn bounds(&self) -> Aabb {
        Aabb::around((0..1 << self.dimension).map(|corner| self.corner(corner)))
    }

    /// The derivative along each reference axis, at a reference point.
    #[inline]
    pub fn tangents(&self, at: Point) -> [Point; 3] {
        let t = &self.terms;
        let tangent = |axis: usize, i: usize, j: usize| {
            let along_i = |m: usize| add_scaled(t[m], at[i], t[m | 1 << i]);
            add_scaled(along_i(1 << axis), at[j], along_i(1 << axis | 1 << j))
        };
        [tangent(0, 1, 2), tangent(1, 0, 2), tangent(2, 0, 1)]
    }

    /// The derivative at a reference point.
    pub fn jacobian(&self, at: Point) -> Jacobian {
        let [a, b, c] = self.tangents(at);
        let normals = [cross(b, c), cross(c, a), cross(a, b)];
        Jacobian { normals, volume: dot(a, normals[0]) }
    }

    /// Whether the derivative is the same everywhere.
    pub fn is_affine(&self) -> bool {
        [3, 5, 6, 7].iter().all(|&m| self.terms[m] == [0.0; 3])
    }

    /// For a box with sides along the axes: the spatial axis that each reference axis follows, and its signed length.
    pub fn sides(&self) -> Option<[(usize, f64); 3]> {
        let side = |m: usize| {
            let mut moving = self.terms[m].into_iter().enumerate().filter(|&(_, length)| length != 0.0);
            moving.next().filter(|_| moving.next().is_none())
        };
        self.is_affine().then(|| Some([side(1)?, side(2)?, side(4)?]))?
    }
}

fn add_scaled(a: Point, factor: f64, b: Point) -> Point {
    [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]]
}
