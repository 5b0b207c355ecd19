//! From one mesh of a higher degree to the next, whose error is meant to be several times smaller.

use fem_hp::{Cell, Degrees, Indicator, Mesh};
use lane_solve::Limits;
use problem::{Degree, Fault, Refinement};
use resources::Parallelism;
use serde::{Deserialize, Serialize};

use super::estimate::{Estimate, Goal, estimate};
use super::solver::{Request, Solver};
use crate::builder::LevelBuilder;

/// Up to this many coarse cells start with degree 2, and more with degree 1.
const MOST_QUADRATIC_ROOTS: usize = 64;

/// The field's accuracy on the first mesh, and the most that it rises by in one step beyond the aim.
const FIRST_ACCURACY: f64 = 0.03;
const MOST_EXCESS: f64 = 4.0;

/// Meshes whose error is at its floor are refined alike this often, to confirm that. Then the steps end.
const CONFIRMATIONS: u8 = 2;

/// A factor is counted for this many lanes against a budget.
const BUDGETED_LANES: usize = 4;

/// What a step may take.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Budget {
    pub(crate) unknowns: usize,
    /// The vector operations and the bytes of the solves that estimate its errors.
    pub(crate) operations: f64,
    pub(crate) bytes: f64,
}

/// What a step found on its mesh.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    /// The relative error that the field may leave in the conductivity.
    pub(crate) accuracy: f64,
    /// Whether the quantities come from the [stationary form](crate::stationary).
    pub(crate) is_stationary: bool,
    pub(crate) unknowns: usize,
    /// The work of one sample.
    pub(crate) cost: f64,
    /// What it took of a [`Budget`].
    pub(crate) operations: f64,
    pub(crate) bytes: f64,
    pub(crate) goals: Vec<Goal>,
    /// The number of steps in a row, up to this one, whose errors were at their floor.
    pub(crate) settled: u8,
}

/// A mesh, as it is stored.
pub(crate) struct Step {
    pub(crate) cells: Vec<Cell>,
    pub(crate) summary: Summary,
}

/// A new step, with the work on it that its level and the next step can use again.
pub(crate) struct Built {
    pub(crate) step: Step,
    pub(crate) solver: Solver,
    pub(crate) indicators: Vec<Indicator>,
}

impl Summary {
    pub(crate) fn fits(&self, budget: Budget) -> bool {
        self.unknowns <= budget.unknowns && self.operations <= budget.operations && self.bytes <= budget.bytes
    }

    /// Whether no further step follows.
    pub(crate) fn is_last(&self) -> bool {
        self.settled > CONFIRMATIONS
    }

    fn sum(&self, weights: &[f64], of: impl Fn(&Goal) -> f64) -> f64 {
        self.goals.iter().zip(weights).map(|(goal, weight)| weight * of(goal)).sum()
    }
}

/// How steps are taken.
#[derive(Clone)]
pub(crate) struct Stepper {
    pub(crate) degree: Degree,
    pub(crate) refinement: Refinement,
    /// The factor by which each step should lower the error.
    pub(crate) gain: f64,
    /// What each goal's errors count.
    pub(crate) weights: Vec<f64>,
}

impl Stepper {
    /// The first step, or `None` if it exceeds the budget.
    pub(crate) fn first(
        &self,
        builder: &LevelBuilder,
        budget: Budget,
        parallelism: Parallelism,
    ) -> Result<Option<Built>, Fault> {
        let roots = &builder.equation.roots;
        let degree = match self.degree {
            Degree::Fixed(degree) => degree,
            Degree::Auto => 1 + u8::from(roots.coarse().cells.len() <= MOST_QUADRATIC_ROOTS),
        };
        self.build(
            builder,
            &Mesh::uniform(roots, degree),
            request(builder, FIRST_ACCURACY, false, budget),
            0,
            parallelism,
        )
    }

    /// The step after the `last`, whose `indicators` may still be known.
    pub(crate) fn after(
        &self,
        builder: &LevelBuilder,
        last: &Step,
        indicators: Option<Vec<Indicator>>,
        budget: Budget,
        parallelism: Parallelism,
    ) -> Result<Option<Built>, Fault> {
        let Summary { accuracy, is_stationary, settled, .. } = last.summary;
        let mesh = Mesh::new(&builder.equation.roots, last.cells.clone());
        let degrees = if self.degree == Degree::Auto { Degrees::Adaptive } else { Degrees::Fixed };
        let finer = if self.refinement == Refinement::Uniform {
            mesh.halved()
        } else {
            let again = || {
                estimate(
                    builder,
                    &mesh,
                    request(builder, accuracy, is_stationary, Budget::UNLIMITED),
                    &self.weights,
                    parallelism,
                )
            };
            let indicators = match indicators {
                _ if settled > 0 => vec![Indicator::default(); last.cells.len()],
                Some(indicators) => indicators,
                None => again()?.map_or(Vec::new(), |estimate| estimate.indicators),
            };
            fem_hp::refine(&mesh, &indicators, degrees, self.gain)
        };
        // The mesh may be as good as it gets, while the field is not.
        let finer = finer.unwrap_or(mesh);
        let error = last.summary.sum(&self.weights, |goal| goal.error.magnitude + goal.error.unresolved);
        let wanted = error / self.gain / last.summary.sum(&self.weights, |goal| goal.sensitivity);
        let accuracy = wanted.min(accuracy).max(accuracy / (MOST_EXCESS * self.gain));
        if finer.cells() == last.cells && accuracy == last.summary.accuracy {
            return Ok(None);
        }
        self.build(builder, &finer, request(builder, accuracy, is_stationary, budget), settled, parallelism)
    }

    fn build(
        &self,
        builder: &LevelBuilder,
        mesh: &Mesh,
        request: Request,
        settled: u8,
        parallelism: Parallelism,
    ) -> Result<Option<Built>, Fault> {
        let found = estimate(builder, mesh, request, &self.weights, parallelism)?;
        Ok(found.map(|Estimate { solver, is_stationary, operations, bytes, goals, indicators }| {
            let is_settled = goals.iter().all(|goal| goal.of_mesh <= goal.floor);
            let summary = Summary {
                accuracy: request.accuracy,
                is_stationary,
                unknowns: solver.unknowns(),
                cost: solver.work(),
                operations,
                bytes,
                goals,
                settled: if is_settled { settled + 1 } else { 0 },
            };
            Built { step: Step { cells: mesh.cells().to_vec(), summary }, solver, indicators }
        }))
    }
}

impl Budget {
    const UNLIMITED: Self = Self { unknowns: usize::MAX, operations: f64::INFINITY, bytes: f64::INFINITY };
}

fn request(
    builder: &LevelBuilder,
    accuracy: f64,
    is_stationary: bool,
    Budget { unknowns, operations, bytes }: Budget,
) -> Request {
    let lanes = if builder.draws().is_deterministic() { 1 } else { BUDGETED_LANES };
    Request { accuracy, max_unknowns: unknowns, limits: Limits { operations, bytes, lanes }, is_stationary }
}
