//! The indicator that drives the meshes: each goal's errors, weighed by its tolerance.

use std::sync::Arc;

use fem::{Element, Space};
use lane_solve::Arithmetic;
use mesh_adapt::{Indication, Indicator, Mesh, Summary};
use problem::Fault;

use crate::builder::LevelBuilder;
use crate::density::{Densities, Density, LevelErrors, densities};
use crate::discretisation::SolverChoice;
use crate::field::{Batch, Median, RandomField};
use crate::solver::SampleSolver;

/// Meshes are always made in mixed arithmetic, so that a tighter tolerance keeps them.
pub(crate) const MESH_ARITHMETIC: Arithmetic = Arithmetic::Mixed;

/// A quantity's scale is at least this share of its mean magnitude, however its values cancel.
const LEAST_SCALE: f64 = 0.1;

/// The ratios of the tolerances are rounded to this many steps per doubling, and to at most this many steps from 1.
const STEPS_PER_DOUBLING: f64 = 4.0;
const MOST_STEPS: f64 = 2000.0;

/// The indicator's work on a mesh, which that mesh's level can use again.
pub(crate) struct MeshSolve {
    pub(crate) solver: Arc<SampleSolver>,
    /// The mean errors of the draws, if the solver has the random field rather than the median.
    pub(crate) errors: Option<LevelErrors>,
}

pub(crate) struct GoalIndicator {
    pub(crate) builder: Arc<LevelBuilder>,
    /// Whether meshes follow draws of the field, rather than `a = exp(mean)`.
    pub(crate) is_sampled: bool,
    /// What each goal's errors count.
    pub(crate) weights: Vec<f64>,
}

/// The first absolute tolerance over each one. They are rounded, so that tightening all alike keeps the meshes.
pub(crate) fn weights(absolute: &[f64]) -> Vec<f64> {
    let first = absolute.iter().copied().find(|&tolerance| tolerance > 0.0).unwrap_or(1.0);
    let steps = |ratio: f64| (STEPS_PER_DOUBLING * ratio.log2()).round().clamp(-MOST_STEPS, MOST_STEPS);
    let weight =
        |&tolerance: &f64| if tolerance > 0.0 { (steps(first / tolerance) / STEPS_PER_DOUBLING).exp2() } else { 1.0 };
    absolute.iter().map(weight).collect()
}

impl GoalIndicator {
    /// The size of each quantity on a mesh, which turns a relative tolerance into an absolute one.
    pub(crate) fn scales(&self, mesh: &Arc<Mesh>) -> Result<Vec<f64>, Fault> {
        let (_, densities) = self.solve(mesh, self.builder.equation.space(mesh)?)?;
        // A value that is zero on this mesh or for these draws must not claim all the cells.
        let scale = |d: &Density| {
            d.value.abs().max(LEAST_SCALE * d.size).max(d.error.magnitude + d.error.unresolved + d.error.rounding)
        };
        Ok(densities.goals.iter().map(scale).collect())
    }

    fn solve(&self, mesh: &Arc<Mesh>, space: Space) -> Result<(SampleSolver, Densities), Fault> {
        let builder = Arc::clone(&self.builder);
        let mesh = Arc::clone(mesh);
        let is_sampled = self.is_sampled;
        self.builder.resources.build(mesh.cells().len(), move |parallelism| {
            let field: &dyn RandomField = if is_sampled { &*builder.field } else { &Median };
            let draws = if is_sampled { builder.draws() } else { Batch::SINGLE };
            let choice = SolverChoice::for_estimate(MESH_ARITHMETIC);
            let solver = builder.solver(field, &mesh, space, choice, parallelism)?;
            let densities = densities(&solver, draws, parallelism)?;
            Ok((solver, densities))
        })
    }
}

impl Indicator for GoalIndicator {
    type Extra = MeshSolve;
    type Error = Fault;

    fn order(&self) -> u32 {
        self.builder.equation.element.order()
    }

    fn wants_whole_steps(&self) -> bool {
        self.is_sampled && self.builder.field.is_rough()
    }

    fn indicate(&self, mesh: &Arc<Mesh>, max_unknowns: usize) -> Result<Option<Indication<MeshSolve>>, Fault> {
        let space = self.builder.equation.space(mesh)?;
        let unknowns = space.unknowns();
        if unknowns > max_unknowns {
            return Ok(None);
        }
        let (solver, densities) = self.solve(mesh, space)?;
        let of_draws = self.is_sampled.then(|| densities.errors());
        let densities = densities.goals;
        let mut errors = vec![0.0; mesh.cells().len()];
        for (density, weight) in densities.iter().zip(&self.weights) {
            errors.iter_mut().zip(&density.cells).for_each(|(sum, error)| *sum += weight * error);
        }
        let summary = Summary {
            unknowns,
            values: densities.iter().map(|density| density.value).collect(),
            errors: densities.iter().map(|density| density.error.signed).collect(),
        };
        Ok(Some(Indication { errors, summary, extra: MeshSolve { solver: Arc::new(solver), errors: of_draws } }))
    }
}
