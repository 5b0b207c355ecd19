//! One mesh of a higher degree as a level of the model. A stored one is planned on first use.

use std::sync::{Arc, OnceLock};

use artifact::{Hash, Stored};
use fem_hp::Mesh;
use parking_lot::Mutex;
use problem::Fault;
use sampler::{ErrorEstimate, Level, ModelError, Tail};

use super::setup::Setup;
use crate::field::ConstantInput;
use crate::higher::{self, Request, Solver, Step, Summary};
use crate::picture::Realisation;

pub(super) struct HigherLevel {
    setup: Arc<Setup>,
    constant: ConstantInput,
    pub(super) step: Arc<Stored<Step>>,
    key: Hash,
    mesh: OnceLock<Mesh>,
    /// For the mesh, and for its raised degrees.
    solvers: [Mutex<Option<Arc<Solver>>>; 2],
}

impl HigherLevel {
    pub(super) fn new(setup: &Arc<Setup>, constant: ConstantInput, step: Stored<Step>, solver: Option<Solver>) -> Self {
        Self {
            setup: Arc::clone(setup),
            constant,
            key: setup.artifacts.higher_level(step.hash),
            step: Arc::new(step),
            mesh: OnceLock::new(),
            solvers: [Mutex::new(solver.map(Arc::new)), Mutex::new(None)],
        }
    }

    pub(super) fn summary(&self) -> &Summary {
        &self.step.value.summary
    }

    pub(super) fn mesh(&self) -> &Mesh {
        self.mesh.get_or_init(|| Mesh::new(&self.setup.builder.equation.roots, self.step.value.cells.clone()))
    }

    /// The mean errors of the fixed draws.
    pub(super) fn errors(&self) -> Vec<ErrorEstimate> {
        self.summary().goals.iter().map(|goal| goal.error).collect()
    }

    pub(super) fn solver(&self) -> Result<Arc<Solver>, ModelError> {
        self.planned(false).map_err(ModelError::input)
    }

    /// The whole solution for one sample. Its indicators take a solve with raised degrees, and are zero unless asked for.
    pub(super) fn realise(
        &self,
        y: &[f64],
        tail: Option<Tail>,
        with_indicators: bool,
    ) -> Result<Realisation, ModelError> {
        let batch = self.setup.batch(self.constant, y, tail.as_slice(), 1)?;
        let raised = with_indicators.then(|| self.planned(true)).transpose().map_err(ModelError::input)?;
        higher::realise(&self.setup.builder, &*self.solver()?, raised.as_deref(), batch).map_err(ModelError::input)
    }

    fn planned(&self, is_raised: bool) -> Result<Arc<Solver>, Fault> {
        let mut kept = self.solvers[usize::from(is_raised)].lock();
        if let Some(solver) = &*kept {
            return Ok(Arc::clone(solver));
        }
        let builder = Arc::clone(&self.setup.builder);
        let mesh = if is_raised { self.mesh().raised() } else { self.mesh().clone() };
        let request = Request::unlimited(self.summary().accuracy, self.summary().is_stationary);
        let plan = move |parallelism| Solver::new(&builder, mesh, request, parallelism);
        let solver = self.setup.builder.resources.build(self.unknowns(), plan)?.expect("it has no limit to exceed");
        Ok(Arc::clone(kept.insert(Arc::new(solver))))
    }
}

impl Level for HigherLevel {
    fn identity(&self) -> String {
        self.constant.identity(self.key)
    }

    fn cost(&self) -> f64 {
        self.summary().cost
    }

    fn unknowns(&self) -> usize {
        self.summary().unknowns
    }

    fn degree(&self) -> usize {
        self.step.value.cells.iter().flat_map(|cell| cell.degree).fold(1, u8::max).into()
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        self.evaluate_with_tails(inputs, &[], outputs)
    }

    fn evaluate_with_tails(&self, inputs: &[f64], tails: &[Tail], outputs: &mut [f64]) -> Result<(), ModelError> {
        let solver = self.solver()?;
        let batch = self.setup.batch(self.constant, inputs, tails, outputs.len() / solver.quantities())?;
        solver.evaluate(batch, outputs).map_err(ModelError::input)
    }

    fn has_tail(&self) -> bool {
        self.setup.builder.field.has_tail()
    }

    fn error_estimates(&self) -> Result<Option<Vec<ErrorEstimate>>, ModelError> {
        Ok(Some(self.setup.scaled(self.constant, self.errors())))
    }
}
