//! Meshes and single solutions, for people to look at.

use fem::Element;
use lane_solve::InstructionSet;
use lane_solve::pulp::Scalar;
use mesh_adapt::Mesh;
use problem::Fault;

use crate::discretisation::Discretisation;
use crate::estimate::estimator::Estimator;
use crate::field::Batch;
use crate::solver::{SampleSolver, write_quantities};

/// The share of the energy that multigrid may leave as error where `u` itself is wanted, whose error is its root.
const REDUCTION: f64 = 1e-22;

/// A level's mesh.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Picture {
    /// 2 or 3.
    pub dimension: usize,
    /// Hanging ones included; z = 0 in 2-D.
    pub vertices: Vec<[f64; 3]>,
    /// Corner `c` sits at reference coordinates `(c & 1, c >> 1 & 1, c >> 2)`. In 2-D the last four entries are 0.
    pub cells: Vec<[u32; 8]>,
    /// How often each cell's coarse cell was halved.
    pub depths: Vec<u8>,
    /// The highest degree of each cell.
    pub degrees: Vec<u8>,
    /// The number of unknowns.
    pub unknowns: usize,
}

impl Picture {
    pub(crate) fn new(mesh: &Mesh, unknowns: usize) -> Self {
        let (cells, depths) = mesh.cells().iter().map(|cell| (cell.corners, cell.address.depth)).unzip();
        Self {
            dimension: mesh.dimension(),
            vertices: mesh.positions(),
            cells,
            depths,
            degrees: vec![1; mesh.cells().len()],
            unknowns,
        }
    }
}

/// One sample, on the vertices and cells of its level's [`Picture`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Realisation {
    /// The quantities.
    pub values: Vec<f64>,
    /// At each vertex.
    pub u: Vec<f64>,
    /// The mean in each cell.
    pub log_a: Vec<f64>,
    /// `−a ∇u` in the middle of each cell.
    pub flux: Vec<[f64; 3]>,
    /// Each cell's share of the error in the first quantity, in absolute value.
    pub indicator: Vec<f64>,
}

/// Solves a batch of one sample.
pub(crate) fn realise(solver: &SampleSolver, batch: Batch) -> Result<Realisation, Fault> {
    let Discretisation { equation, mesh, space, stiffness, .. } = &*solver.discretisation;
    solver.with_workspace(InstructionSet::SCALAR, |workspace| {
        let solution = solver.solve(workspace, batch, REDUCTION)?;
        let estimator = Estimator::new(Scalar, workspace.scratch, solver, &solution);
        let errors = estimator.errors(0);
        let u = estimator.vertex_values();
        let indicators = errors.signed.iter().zip(&*errors.unresolved);
        let mut realisation = Realisation {
            values: vec![0.0; solver.quantities()],
            u: u.iter().map(|u| u + equation.datum.value).collect(),
            indicator: indicators.map(|(signed, unresolved)| signed.abs() + unresolved).collect(),
            ..Realisation::default()
        };
        write_quantities(&solution.schur, 1, &mut realisation.values);
        let gradients = equation.element.reference().gradients_at([0.5; 3]);
        for (cell, a) in solution.conductivity.chunks_exact(mesh.corners()).enumerate() {
            let log_a = a.iter().map(|a| a.ln()).sum::<f64>() / a.len() as f64;
            let hats = || space.dofs().of(cell).iter().zip(&gradients);
            let slopes = std::array::from_fn(|axis| hats().map(|(&vertex, hat)| u[vertex as usize] * hat[axis]).sum());
            let jacobian = mesh.map(mesh.cells()[cell].address).jacobian([0.5; 3]);
            realisation.flux.push(stiffness.flux(cell, &jacobian, log_a.exp(), slopes));
            realisation.log_a.push(log_a);
        }
        Ok(realisation)
    })
}
