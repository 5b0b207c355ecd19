//! Meshes in the plane: a 2-D mesh, or a horizontal cut through a 3-D one.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::chain::chains;
use crate::extent::extent;
use crate::point::Point;

/// A cut is raised by this share of the height, so that rounding does not decide about vertices on it.
const CUT_NUDGE: f64 = 1e-9;
/// The edges of a hexahedron whose corner `c` sits at `(c & 1, c >> 1 & 1, c >> 2)`.
const HEXAHEDRON: [[usize; 2]; 12] =
    [[0, 1], [2, 3], [4, 5], [6, 7], [0, 2], [1, 3], [4, 6], [5, 7], [0, 4], [1, 5], [2, 6], [3, 7]];

/// Convex polygons in the plane, with their corners in either direction.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PlaneMesh {
    pub(crate) vertices: Vec<[f64; 2]>,
    pub(crate) cells: Vec<Vec<u32>>,
}

/// A mesh in the plane, and the way back to the mesh that it came from.
#[derive(Clone, Debug, Default)]
pub struct Section {
    /// The polygons.
    pub mesh: PlaneMesh,
    /// Per vertex, the ends of the edge that it lies on, and how far along.
    edges: Vec<([u32; 2], f64)>,
}

impl PlaneMesh {
    /// Quadrilaterals, or the cut through hexahedra at half their height. Corner `c` of a cell sits at the reference
    /// coordinates `(c & 1, c >> 1 & 1, c >> 2)`.
    pub fn from_cells(dimension: usize, vertices: &[Point], cells: &[[u32; 8]]) -> Self {
        let [low, high] = extent(vertices.iter().map(|vertex| vertex[2])).unwrap_or_default();
        Section::new(dimension, vertices, cells, low.midpoint(high)).mesh
    }

    /// The least and the greatest coordinate on each axis.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        [0, 1].map(|axis| extent(self.vertices.iter().map(|vertex| vertex[axis])).unwrap_or([0.0, 1.0]))
    }

    /// The border of a mesh without hanging vertices, as closed polylines.
    pub fn outline(&self) -> Vec<Vec<[f64; 2]>> {
        let sides = self.sides();
        let unshared = sides.chunk_by(|a, b| a == b).filter(|same| same.len() == 1).map(|same| same[0]);
        chains(unshared)
            .iter()
            .map(|line| line.iter().map(|&vertex| self.vertices[vertex as usize]).collect())
            .collect()
    }

    /// Each edge once.
    pub(crate) fn edges(&self) -> Vec<[u32; 2]> {
        let mut edges = self.sides();
        edges.dedup();
        edges
    }

    /// The sides of all cells, sorted.
    fn sides(&self) -> Vec<[u32; 2]> {
        let sides = self.cells.iter().flat_map(|cell| cell.iter().zip(cell.iter().cycle().skip(1)));
        let mut edges: Vec<[u32; 2]> = sides.map(|(&a, &b)| [a.min(b), a.max(b)]).collect();
        edges.sort_unstable();
        edges
    }
}

impl Section {
    /// As [`PlaneMesh::from_cells`], with the cut at `z = height`.
    pub fn new(dimension: usize, vertices: &[Point], cells: &[[u32; 8]], height: f64) -> Self {
        let corners = if dimension == 3 { 8 } else { 4 };
        let cells =
            cells.iter().filter(|cell| cell[..corners].iter().all(|&vertex| (vertex as usize) < vertices.len()));
        if dimension == 3 {
            return Self::cut(vertices, cells, height);
        }
        let mesh = PlaneMesh {
            vertices: vertices.iter().map(|vertex| [vertex[0], vertex[1]]).collect(),
            cells: cells.map(|cell| vec![cell[0], cell[1], cell[3], cell[2]]).collect(),
        };
        Self { mesh, edges: (0..vertices.len() as u32).map(|vertex| ([vertex; 2], 0.0)).collect() }
    }

    /// Values at the original vertices, interpolated to the section's.
    pub fn interpolate(&self, values: &[f64]) -> Vec<f64> {
        let value = |vertex: u32| values.get(vertex as usize).copied().unwrap_or(f64::NAN);
        self.edges.iter().map(|&([from, to], along)| value(from) + along * (value(to) - value(from))).collect()
    }

    fn cut<'a>(vertices: &[Point], cells: impl Iterator<Item = &'a [u32; 8]>, height: f64) -> Self {
        let mut section = Self::default();
        let mut known = FxHashMap::default();
        let above = side_of(vertices, height);
        for cell in cells {
            let is_crossed = |edge: &[usize; 2]| {
                let [a, b] = edge.map(|corner| above(vertices[cell[corner] as usize]));
                a != b
            };
            let polygon: Vec<u32> = in_turn(HEXAHEDRON.into_iter().filter(is_crossed).collect())
                .map(|edge| edge.map(|corner| cell[corner]))
                .map(|[a, b]| {
                    *known.entry([a.min(b), a.max(b)]).or_insert_with(|| section.add(vertices, [a, b], height))
                })
                .collect();
            if polygon.len() >= 3 {
                section.mesh.cells.push(polygon);
            }
        }
        section
    }

    fn add(&mut self, vertices: &[Point], edge: [u32; 2], height: f64) -> u32 {
        let [from, to] = edge.map(|vertex| vertices[vertex as usize]);
        let along = ((height - from[2]) / (to[2] - from[2])).clamp(0.0, 1.0);
        self.mesh.vertices.push([0, 1].map(|axis| from[axis] + along * (to[axis] - from[axis])));
        self.edges.push((edge, along));
        self.edges.len() as u32 - 1
    }
}

/// Orders edges of a hexahedron so that each shares a face with the next. Unlike an order by angle, that holds also
/// where the cut goes through a vertex, and so has several corners at one point.
fn in_turn(mut edges: Vec<[usize; 2]>) -> impl Iterator<Item = [usize; 2]> {
    std::iter::successors(edges.pop(), move |&[a, b]| {
        // The corners of a face agree in one bit.
        let next = edges.iter().position(|&[c, d]| (a ^ b) | (a ^ c) | (a ^ d) != 0b111)?;
        Some(edges.swap_remove(next))
    })
}

/// Whether a point counts as above the cut. One on it counts as below, unless the cut is along the top.
fn side_of(vertices: &[Point], height: f64) -> impl Fn(Point) -> bool + use<> {
    let [low, high] = extent(vertices.iter().map(|vertex| vertex[2])).unwrap_or_default();
    let nudge = CUT_NUDGE * (high - low);
    let cut = (height + nudge).min(high - nudge);
    move |point| point[2] > cut
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_through_a_sheared_cube_interpolates_linear_functions_exactly() {
        let corner = |c: u32| [f64::from(c & 1) + 0.5 * f64::from(c >> 2), f64::from(c >> 1 & 1), f64::from(c >> 2)];
        let vertices: Vec<Point> = (0..8).map(corner).collect();
        let linear = |[x, y, z]: Point| 1.0 + 2.0 * x - y + 4.0 * z;
        for height in [0.0, 0.3, 1.0] {
            let section = Section::new(3, &vertices, &[[0, 1, 2, 3, 4, 5, 6, 7]], height);
            let values = section.interpolate(&vertices.iter().map(|&vertex| linear(vertex)).collect::<Vec<_>>());
            let ring: Vec<[f64; 2]> =
                section.mesh.cells[0].iter().map(|&v| section.mesh.vertices[v as usize]).collect();
            let area: f64 = (0..4).map(|i| ring[i][0] * ring[(i + 1) % 4][1] - ring[i][1] * ring[(i + 1) % 4][0]).sum();
            assert!((area.abs() / 2.0 - 1.0).abs() < 1e-12, "the cut at {height} goes round a unit square");
            for (&[x, y], value) in section.mesh.vertices.iter().zip(values) {
                assert!((value - linear([x, y, height])).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn a_cut_through_vertices_has_one_outline() {
        // A block of 3³ cubes, tilted so that the cut meets many vertices, some of them inside it.
        let vertices: Vec<Point> =
            (0..64).map(|v| [v % 4, v / 4 % 4, v % 4 + v / 4 % 4 + v / 16].map(f64::from)).collect();
        let cells: Vec<[u32; 8]> = (0..27)
            .map(|cell| cell % 3 + cell / 3 % 3 * 4 + cell / 9 * 16)
            .map(|v| [0, 1, 4, 5, 16, 17, 20, 21].map(|offset| v + offset))
            .collect();
        for height in [3.0, 4.0, 5.0] {
            assert_eq!(Section::new(3, &vertices, &cells, height).mesh.outline().len(), 1, "at {height}");
        }
    }
}
