//! All of a level that does not depend on the conductivity.

use std::sync::Arc;

use fem::{Element, FaceFlux, Form, Space, TestFunctions};
use lane_solve::{Arithmetic, Method, Solver, System};
use mesh_adapt::{Cell, Mesh};
use problem::Fault;
use resources::Parallelism;

use crate::equation::Equation;
use crate::estimate::plan::{ErrorPlan, Singularities};
use crate::junction::face_fluxes;
use crate::terms::Functionals;
use crate::transfer::{Grid, transfer};

/// Multigrid may leave this share of the mesh's own error.
const ALGEBRAIC_SHARE: f64 = 1e-3;

/// The work model expects no more iterations than this, however stretched the cells.
const MOST_EXPECTED_ITERATIONS: f64 = 200.0;

/// How a level's system is solved.
#[derive(Clone, Copy)]
pub(crate) struct SolverChoice {
    /// Without one, the method with less work is chosen.
    pub(crate) method: Option<Method>,
    pub(crate) arithmetic: Arithmetic,
}

pub(crate) struct Discretisation {
    pub(crate) equation: Arc<Equation>,
    pub(crate) mesh: Arc<Mesh>,
    pub(crate) space: Space,
    pub(crate) forms: Vec<Form>,
    pub(crate) face_fluxes: Vec<FaceFlux>,
    /// At the hats and at the bubbles.
    pub(crate) functionals: Functionals,
    pub(crate) error_plan: ErrorPlan,
    pub(crate) solver: Solver,
    /// The share of a solution's energy that multigrid may leave as error.
    pub(crate) reduction: f64,
}

impl Discretisation {
    pub(crate) fn new(
        equation: &Arc<Equation>,
        singularities: &Singularities,
        mesh: &Arc<Mesh>,
        space: Space,
        choice: SolverChoice,
        parallelism: Parallelism,
    ) -> Result<Self, Fault> {
        let forms = equation.forms(mesh)?;
        let face_fluxes = face_fluxes(equation, mesh, &space);
        let (mut system, tested) = parallelism.join(
            || fem::assemble(equation.element.reference(), mesh, &space, &forms, &face_fluxes),
            || {
                let error_plan = ErrorPlan::new(equation, singularities, mesh, &space)?;
                Ok::<_, Fault>((equation.functionals(mesh, &error_plan.bubbles.dofs)?, error_plan))
            },
        );
        let (functionals, error_plan) = tested?;
        fem::add_functionals(&mut system, &space, functionals.iter());
        Ok(Self {
            solver: plan_solver(equation, Grid { mesh, space: &space }, system, choice),
            reduction: ALGEBRAIC_SHARE * equation.element.relative_error(mesh),
            equation: Arc::clone(equation),
            mesh: Arc::clone(mesh),
            space,
            forms,
            face_fluxes,
            functionals,
            error_plan,
        })
    }

    /// The hats and the bubbles.
    #[inline]
    pub(crate) fn test_functions(&self) -> TestFunctions<'_> {
        TestFunctions {
            reference: self.equation.element.reference(),
            mesh: &self.mesh,
            dofs: &self.error_plan.bubbles.dofs,
        }
    }
}

fn plan_solver(equation: &Equation, finest: Grid, system: System, choice: SolverChoice) -> Solver {
    let mut last: Option<(Mesh, Space)> = None;
    Solver::new(system, choice.method, choice.arithmetic, expected_iterations(equation, finest.mesh), &mut || {
        let fine = last.as_ref().map_or(finest, |(mesh, space)| Grid { mesh, space });
        let mesh = fine.mesh.coarsened()?;
        // Data that fail at a coarser mesh's points only end the coarsening.
        let space = equation.homogeneous_space(&mesh).ok()?;
        let system = fem::assemble(equation.element.reference(), &mesh, &space, &equation.forms(&mesh).ok()?, &[]);
        let transfer = transfer(fine, Grid { mesh: &mesh, space: &space });
        last = Some((mesh, space));
        Some((system, transfer))
    })
}

/// Multigrid takes about three iterations on square cells, and more in proportion as they are stretched.
fn expected_iterations(equation: &Equation, mesh: &Mesh) -> f64 {
    let squared_stretch = |cells: &[Cell]| {
        let jacobian = mesh.roots().map(cells[0].address.root).jacobian([0.5; 3]);
        let metric = equation.terms.conduction.stiffness().metric(&jacobian);
        let diagonal = (0..mesh.dimension()).map(|axis| metric[axis][axis]);
        cells.len() as f64 * diagonal.clone().fold(0.0, f64::max) / diagonal.fold(f64::MAX, f64::min)
    };
    let total: f64 = mesh.cells().chunk_by(|a, b| a.address.root == b.address.root).map(squared_stretch).sum();
    (1.0 + 2.0 * (total / mesh.cells().len() as f64).sqrt()).min(MOST_EXPECTED_ITERATIONS)
}
