//! Meshes and single solutions, for people to look at.

use lane_solve::{Simd, WithSimd, lanes_of};
use mesh_adapt::{Mesh, dot};
use problem::Fault;

use crate::estimate::Estimator;
use crate::kernel::{Batch, Kernel};

/// A level's mesh.
#[derive(Clone, Debug)]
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
    /// The number of unknowns.
    pub unknowns: usize,
}

impl Picture {
    pub(crate) fn new(mesh: &Mesh, unknowns: usize) -> Self {
        let (cells, depths) = mesh.cells().iter().map(|cell| (cell.corners, cell.address.depth)).unzip();
        Self { dimension: mesh.dimension(), vertices: mesh.positions(), cells, depths, unknowns }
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

/// Solves a batch of one sample, on one lane.
pub(crate) struct Realise<'a>(pub(crate) &'a Kernel, pub(crate) Batch<'a>);

impl WithSimd for Realise<'_> {
    type Output = Result<Realisation, Fault>;

    fn with_simd<S: Simd>(self, s: S) -> Self::Output {
        let Self(kernel, batch) = self;
        let (equation, mesh) = (&kernel.discretisation.equation, &kernel.discretisation.mesh);
        // Here u itself is wanted, whose error is the root of the energy.
        let solution = kernel.solve(s, batch, 1e-22)?;
        let estimator = Estimator::new(s, kernel, &solution);
        let (errors, u) = (estimator.errors(0), lanes_of(estimator.vertex_values()));
        let indicators = lanes_of(&errors.signed).iter().zip(lanes_of(&errors.unresolved));
        let mut realisation = Realisation {
            values: lanes_of(&solution.schur).iter().map(|schur| 0.0 - schur).collect(),
            u: u.iter().map(|u| u + equation.datum).collect(),
            indicator: indicators.map(|(signed, unresolved)| signed.abs() + unresolved).collect(),
            ..Realisation::default()
        };
        let gradients = equation.reference.gradients_at([0.5; 3]);
        for (cell, a) in mesh.cells().iter().zip(lanes_of(&solution.conductivity).chunks_exact(mesh.corners())) {
            let log_a = a.iter().map(|a| a.ln()).sum::<f64>() / a.len() as f64;
            let corners = || cell.corners[..a.len()].iter().zip(&gradients);
            let slopes =
                std::array::from_fn(|axis| corners().map(|(&vertex, hat)| u[vertex as usize] * hat[axis]).sum());
            let jacobian = mesh.map(cell.address).jacobian([0.5; 3]);
            let gradient = |i: usize| dot(slopes, jacobian.normals.map(|normal| normal[i])) / jacobian.volume;
            realisation.flux.push(std::array::from_fn(|i| 0.0 - log_a.exp() * gradient(i)));
            realisation.log_a.push(log_a);
        }
        Ok(realisation)
    }
}
