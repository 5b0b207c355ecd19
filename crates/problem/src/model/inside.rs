//! Whether a point lies in a zone. Borders belong to the zone, up to rounding.

use super::domain::{Domain, Shape};
use super::geometry::{Aabb, Point};
use super::gmsh::{Element, ElementKind};

/// The corners round each face of a hexahedron.
const FACES: [[usize; 4]; 6] = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];
/// A point counts as within an interval if it misses by this share of the length.
const INTERVAL_SLACK: f64 = 1e-12;
/// A point counts as within a tetrahedron if no barycentric coordinate is further below zero than this.
const BARYCENTRIC_SLACK: f64 = 1e-9;

impl Shape {
    /// Whether the point lies in the shape or on its border. A region is searched cell by cell.
    pub fn contains(&self, domain: &Domain, at: Point) -> bool {
        match (self, domain) {
            (Self::Box(aabb), _) => in_box(aabb, at),
            (Self::Polygon(ring), _) => in_ring(ring, [at[0], at[1]]),
            (Self::Region(name), Domain::Mesh(mesh)) => {
                let region = mesh.regions.iter().filter(|region| region.name == *name);
                let mut cells = region.flat_map(|region| &region.elements);
                cells.any(|&cell| in_cell(&mesh.cells[cell as usize], &mesh.nodes, at))
            }
            (Self::Region(_), _) => false,
        }
    }

    /// Whether its border may pass through the convex hull of some points. That of a region follows the cells.
    pub(super) fn may_cut(&self, corners: &[Point]) -> bool {
        let bounds = Aabb::around(corners.iter().copied());
        let overlaps = |axis: usize, a: f64, b: f64| a.min(b) <= bounds.max[axis] && bounds.min[axis] <= a.max(b);
        match self {
            Self::Box(aabb) => {
                (0..3).all(|axis| overlaps(axis, aabb.min[axis], aabb.max[axis]))
                    && !corners.iter().all(|&corner| in_box(aabb, corner))
            }
            Self::Polygon(ring) => ring.iter().zip(ring.iter().cycle().skip(1)).any(|(&[ax, ay], &[bx, by])| {
                let turns = || corners.iter().map(|[x, y, _]| (bx - ax) * (y - ay) - (by - ay) * (x - ax));
                overlaps(0, ax, bx)
                    && overlaps(1, ay, by)
                    && turns().any(|turn| turn <= 0.0)
                    && turns().any(|turn| turn >= 0.0)
            }),
            Self::Region(_) => false,
        }
    }
}

/// What rounding can do to a coordinate between `low` and `high`.
fn slack(low: f64, high: f64) -> f64 {
    4.0 * f64::EPSILON * low.abs().max(high.abs()) + INTERVAL_SLACK * (high - low).abs()
}

fn between(low: f64, high: f64, x: f64) -> bool {
    low - slack(low, high) <= x && x <= high + slack(low, high)
}

fn in_box(aabb: &Aabb, at: Point) -> bool {
    (0..3).all(|axis| between(aabb.min[axis], aabb.max[axis], at[axis]))
}

/// Whether a point lies in a polygon or on its border, by the parity of the sides that a ray towards +x crosses.
fn in_ring(ring: &[[f64; 2]], [x, y]: [f64; 2]) -> bool {
    let mut is_inside = false;
    for (&[ax, ay], &[bx, by]) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        if !between(ay.min(by), ay.max(by), y) {
            continue;
        }
        let turn = (bx - ax) * (y - ay) - (by - ay) * (x - ax);
        let rounding = (bx - ax).abs() * slack(ay, by) + (by - ay).abs() * slack(ax, bx);
        if turn.abs() <= rounding && between(ax.min(bx), ax.max(bx), x) {
            return true;
        }
        is_inside ^= (ay > y) != (by > y) && (turn > 0.0) == (by > ay);
    }
    is_inside
}

fn in_cell(cell: &Element, nodes: &[Point], at: Point) -> bool {
    let corner = |index: usize| nodes[cell.nodes[index] as usize];
    let count = cell.kind.corners();
    let spans = |axis: usize| {
        let coordinates = (0..count).map(|index| corner(index)[axis]);
        let (low, high) = coordinates.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        between(low, high, at[axis])
    };
    if !(0..3).all(spans) {
        return false;
    }
    // Coordinates from the point itself keep their digits on a map.
    let offsets: [Point; 8] = std::array::from_fn(|index| std::array::from_fn(|axis| corner(index)[axis] - at[axis]));
    match cell.kind {
        ElementKind::Line => false,
        ElementKind::Triangle | ElementKind::Quadrilateral => {
            let ring: [[f64; 2]; 4] = std::array::from_fn(|index| [corner(index)[0], corner(index)[1]]);
            in_ring(&ring[..count], [at[0], at[1]])
        }
        ElementKind::Tetrahedron => holds_origin([offsets[0], offsets[1], offsets[2], offsets[3]]),
        // Neighbours cut a warped face into the same four triangles, so no gap is left between them.
        ElementKind::Hexahedron => FACES.iter().any(|face| {
            let face = face.map(|index| offsets[index]);
            (0..4).any(|side| holds_origin([centre(&offsets), centre(&face), face[side], face[(side + 1) % 4]]))
        }),
    }
}

fn centre(points: &[Point]) -> Point {
    std::array::from_fn(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
}

/// Whether none of the origin's barycentric coordinates in a tetrahedron is negative.
fn holds_origin([a, b, c, d]: [Point; 4]) -> bool {
    let volume = |p: Point, q: Point, r: Point| {
        p[0] * (q[1] * r[2] - q[2] * r[1]) + p[1] * (q[2] * r[0] - q[0] * r[2]) + p[2] * (q[0] * r[1] - q[1] * r[0])
    };
    let parts = [volume(b, c, d), -volume(a, c, d), volume(a, b, d), -volume(a, b, c)];
    let whole: f64 = parts.iter().sum();
    parts.iter().all(|part| part / whole >= -BARYCENTRIC_SLACK)
}
