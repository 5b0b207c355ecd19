//! All of a level that does not depend on the conductivity.

use std::sync::Arc;

use lane_solve::{Arithmetic, Method, Solver};
use mesh_adapt::{Cell, Mesh};
use problem::Fault;

use crate::assembly;
use crate::data::{self, Functional, Leak};
use crate::equation::Equation;
use crate::estimate::{DirichletEdge, Slots, dirichlet_edges};
use crate::junction::{FaceFlux, face_fluxes};
use crate::space::Space;
use crate::threads::Threads;

pub(crate) struct Discretisation {
    pub(crate) equation: Arc<Equation>,
    pub(crate) mesh: Arc<Mesh>,
    pub(crate) space: Space,
    pub(crate) solver: Solver,
    pub(crate) slots: Slots,
    /// The load, and then each goal.
    pub(crate) functionals: Vec<Functional>,
    pub(crate) leaks: Vec<Leak>,
    pub(crate) face_fluxes: Vec<FaceFlux>,
    pub(crate) dirichlet_edges: Vec<DirichletEdge>,
    /// The cells at singularities, and the factors on their error estimates.
    pub(crate) boosts: Vec<(usize, f64)>,
}

impl Discretisation {
    /// Without a `method`, the one with less work is chosen.
    pub(crate) fn new(
        equation: &Arc<Equation>,
        mesh: &Arc<Mesh>,
        space: Space,
        method: Option<Method>,
        arithmetic: Arithmetic,
        threads: Threads,
    ) -> Result<Self, Fault> {
        let (leaks, face_fluxes) = (data::leaks(equation, mesh)?, face_fluxes(equation, mesh, &space));
        let (mut system, data) = threads.join(
            || assembly::operator(equation, mesh, &space, &leaks, &face_fluxes),
            || {
                let slots = Slots::new(equation.reference, mesh);
                Ok::<_, Fault>((data::functionals(equation, mesh, &slots)?, slots))
            },
        );
        let (functionals, slots) = data?;
        assembly::add_functionals(&mut system, mesh, &space, &functionals);
        let dirichlet_edges = dirichlet_edges(equation, mesh, &space, &slots)?;
        let singularities = equation.singularities();
        let boost = |(index, cell): (usize, &Cell)| Some((index, singularities.boost(cell.address)?));
        let boosts = mesh.cells().iter().enumerate().filter_map(boost).collect();

        let mut last: Option<(Mesh, Space)> = None;
        let solver = Solver::new(system, method, arithmetic, expected_iterations(mesh), || {
            let fine = last.as_ref().map_or((&**mesh, &space), |(mesh, space)| (mesh, space));
            let coarse = fine.0.coarsened()?;
            // Data that fail at a coarser mesh's points only end the coarsening.
            let space = Space::new(equation, &coarse, false).ok()?;
            let system = assembly::operator(equation, &coarse, &space, &data::leaks(equation, &coarse).ok()?, &[]);
            let transfer = assembly::transfer(fine, (&coarse, &space));
            last = Some((coarse, space));
            Some((system, transfer))
        });
        let (equation, mesh) = (Arc::clone(equation), Arc::clone(mesh));
        Ok(Self { equation, mesh, space, solver, slots, functionals, leaks, face_fluxes, dirichlet_edges, boosts })
    }

    /// The share of a solution's energy that multigrid may leave as error. The mesh's own share is about h².
    pub(crate) fn reduction(&self) -> f64 {
        1e-3 * (self.mesh.cells().len() as f64).powf(-2.0 / self.mesh.dimension() as f64)
    }
}

/// Multigrid takes about three iterations on square cells, and more in proportion as they are stretched.
fn expected_iterations(mesh: &Mesh) -> f64 {
    let squared_stretch = |cells: &[Cell]| {
        let metric = mesh.roots().map(cells[0].address.root).jacobian([0.5; 3]).metric();
        let diagonal = (0..mesh.dimension()).map(|axis| metric[axis][axis]);
        cells.len() as f64 * diagonal.clone().fold(0.0, f64::max) / diagonal.fold(f64::MAX, f64::min)
    };
    let total: f64 = mesh.cells().chunk_by(|a, b| a.address.root == b.address.root).map(squared_stretch).sum();
    (1.0 + 2.0 * (total / mesh.cells().len() as f64).sqrt()).min(200.0)
}
