//! One mesh of multilinear elements as a level of the model. Its solver is planned on first use, which a cached run never gets to.

use std::sync::Arc;

use artifact::Hash;
use fem::Stiffness;
use mesh_adapt::{AdaptedMesh, Mesh};
use parking_lot::Mutex;
use problem::Fault;
use sampler::{ErrorEstimate, Level, ModelError, SampleErrors, Tail};

use super::setup::Setup;
use crate::density::{LevelErrors, densities};
use crate::discretisation::SolverChoice;
use crate::estimate::samples::sample_errors;
use crate::field::{Batch, ConstantInput};
use crate::indicator::{MESH_ARITHMETIC, MeshSolve};
use crate::picture::{Realisation, realise};
use crate::solver::SampleSolver;
use crate::stored::Error;

pub(super) struct MeshLevel {
    setup: Arc<Setup>,
    mesh: Arc<AdaptedMesh<MeshSolve>>,
    constant: ConstantInput,
    key: Hash,
    cost: f64,
    solver: Mutex<Option<Arc<SampleSolver>>>,
    /// Without tensors, and with them.
    picture_solvers: [Mutex<Option<Arc<SampleSolver>>>; 2],
    errors: LevelErrors,
}

impl MeshLevel {
    pub(super) fn new(
        setup: &Arc<Setup>,
        mesh: Arc<AdaptedMesh<MeshSolve>>,
        constant: ConstantInput,
    ) -> Result<Self, Error> {
        let key = setup.artifacts.level_key(mesh.hash(), setup.arithmetic);
        let mut level = Self {
            setup: Arc::clone(setup),
            mesh,
            constant,
            key: key.hash(),
            cost: 0.0,
            solver: Mutex::new(None),
            picture_solvers: Default::default(),
            errors: LevelErrors::default(),
        };
        let plain_cost = setup.artifacts.cost(&key, || level.solver())?;
        level.errors = setup.artifacts.errors(level.key, || level.errors_of_draws())?;
        level.cost = plain_cost * level.errors.care.work();
        Ok(level)
    }

    pub(super) fn mesh(&self) -> &Mesh {
        self.mesh.mesh()
    }

    pub(super) fn solver(&self) -> Result<Arc<SampleSolver>, Fault> {
        let mut kept = self.solver.lock();
        let solver = kept.take().map_or_else(|| self.plan_solver(), Ok)?;
        Ok(Arc::clone(kept.insert(solver)))
    }

    /// The solver with the care that its errors call for.
    fn careful_solver(&self) -> Result<SampleSolver, ModelError> {
        Ok(self.solver().map_err(ModelError::input)?.with_care(self.errors.care))
    }

    /// The whole solution for one sample. Without a tail, no tensors stand in for what the mesh lacks of the field.
    pub(super) fn realise(&self, y: &[f64], tail: Option<Tail>) -> Result<Realisation, ModelError> {
        self.setup.batch(self.constant, y, &[], 1)?;
        let (constant, rest) = y.split_at(self.constant.inputs());
        let y = [constant, &rest[self.setup.builder.anchors()..]].concat();
        let solver = self.picture_solver(tail.is_some()).map_err(ModelError::input)?.with_care(self.errors.care);
        realise(&solver, Batch::new(&y, 1, self.constant).with_tails(tail.as_slice())).map_err(ModelError::input)
    }

    /// The solver for the field without anchors.
    fn picture_solver(&self, has_tensors: bool) -> Result<Arc<SampleSolver>, Fault> {
        let mut kept = self.picture_solvers[usize::from(has_tensors)].lock();
        if let Some(solver) = &*kept {
            return Ok(Arc::clone(solver));
        }
        let solver = self.solver()?;
        let builder = Arc::clone(&self.setup.builder);
        let choice = SolverChoice::for_samples(self.setup.arithmetic);
        let planned = self.setup.builder.resources.build(self.unknowns(), move |parallelism| {
            let mut on = Arc::clone(&solver.discretisation);
            if !has_tensors && !on.stiffness.is_scalar() {
                let space = builder.equation.space(&on.mesh)?;
                on = Arc::new(builder.discretisation(&on.mesh, space, Stiffness::default(), choice, parallelism)?);
            }
            match builder.anchors() {
                0 => Ok(SampleSolver::new(on, Arc::clone(&solver.field), &builder.resources)),
                _ => builder.with_field(&*builder.field, &on, choice, parallelism),
            }
        })?;
        Ok(Arc::clone(kept.insert(Arc::new(planned))))
    }

    /// The indicator's work on this mesh, if it is at hand and precise enough.
    fn mesh_solve(&self) -> Option<&MeshSolve> {
        self.mesh.extra.as_ref().filter(|_| self.setup.arithmetic == MESH_ARITHMETIC)
    }

    fn plan_solver(&self) -> Result<Arc<SampleSolver>, Fault> {
        // The indicator's draws have only a rough field's long waves.
        let known = match self.mesh_solve() {
            Some(MeshSolve { solver, errors: Some(_) }) if !self.setup.builder.field.is_rough() => {
                return Ok(Arc::clone(solver));
            }
            found => found.map(|found| (Arc::clone(&found.solver.discretisation), found.errors.is_some())),
        };
        let builder = Arc::clone(&self.setup.builder);
        let choice = SolverChoice::for_samples(self.setup.arithmetic);
        let mesh = Arc::clone(self.mesh.mesh());
        let solver = self.setup.builder.resources.build(mesh.cells().len(), move |parallelism| {
            let field = builder.sampled_field();
            // The median's discretisation has no tensors.
            match known.filter(|&(_, is_of_draws)| is_of_draws || field.stiffness(&builder.equation, &mesh).is_scalar())
            {
                Some((discretisation, _)) => builder.with_field(field, &discretisation, choice, parallelism),
                None => builder.solver(field, &mesh, builder.equation.space(&mesh)?, choice, parallelism),
            }
        });
        solver.map(Arc::new)
    }

    fn errors_of_draws(&self) -> Result<LevelErrors, Fault> {
        if let Some(MeshSolve { errors: Some(errors), .. }) = self.mesh_solve() {
            return Ok(errors.clone());
        }
        let builder = Arc::clone(&self.setup.builder);
        let solver = self.solver()?;
        let choice = SolverChoice::for_estimate(self.setup.arithmetic);
        let work = move |parallelism| {
            let of_long_waves = builder
                .field
                .is_rough()
                .then(|| builder.with_field(&*builder.field, &solver.discretisation, choice, parallelism));
            densities(of_long_waves.transpose()?.as_ref().unwrap_or(&solver), builder.draws(), parallelism)
        };
        Ok(self.setup.builder.resources.build(self.unknowns(), work)?.errors())
    }

    /// The mean errors of the fixed draws.
    pub(super) fn errors(&self) -> Vec<ErrorEstimate> {
        self.errors.quantities.clone()
    }
}

impl Level for MeshLevel {
    fn identity(&self) -> String {
        self.constant.identity(self.key)
    }

    fn cost(&self) -> f64 {
        self.cost
    }

    fn unknowns(&self) -> usize {
        self.mesh.summary().unknowns
    }

    fn degree(&self) -> usize {
        1
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        self.evaluate_with_tails(inputs, &[], outputs)
    }

    fn evaluate_with_tails(&self, inputs: &[f64], tails: &[Tail], outputs: &mut [f64]) -> Result<(), ModelError> {
        let solver = self.careful_solver()?;
        let batch = self.setup.batch(self.constant, inputs, tails, outputs.len() / solver.quantities())?;
        solver.evaluate(solver.set_for_values(batch), batch, outputs).map_err(ModelError::input)
    }

    fn has_tail(&self) -> bool {
        self.setup.builder.field.has_tail()
    }

    fn error_estimates(&self) -> Result<Option<Vec<ErrorEstimate>>, ModelError> {
        Ok(Some(self.setup.scaled(self.constant, self.errors())))
    }

    fn evaluate_with_errors(&self, inputs: &[f64], samples: usize) -> Result<Option<SampleErrors>, ModelError> {
        let solver = self.careful_solver()?;
        sample_errors(&solver, self.setup.batch(self.constant, inputs, &[], samples)?)
            .map(Some)
            .map_err(ModelError::input)
    }
}
