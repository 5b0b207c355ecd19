//! The errors of a level, on average over fixed draws of the field.

use problem::Fault;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use resources::Parallelism;
use sampler::ErrorEstimate;
use serde::{Deserialize, Serialize};

use crate::care::{Care, Needs};
use crate::estimate::samples::{GoalErrors, solve_with_errors};
use crate::field::Batch;
use crate::solver::SampleSolver;

/// The antithetic pairs of draws, in 2-D and in 3-D.
const PAIRS: [u64; 2] = [8, 4];

/// Keeps a uniform number away from 0, whose quantile is infinite.
const LEAST_PROBABILITY: f64 = 1e-9;

/// Rows of `width` standard normal numbers, in antithetic pairs. They never depend on the user's seed.
pub(crate) fn fixed_draws(dimension: usize, width: usize) -> Vec<f64> {
    let pair = |pair: u64| {
        let mut random = ChaCha8Rng::seed_from_u64(pair);
        let mut normal = || sampler::normal::quantile(random.random::<f64>().max(LEAST_PROBABILITY));
        let row: Vec<f64> = (0..width).map(|_| normal()).collect();
        [row.clone(), row.iter().map(|y| -y).collect()].concat()
    };
    (0..PAIRS[dimension - 2]).flat_map(pair).collect()
}

/// Means over the samples of a batch, for one goal.
pub(crate) struct Density {
    pub(crate) value: f64,
    /// The mean of the value's magnitude.
    pub(crate) size: f64,
    pub(crate) error: ErrorEstimate,
    /// `‖u‖ ‖z‖`, if multigrid has solved for them.
    norms: f64,
    /// The mean share of each cell in a sample's error, times the mean error. A mean of the errors themselves would be
    /// ruled by the one or two largest samples.
    pub(crate) cells: Vec<f64>,
}

/// The density of each goal, and the care that the solves took for them.
pub(crate) struct Densities {
    pub(crate) goals: Vec<Density>,
    pub(crate) care: Care,
}

/// A level's mean errors over the fixed draws, if it takes this care.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct LevelErrors {
    pub(crate) quantities: Vec<ErrorEstimate>,
    #[serde(default)]
    pub(crate) care: Care,
}

impl Densities {
    pub(crate) fn errors(&self) -> LevelErrors {
        LevelErrors { quantities: self.goals.iter().map(|density| density.error).collect(), care: self.care }
    }
}

/// What the samples on one set of lanes add to a goal's density.
struct Contribution {
    totals: Vec<ErrorEstimate>,
    norms: f64,
    /// For each cell, the sum of its shares in the samples' errors.
    shares: Vec<f64>,
}

impl Contribution {
    fn new(GoalErrors { totals, norms, cells }: GoalErrors, lanes: usize) -> Self {
        let inverse = |error: &ErrorEstimate| Some(1.0 / total(*error)).filter(|inverse| inverse.is_finite());
        let inverses: Vec<f64> = totals.iter().map(|error| inverse(error).unwrap_or(0.0)).collect();
        let share = |errors: &[f64]| errors.iter().zip(&inverses).map(|(error, inverse)| error * inverse).sum();
        Self { shares: cells.chunks_exact(lanes).map(share).collect(), totals, norms: norms.iter().sum() }
    }
}

fn total(error: ErrorEstimate) -> f64 {
    error.magnitude + error.unresolved
}

/// Solves with ever more care, until the errors call for no more.
pub(crate) fn densities(solver: &SampleSolver, batch: Batch, parallelism: Parallelism) -> Result<Densities, Fault> {
    let reduction = solver.discretisation.reduction;
    let needs = |goal: &Density| Needs {
        size: goal.size,
        error: total(goal.error),
        rounding: goal.error.rounding,
        algebraic: reduction * goal.norms,
        reduction,
    };
    let mut care = solver.care;
    loop {
        let goals = densities_as_solved(&solver.with_care(care), batch, parallelism)?;
        match goals.iter().map(needs).fold(care, Care::meeting) {
            more if more != care => care = more,
            _ => return Ok(Densities { goals, care }),
        }
    }
}

fn densities_as_solved(solver: &SampleSolver, batch: Batch, parallelism: Parallelism) -> Result<Vec<Density>, Fault> {
    let set = solver.set_for_errors(batch);
    let goals = solver.quantities();
    let parts = parallelism.try_map(batch.chunks(set.lanes()).collect(), |batch| {
        let mut of_goals = Vec::with_capacity(goals);
        let mut keep = |errors: GoalErrors| of_goals.push(Contribution::new(errors, set.lanes()));
        let values = solve_with_errors(solver, set, batch, goals, &mut keep)?;
        Ok::<_, Fault>((values, of_goals))
    })?;
    let rows = batch.rows as f64;
    let density = |goal: usize| {
        let values = || parts.iter().flat_map(|(values, _)| values[goal..].iter().step_by(goals));
        let contributions = || parts.iter().map(|(_, of_goals)| &of_goals[goal]);
        let mean =
            |of: fn(&ErrorEstimate) -> f64| contributions().flat_map(|part| &part.totals).map(of).sum::<f64>() / rows;
        let error = ErrorEstimate::new(mean(|e| e.signed), mean(|e| e.magnitude), mean(|e| e.unresolved));
        let error = error.with_rounding(mean(|e| e.rounding));
        let scale = total(error) / rows;
        let mut cells = vec![0.0; solver.discretisation.mesh.cells().len()];
        for part in contributions() {
            cells.iter_mut().zip(&part.shares).for_each(|(sum, share)| *sum += scale * share);
        }
        Density {
            value: values().sum::<f64>() / rows,
            size: values().map(|value| value.abs()).sum::<f64>() / rows,
            error,
            norms: contributions().map(|part| part.norms).sum::<f64>() / rows,
            cells,
        }
    };
    Ok((0..goals).map(density).collect())
}
