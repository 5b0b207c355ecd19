//! The multilinear map of one coarse cell, and its faces.

use problem::{Aabb, Point};

use super::mesh::CoarseMesh;
use super::vector::{cross, difference, dot, mean, norm, rounding, unit};

/// How often a hexahedron is halved in search of a proof that its Jacobian is positive.
const DEEPEST_PROOF: usize = 5;
/// A cell is flat if it is thinner than this share of its diameter.
const FLATNESS: f64 = 1e-12;
/// The accuracy of reference coordinates.
const REFERENCE_TOLERANCE: f64 = 1e-7;
/// Newton's method is given up after this many steps.
const NEWTON_STEPS: usize = 40;
/// Sweeps over the axes in search of the point of a cell that is nearest to a given one.
const DESCENT_SWEEPS: usize = 4;

/// The corners of a face, in the order that runs counter-clockwise round a quadrilateral, or round the face of a
/// hexahedron seen from outside.
pub(super) fn face_corners(dimension: usize, face: u8) -> &'static [usize] {
    const EDGES: [[usize; 2]; 4] = [[2, 0], [1, 3], [0, 1], [3, 2]];
    const SIDES: [[usize; 4]; 6] = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
    if dimension == 2 { &EDGES[usize::from(face)] } else { &SIDES[usize::from(face)] }
}

pub(super) fn face_vertices(mesh: &CoarseMesh, cell: u32, face: u8) -> impl Iterator<Item = u32> + Clone {
    face_corners(mesh.dimension, face).iter().map(move |&corner| mesh.cells[cell as usize][corner])
}

pub(super) fn face_points(mesh: &CoarseMesh, cell: u32, face: u8) -> Vec<Point> {
    face_vertices(mesh, cell, face).map(|vertex| mesh.vertices[vertex as usize]).collect()
}

/// The positions of a cell's corners.
pub(super) struct Cell {
    dimension: usize,
    corners: [Point; 8],
}

/// The value and the derivatives of a cell's map at one reference point.
struct Image {
    /// The position, relative to corner 0.
    offset: Point,
    /// The derivative along each reference axis. In 2-D the third is e_z.
    tangents: [Point; 3],
}

impl Cell {
    pub fn of(mesh: &CoarseMesh, cell: usize) -> Self {
        Self { dimension: mesh.dimension, corners: mesh.cells[cell].map(|vertex| mesh.vertices[vertex as usize]) }
    }

    pub fn corners(&self) -> &[Point] {
        &self.corners[..1 << self.dimension]
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.corners().iter().copied())
    }

    pub fn centre(&self) -> Point {
        mean(self.corners())
    }

    /// The Jacobian determinant at reference coordinates.
    pub fn jacobian(&self, reference: Point) -> f64 {
        let [a, b, c] = self.map(reference).tangents;
        dot(cross(a, b), c)
    }

    /// The determinant that a cell of this size has if it is flat but for rounding.
    pub fn flat_jacobian(&self) -> f64 {
        let bounds = self.bounds();
        let [a, b, c] = self.map([0.5; 3]).tangents;
        let widest = norm(cross(b, c)).max(norm(cross(c, a)));
        let widest = if self.dimension == 3 { widest.max(norm(cross(a, b))) } else { widest };
        (FLATNESS * bounds.diameter() + rounding(bounds)) * widest
    }

    /// Whether the Jacobian determinant exceeds `floor` throughout.
    pub fn jacobian_exceeds(&self, floor: f64) -> bool {
        if self.dimension == 2 {
            // It is linear, so the corners decide.
            return [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]]
                .iter()
                .all(|&at| self.jacobian(at) > floor);
        }
        self.exceeds_within([0.0; 3], 0, floor)
    }

    /// The determinant is quadratic along each axis, and no smaller than the least of its 27 Bernstein coefficients.
    fn exceeds_within(&self, origin: Point, depth: usize, floor: f64) -> bool {
        const STRIDES: [usize; 3] = [1, 3, 9];
        let half = 0.5f64.powi(depth as i32 + 1);
        let node = |n: usize| std::array::from_fn(|axis| origin[axis] + half * (n / STRIDES[axis] % 3) as f64);
        let mut values: [f64; 27] = std::array::from_fn(|n| self.jacobian(node(n)));
        if !values.iter().all(|&value| value > floor) {
            return false;
        }
        for stride in STRIDES {
            for n in (0..27).filter(|n| n / stride % 3 == 1) {
                values[n] = 2.0 * values[n] - 0.5 * (values[n - stride] + values[n + stride]);
            }
        }
        let child = |c: usize| std::array::from_fn(|axis| origin[axis] + half * (c >> axis & 1) as f64);
        values.iter().all(|&value| value > floor)
            || (depth < DEEPEST_PROOF && (0..8).all(|c| self.exceeds_within(child(c), depth + 1, floor)))
    }

    /// Whether the closed cell holds a point.
    pub fn holds(&self, point: Point) -> bool {
        let bounds = self.bounds();
        let slack = REFERENCE_TOLERANCE + rounding(bounds) / bounds.diameter();
        self.reference(point).is_some_and(|reference| reference.iter().all(|x| (x - 0.5).abs() <= 0.5 + slack))
    }

    /// The reference coordinates of a point of the cell that is close to `point`, and the distance between the two.
    pub fn approach(&self, point: Point) -> Option<(Point, f64)> {
        let mut reference = self.reference(point)?.map(|x| x.clamp(0.0, 1.0));
        let target = difference(point, self.corners[0]);
        let miss = |reference: Point| difference(self.map(reference).offset, target);
        // In a skew cell, clamping also slides along the side. Descend axis by axis to the foot of the point.
        for axis in (0..self.dimension).cycle().take(DESCENT_SWEEPS * self.dimension) {
            let tangent = self.map(reference).tangents[axis];
            reference[axis] = (reference[axis] - dot(miss(reference), tangent) / dot(tangent, tangent)).clamp(0.0, 1.0);
        }
        reference[self.dimension..].fill(0.0);
        Some((reference, norm(miss(reference))))
    }

    /// Inverts the map by Newton's method, which may fail for a point outside the cell.
    fn reference(&self, point: Point) -> Option<Point> {
        let target = difference(point, self.corners[0]);
        let mut reference = [0.5; 3];
        for _ in 0..NEWTON_STEPS {
            let Image { offset: image, tangents: [a, b, c] } = self.map(reference);
            let miss = difference(image, target);
            let determinant = dot(cross(a, b), c);
            let step = [cross(b, c), cross(c, a), cross(a, b)].map(|normal| dot(normal, miss) / determinant);
            reference = difference(reference, step);
            if norm(step) < REFERENCE_TOLERANCE {
                return Some(reference);
            }
        }
        None
    }

    /// Whether the cell's convex hull reaches into a box by more than `slack`, along the axes and its faces' normals.
    pub fn overlaps(&self, aabb: Aabb, slack: f64) -> bool {
        let corner = |c: usize| std::array::from_fn(|axis| [aabb.min, aabb.max][c >> axis & 1][axis]);
        let other: [Point; 8] = std::array::from_fn(corner);
        let face_normal = |face: u8| {
            let at = |index: usize| self.corners[face_corners(self.dimension, face)[index]];
            if self.dimension == 2 {
                cross(difference(at(1), at(0)), [0.0, 0.0, 1.0])
            } else {
                cross(difference(at(2), at(0)), difference(at(3), at(1)))
            }
        };
        let axes = (0..self.dimension).map(unit);
        axes.chain((0..2 * self.dimension as u8).map(face_normal)).all(|normal| {
            let [own, other] = [self.corners(), &other].map(|points| {
                let heights = points.iter().map(|&point| dot(difference(point, self.corners[0]), normal));
                heights.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), at| (low.min(at), high.max(at)))
            });
            (own.1 - other.0).min(other.1 - own.0) > slack * norm(normal)
        })
    }

    /// Evaluates the multilinear map at reference coordinates.
    fn map(&self, reference: Point) -> Image {
        let mut image = [0.0; 3];
        let mut tangents = [[0.0; 3]; 3];
        for (corner, &position) in self.corners().iter().enumerate().skip(1) {
            let mut value = [1.0; 3];
            let mut slope = [0.0; 3];
            for axis in 0..self.dimension {
                let upper = corner >> axis & 1 == 1;
                (value[axis], slope[axis]) = if upper { (reference[axis], 1.0) } else { (1.0 - reference[axis], -1.0) };
            }
            for (i, offset) in difference(position, self.corners[0]).into_iter().enumerate() {
                image[i] += value[0] * value[1] * value[2] * offset;
                tangents[0][i] += slope[0] * value[1] * value[2] * offset;
                tangents[1][i] += value[0] * slope[1] * value[2] * offset;
                tangents[2][i] += value[0] * value[1] * slope[2] * offset;
            }
        }
        if self.dimension == 2 {
            tangents[2] = [0.0, 0.0, 1.0];
        }
        Image { offset: image, tangents }
    }
}
