//! The slit's sparse system on one of our meshes, with all that no sample changes worked out ahead.
//!
//! It takes only the cells and the modes from `fem-q1`, so the peers' values are a check of ours.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::SQRT_2;

use fem_q1::Picture;
use sampler::Model;

use crate::error::Result;
use crate::meshes::Mesh;

/// The number of samples that every solver gets. The first is `y = 0`.
pub const SHARED_SAMPLES: usize = 8;

/// The goal's box along x and y, and its blur.
const GOAL: [[f64; 2]; 2] = [[0.25, 0.5], [-0.5, -0.25]];
const WIDTH: f64 = 0.25;

/// The corners at the ends of each edge.
const EDGES: [[usize; 2]; 4] = [[0, 1], [2, 3], [0, 2], [1, 3]];

/// A vertex's value, as weights of unknowns.
type Combination = Vec<(u32, f64)>;

/// Corners and Gauss points are numbered from the lower left, x first.
#[derive(Default)]
pub struct Slit {
    /// The lower left corner and the side of each cell.
    pub squares: Vec<[f64; 3]>,
    /// A row for each Gauss point: `log a = modes · y`.
    pub modes: Vec<f64>,
    /// The upper triangle in compressed columns.
    pub column_starts: Vec<u32>,
    pub rows: Vec<u32>,
    /// Term `t` adds `weights[t] · (a at the Gauss points of cell places[t][0])` to entry `places[t][1]`.
    pub places: Vec<[u32; 2]>,
    pub weights: Vec<[f64; 4]>,
    pub load: Vec<f64>,
    pub goal: Vec<f64>,
}

impl Slit {
    pub fn new(mesh: &Mesh) -> Result<Self> {
        let (Some(picture), Some(modes)) = (mesh.model.picture(0)?, mesh.model.field_matrix(0)?) else {
            return Err("the mesh exceeds the budget".into());
        };
        let mut slit = Self::default();
        let terms = mesh.model.dimension();
        let mut cells = Vec::new();
        for (corners, modes) in picture.cells.iter().zip(modes.chunks_exact(4 * terms)) {
            let at = |corner: usize| picture.vertices[corners[corner] as usize];
            let mut order = [0, 1, 2, 3];
            order.sort_by(|&a, &b| at(a)[1].total_cmp(&at(b)[1]).then(at(a)[0].total_cmp(&at(b)[0])));
            let [x, y, _] = at(order[0]);
            let far = at(order[3]);
            if picture.dimension != 2 || far[0] - x != far[1] - y {
                return Err("the peers need a mesh of squares".into());
            }
            slit.squares.push([x, y, far[0] - x]);
            slit.modes.extend(order.iter().flat_map(|&point| &modes[point * terms..][..terms]));
            cells.push(order.map(|corner| corners[corner] as usize));
        }
        let (vertices, unknowns) = combinations(&picture, &cells);
        slit.assemble(&cells, &vertices, unknowns);
        Ok(slit)
    }

    fn assemble(&mut self, cells: &[[usize; 4]], vertices: &[Combination], unknowns: usize) {
        self.load = vec![0.0; unknowns];
        self.goal = vec![0.0; unknowns];
        // By cell, column and row.
        let mut terms = BTreeMap::<(u32, u32, u32), [f64; 4]>::new();
        for ((cell, corners), &[x, y, side]) in (0..).zip(cells).zip(&self.squares) {
            let shares = || (0..4).flat_map(|c| vertices[corners[c]].iter().map(move |&(i, weight)| (c, i, weight)));
            let across = goal_moments(GOAL[0], x, side);
            let up = goal_moments(GOAL[1], y, side);
            for (i, row, left) in shares() {
                self.load[row as usize] += left * side * side / 4.0;
                self.goal[row as usize] += left * across[i & 1] * up[i >> 1];
                for (j, column, right) in shares().filter(|share| share.1 >= row) {
                    for (point, sum) in terms.entry((cell, column, row)).or_default().iter_mut().enumerate() {
                        *sum += left * right * stiffness(point, i, j);
                    }
                }
            }
        }
        let mut entries: Vec<_> = terms.keys().map(|&(_, column, row)| (column, row)).collect();
        entries.sort_unstable();
        entries.dedup();
        let place = |column, row| entries.partition_point(|&entry| entry < (column, row)) as u32;
        self.column_starts = (0..=unknowns as u32).map(|column| place(column, 0)).collect();
        self.rows = entries.iter().map(|entry| entry.1).collect();
        self.places = terms.keys().map(|&(cell, column, row)| [cell, place(column, row)]).collect();
        self.weights = terms.into_values().collect();
    }
}

/// Each vertex in terms of the unknowns, and their number.
fn combinations(picture: &Picture, cells: &[[usize; 4]]) -> (Vec<Combination>, usize) {
    // The coordinates are dyadic, so midpoints are exact. Adding zero turns −0 into 0.
    let name = |at: [f64; 3]| at.map(|x| (x + 0.0).to_bits());
    let by_place: HashMap<_, _> = picture.vertices.iter().enumerate().map(|(index, &at)| (name(at), index)).collect();
    let mut hanging = BTreeMap::new();
    for ends in cells.iter().flat_map(|cell| EDGES.map(|edge| edge.map(|corner| cell[corner]))) {
        let [a, b] = ends.map(|end| picture.vertices[end]);
        let middle = by_place.get(&name(std::array::from_fn(|axis| 0.5 * (a[axis] + b[axis]))));
        hanging.extend(middle.map(|&middle| (middle, ends)));
    }
    let mut vertices = vec![Combination::new(); picture.vertices.len()];
    let mut unknowns = 0;
    for (index, &[x, y, _]) in picture.vertices.iter().enumerate() {
        let is_dirichlet = x.abs() == 1.0 || y == -1.0 || (y == 0.0 && x >= 0.0);
        if !is_dirichlet && !hanging.contains_key(&index) {
            vertices[index].push((unknowns, 1.0));
            unknowns += 1;
        }
    }
    // With one hanging vertex per edge, the ends of such an edge do not hang themselves.
    for (middle, ends) in hanging {
        vertices[middle] = ends.iter().flat_map(|&end| &vertices[end]).map(|&(i, weight)| (i, 0.5 * weight)).collect();
    }
    (vertices, unknowns as usize)
}

/// A Gauss point's share of `∫ ∇φ_i · ∇φ_j`, on a square of any size.
fn stiffness(point: usize, i: usize, j: usize) -> f64 {
    let near = 0.5 + 0.5 / 3f64.sqrt();
    let hat = |corner: usize, axis: usize| if (corner ^ point) >> axis & 1 == 0 { near } else { 1.0 - near };
    let slope = |corner: usize, axis: usize| (2.0 * (corner >> axis & 1) as f64 - 1.0) * hat(corner, 1 - axis);
    (slope(i, 0) * slope(j, 0) + slope(i, 1) * slope(j, 1)) / 4.0
}

/// The goal's weight along one axis against both hats of an interval: three Gauss points per half width, as in mlqmc.
fn goal_moments([low, high]: [f64; 2], start: f64, length: f64) -> [f64; 2] {
    let pieces = (2.0 * length / WIDTH).ceil();
    let offset = 0.15f64.sqrt();
    let mut moments = [0.0; 2];
    for piece in 0..pieces as u32 {
        for (node, weight) in [(0.5 - offset, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.5 + offset, 5.0 / 18.0)] {
            let s = (f64::from(piece) + node) / pieces;
            let step = |end: f64| 0.5 * libm::erf((start + s * length - end) / (SQRT_2 * WIDTH));
            let mass = (step(low) - step(high)) * weight * length / pieces;
            moments = [moments[0] + (1.0 - s) * mass, moments[1] + s * mass];
        }
    }
    moments
}
