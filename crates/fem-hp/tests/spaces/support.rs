use std::sync::Arc;

use fem::{Cells, Functional};
use fem_hp::{Cell, Dirichlet, FacePoint, Mesh, Solver, Space};
use lane_solve::{InstructionSet, Limits, Workspace};
use mesh_adapt::Roots;
use mesh_adapt::coarse::{BoundaryFace, CoarseMesh};
use problem::{Fault, Point};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use resources::Scratch;

/// `[0, 2]^d` in unit cells, each turned at random, with the vertices moved by a function.
pub fn block(dimension: usize, random: &mut ChaCha8Rng, moved: impl Fn(Point) -> Point) -> Arc<Roots> {
    let digit = |vertex: u32, axis: u32| vertex / 3u32.pow(axis) % 3;
    let place = |vertex: u32| moved([0, 1, 2].map(|axis| f64::from(digit(vertex, axis))));
    let mut cells = Vec::new();
    let mut boundary = Vec::new();
    for cell in 0..1u32 << dimension {
        let mut corners = [0; 8];
        for corner in 0..1u32 << dimension {
            corners[corner as usize] =
                (0..3).map(|axis| ((cell >> axis & 1) + (corner >> axis & 1)) * 3u32.pow(axis)).sum();
        }
        for _ in 0..random.random_range(0..8) {
            let from = random.random_range(0..dimension);
            let to = (from + 1) % dimension;
            let turned = |c: usize| c & !(1 << from | 1 << to) | (c >> to & 1) << from | (!c >> from & 1) << to;
            corners = std::array::from_fn(|corner| corners[turned(corner)]);
        }
        for face in (0..2 * dimension as u8).map(|face| BoundaryFace { cell, face, entry: None, fluxes: Vec::new() }) {
            let lies_in = |axis, side| face.corners(dimension).all(|corner| digit(corners[corner], axis) == side);
            if (0..dimension as u32).any(|axis| lies_in(axis, 0) || lies_in(axis, 2)) {
                boundary.push(face);
            }
        }
        cells.push(corners);
    }
    let vertices = (0..3u32.pow(dimension as u32)).map(place).collect();
    Arc::new(Roots::new(CoarseMesh { dimension, vertices, cells, boundary, zones: Vec::new() }))
}

/// Cells that are halved at random, often the same one again, and that have random degrees from `lowest` on.
pub fn random_mesh(roots: &Arc<Roots>, lowest: u8, random: &mut ChaCha8Rng) -> Mesh {
    let dimension = roots.coarse().dimension;
    let mut cells: Vec<Cell> = Mesh::uniform(roots, 1).cells().to_vec();
    for _ in 0..20 {
        let index = if random.random() { cells.len() - 1 } else { random.random_range(0..cells.len()) };
        let mut halves = cells.swap_remove(index).halves(random.random_range(0..dimension));
        halves.swap(0, random.random_range(0..2));
        cells.extend(halves);
    }
    for degree in cells.iter_mut().flat_map(|cell| &mut cell.degree[..dimension]) {
        *degree = lowest + random.random_range(0..5 - dimension as u8);
    }
    Mesh::new(roots, cells)
}

/// `u` is this function on the whole boundary.
pub struct Prescribed(pub fn(Point) -> f64);

impl Dirichlet for Prescribed {
    fn is_on(&self, _: &BoundaryFace) -> bool {
        true
    }

    fn is_constant_on(&self, _: &BoundaryFace) -> bool {
        false
    }

    fn missed(&self, _: &BoundaryFace, _: &mesh_adapt::CellMap, _: &[fem::Piece]) -> f64 {
        0.0
    }

    fn weights(&self, point: &[FacePoint]) -> Result<Vec<(usize, f64)>, Fault> {
        Ok(vec![(0, self.0(point[0].at))])
    }
}

/// The integral against a function.
pub fn integral(space: &Space, function: fn(Point) -> f64) -> Functional {
    let mut functional = Functional::zero(space.rows().dofs());
    let on = fem::Integrator { cells: space, domain_volume: 1e6 };
    for cell in 0..space.count() {
        let value = |at| Ok(function(at));
        let moments =
            on.moments(&fem::Integrand::new(None, &value, 1, &|_| problem::Enclosure::SMOOTH), cell, None).unwrap();
        functional.add(space.rows().dofs(), cell, &moments);
    }
    functional
}

pub struct Solution {
    pub solver: Solver,
    /// The lanes of each of these are all alike.
    pub a: Vec<f64>,
    pub variables: Vec<f64>,
    /// `∫ u`.
    pub integral: f64,
}

/// Solves `−div(a ∇u) = f`.
pub fn solve(mesh: Mesh, set: InstructionSet, [a, f, boundary]: [fn(Point) -> f64; 3]) -> Solution {
    let space = Space::new(mesh, 2, &Prescribed(boundary)).unwrap();
    let functionals = [integral(&space, f), integral(&space, |_| 1.0)];
    let solver = Solver::new(space, [], &functionals, Limits::NONE).unwrap();
    let space = solver.space();
    let scratch = &Scratch::default();
    let values: Vec<f64> = (0..space.count()).flat_map(|cell| space.points(cell)).map(a).collect();
    let mut a = scratch.take(values.len() * set.lanes());
    a.chunks_exact_mut(set.lanes()).zip(values).for_each(|(lanes, value)| lanes.fill(value));
    let mut schur = scratch.take(set.lanes());
    let mut variables = scratch.take(2 * set.lanes() * space.rows().variables());
    solver.solve(Workspace { set, scratch }, &a, &mut schur, &mut variables).unwrap();
    let last_lane = |values: &[f64]| values[set.lanes() - 1..].iter().step_by(set.lanes()).copied().collect();
    Solution { a: last_lane(&a), variables: last_lane(&variables), integral: -schur[set.lanes() - 1], solver }
}

/// The value of a function of the space, at a place of a cell.
pub fn value(space: &Space, variables: &[f64], cell: usize, at: Point) -> f64 {
    space.reference(cell).values_at(at).zip(space.coefficients(cell, variables)).map(|(value, own)| value * own).sum()
}
