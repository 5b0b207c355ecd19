//! Meshes of a higher degree and their solutions, for people to look at.
//!
//! Viewers interpolate linearly. So each cell is drawn as a grid of pieces, which shares no vertex with its neighbours.

use fem::{Cells, Stiffness};
use fem_hp::{Cell, Mesh};
use lane_solve::InstructionSet;
use problem::{Fault, Point};

use super::estimate::contributions;
use super::solver::Solver;
use crate::builder::LevelBuilder;
use crate::field::Batch;
use crate::picture::{Picture, Realisation};

/// A cell has as many pieces along an axis as its degree, or more if the domain would have fewer than this many across,
/// in 2-D and in 3-D.
const PIECES_ACROSS: [f64; 2] = [48.0, 16.0];

/// The number of each cell's pieces along each axis. In 2-D the third is 0.
fn divisions(mesh: &Mesh) -> Vec<[usize; 3]> {
    let of_cell = |cell: &Cell| {
        let lengths = cell.lengths(mesh.roots());
        let by_size = |axis: usize| PIECES_ACROSS[mesh.dimension() - 2] * lengths[axis] / mesh.roots().diameter();
        let along = |axis: usize| usize::from(cell.degree[axis]).max(by_size(axis) as usize);
        std::array::from_fn(|axis| if axis < mesh.dimension() { along(axis) } else { 0 })
    };
    mesh.cells().iter().map(of_cell).collect()
}

/// The indices below some counts, x fastest.
fn grid([x, y, z]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..z).flat_map(move |k| (0..y).flat_map(move |j| (0..x).map(move |i| [i, j, k])))
}

/// The reference coordinates of the vertices of a cell's pieces.
fn vertices(divisions: [usize; 3]) -> impl Iterator<Item = Point> {
    grid(divisions.map(|count| count + 1))
        .map(move |at| [0, 1, 2].map(|axis| at[axis] as f64 / divisions[axis].max(1) as f64))
}

/// The cells themselves.
pub(crate) fn outline(mesh: &Mesh, unknowns: usize) -> Picture {
    let whole = std::array::from_fn(|axis| usize::from(axis < mesh.dimension()));
    divided(mesh, unknowns, vec![whole; mesh.cells().len()])
}

/// The pieces that a [`Realisation`] has its values on.
pub(crate) fn picture(mesh: &Mesh, unknowns: usize) -> Picture {
    divided(mesh, unknowns, divisions(mesh))
}

fn divided(mesh: &Mesh, unknowns: usize, divisions: Vec<[usize; 3]>) -> Picture {
    let mut picture = Picture { dimension: mesh.dimension(), unknowns, ..Picture::default() };
    for (cell, divisions) in mesh.cells().iter().zip(divisions) {
        let first = picture.vertices.len();
        let map = cell.map(mesh.roots());
        picture.vertices.extend(vertices(divisions).map(|at| map.at(at)));
        for piece in grid(divisions.map(|count| count.max(1))) {
            let vertex = |corner: usize| {
                let place =
                    (0..3).rev().fold(0, |sum, axis| sum * (divisions[axis] + 1) + piece[axis] + (corner >> axis & 1));
                if corner < 1 << mesh.dimension() { (first + place) as u32 } else { 0 }
            };
            picture.cells.push(std::array::from_fn(vertex));
            picture.depths.push(cell.depth.into_iter().fold(0, u8::max));
            picture.degrees.push(cell.degree.into_iter().fold(0, u8::max));
        }
    }
    picture
}

/// Solves a batch of one sample. Its indicators come from the `raised` degrees, and are zero without those.
pub(crate) fn realise(
    builder: &LevelBuilder,
    solver: &Solver,
    raised: Option<&Solver>,
    batch: Batch,
) -> Result<Realisation, Fault> {
    let space = solver.space();
    let set = InstructionSet::SCALAR;
    let mut errors = vec![0.0; space.count()];
    if let Some(raised) = raised {
        let (_, of_goals) =
            raised.with_solution(set, batch, |solution| contributions(builder, raised, set, batch, solution))?;
        let shares = of_goals[0].shares.iter().zip(space.mesh().cells());
        errors = shares.map(|(share, cell)| of_goals[0].sensitivity * share.error(cell.degree)).collect();
    }
    solver.with_solution(set, batch, |solution| {
        let values = solution.schur.iter().map(|schur| 0.0 - schur).collect();
        let mut realisation = Realisation { values, ..Realisation::default() };
        for (cell, divisions) in divisions(space.mesh()).into_iter().enumerate() {
            let reference = space.reference(cell);
            let map = space.map(cell);
            let coefficients = space.coefficients(cell, &solution.variables);
            let u = |at: Point| reference.values_at(at).zip(&coefficients).map(|(value, own)| value * own).sum::<f64>();
            realisation.u.extend(vertices(divisions).map(|at| u(at) + builder.equation.datum.value));

            let logs: Vec<f64> = solution.conductivity[space.range(cell)].iter().map(|a| a.ln()).collect();
            let pieces = divisions.map(|count| count.max(1));
            for piece in grid(pieces) {
                let centre: Point = std::array::from_fn(|axis| (piece[axis] as f64 + 0.5) / pieces[axis] as f64);
                let log_a = space.interpolate(cell, &logs, centre);
                let gradients = reference.gradients_at(centre);
                let slope =
                    |axis: usize| gradients.iter().zip(&coefficients).map(|(gradient, own)| gradient[axis] * own).sum();
                realisation.flux.push(Stiffness::default().flux(
                    cell,
                    &map.jacobian(centre),
                    log_a.exp(),
                    std::array::from_fn(slope),
                ));
                realisation.log_a.push(log_a);
                realisation.indicator.push(errors[cell] / pieces.iter().product::<usize>() as f64);
            }
        }
        realisation
    })
}
