//! All of a level that does not depend on the conductivity.

use std::sync::{Arc, OnceLock};

use fem::{Element, FaceFlux, Form, Space, Stiffness, TestFunctions};
use lane_solve::{Arithmetic, InstructionSet, Lanes, Method, Solver, System, lanes_of, vectors_of, with_lanes};
use mesh_adapt::{Cell, Mesh};
use problem::Fault;
use resources::Parallelism;

use crate::equation::Equation;
use crate::estimate::plan::{ErrorPlan, Singularities};
use crate::junction::face_fluxes;
use crate::stationary::Stationary;
use crate::terms::Functionals;
use crate::transfer::{Grid, first_children, transfer};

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
    /// Whether the solves are for the error estimate, which takes only a part of a whole field.
    pub(crate) is_for_estimate: bool,
}

impl SolverChoice {
    pub(crate) fn for_samples(arithmetic: Arithmetic) -> Self {
        Self { method: None, arithmetic, is_for_estimate: false }
    }

    pub(crate) fn for_estimate(arithmetic: Arithmetic) -> Self {
        Self { is_for_estimate: true, ..Self::for_samples(arithmetic) }
    }
}

pub(crate) struct Discretisation {
    pub(crate) equation: Arc<Equation>,
    pub(crate) mesh: Arc<Mesh>,
    pub(crate) space: Space,
    /// The form that the matrix, the residual and every flux of conduction are taken from.
    pub(crate) stiffness: Stiffness,
    pub(crate) forms: Vec<Form>,
    pub(crate) face_fluxes: Vec<FaceFlux>,
    /// At the hats and at the bubbles.
    pub(crate) functionals: Functionals,
    pub(crate) error_plan: ErrorPlan,
    pub(crate) solver: Solver,
    /// The share of a solution's energy that multigrid may leave as error.
    pub(crate) reduction: f64,
    /// Made on first use, which most levels never get to.
    stationary: OnceLock<Result<Stationary, Fault>>,
}

impl Discretisation {
    pub(crate) fn new(
        equation: &Arc<Equation>,
        singularities: &Singularities,
        mesh: &Arc<Mesh>,
        space: Space,
        stiffness: Stiffness,
        choice: SolverChoice,
        parallelism: Parallelism,
    ) -> Result<Self, Fault> {
        let forms = equation.forms(&equation.leaves(mesh), &stiffness)?;
        let face_fluxes = face_fluxes(equation, mesh, &space, &stiffness);
        let (mut system, tested) = parallelism.join(
            || fem::assemble(equation.element.reference(), mesh, &space, &forms, &face_fluxes),
            || {
                let error_plan = ErrorPlan::new(equation, singularities, mesh, &space)?;
                Ok::<_, Fault>((equation.functionals(&equation.leaves(mesh), &error_plan.bubbles.dofs)?, error_plan))
            },
        );
        let (functionals, error_plan) = tested?;
        fem::add_functionals(&mut system, &space, functionals.iter());
        Ok(Self {
            solver: plan_solver(equation, Grid { mesh, space: &space }, &stiffness, system, choice),
            reduction: ALGEBRAIC_SHARE * equation.element.relative_error(mesh),
            equation: Arc::clone(equation),
            mesh: Arc::clone(mesh),
            space,
            stiffness,
            forms,
            face_fluxes,
            functionals,
            error_plan,
            stationary: OnceLock::new(),
        })
    }

    /// As [`Stationary::correct`], for the conductivity `a`.
    pub(crate) fn correct(
        &self,
        set: InstructionSet,
        a: &[f64],
        variables: &[f64],
        schur: &mut [f64],
    ) -> Result<Vec<f64>, Fault> {
        let build = || Stationary::new(&self.equation, &self.equation.leaves(&self.mesh), &self.space);
        let stationary = self.stationary.get_or_init(build).as_ref().map_err(Fault::clone)?;
        let functions = self.test_functions();
        let conduction = |goal: usize, values: [&[f64]; 2]| {
            with_lanes!(set, |s| s.vectorized(
                #[inline(always)]
                || {
                    let [u, z] = values.map(vectors_of);
                    let [mut sum, size] = functions.conduction(s, &self.stiffness, vectors_of(a), [u, z]);
                    for flux in self.face_fluxes.iter().filter(|flux| flux.border == 1 + goal) {
                        sum = s.sub(sum, functions.face_flux(s, flux, vectors_of(a), u));
                    }
                    lanes_of(&[sum, size]).to_vec()
                }
            ))
        };
        Ok(stationary.correct(&self.space, &self.forms, &conduction, variables, schur))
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

fn plan_solver(
    equation: &Equation,
    finest: Grid,
    stiffness: &Stiffness,
    system: System,
    choice: SolverChoice,
) -> Solver {
    let mut last: Option<(Mesh, Space)> = None;
    let iterations = expected_iterations(finest.mesh, stiffness);
    let mut stiffness = stiffness.clone();
    Solver::new(system, choice.method, choice.arithmetic, iterations, &mut || {
        let fine = last.as_ref().map_or(finest, |(mesh, space)| Grid { mesh, space });
        let mesh = fine.mesh.coarsened()?;
        // Data that fail at a coarser mesh's points only end the coarsening.
        let space = equation.homogeneous_space(&mesh).ok()?;
        stiffness = stiffness.on_other_mesh(first_children(fine.mesh, &mesh));
        let forms = equation.forms(&equation.leaves(&mesh), &stiffness).ok()?;
        let system = fem::assemble(equation.element.reference(), &mesh, &space, &forms, &[]);
        let transfer = transfer(fine, Grid { mesh: &mesh, space: &space });
        last = Some((mesh, space));
        Some((system, transfer))
    })
}

/// Multigrid takes about three iterations on square cells, and more in proportion as they are stretched.
fn expected_iterations(mesh: &Mesh, stiffness: &Stiffness) -> f64 {
    let mut first = 0;
    let squared_stretch = |cells: &[Cell]| {
        let metric = stiffness.metric(first, &mesh.roots().map(cells[0].address.root).jacobian([0.5; 3]));
        first += cells.len();
        let diagonal = (0..mesh.dimension()).map(|axis| metric[axis][axis]);
        cells.len() as f64 * diagonal.clone().fold(0.0, f64::max) / diagonal.fold(f64::MAX, f64::min)
    };
    let total: f64 = mesh.cells().chunk_by(|a, b| a.address.root == b.address.root).map(squared_stretch).sum();
    (1.0 + 2.0 * (total / mesh.cells().len() as f64).sqrt()).min(MOST_EXPECTED_ITERATIONS)
}
