//! The errors of a mesh of a higher degree, from solves with each degree raised by one, on average over fixed draws.

use fem::{Cells, QuadratureError};
use fem_hp::{Indicator, Mesh, Pair};
use lane_solve::{InstructionSet, MOST_LANES};
use problem::Fault;
use resources::Parallelism;
use sampler::ErrorEstimate;
use serde::{Deserialize, Serialize};

use super::probe::hidden_error;
use super::solver::{Request, Solution, Solver};
use crate::builder::LevelBuilder;
use crate::care::needs_stationary;
use crate::field::Batch;
use crate::field::narrow::Hidden;
use crate::goals::LocatedGoal;
use crate::solver::write_quantities;
use crate::stationary::second_order;

/// A factor of more bytes than this on all lanes is kept for only as many as the limits count.
const LARGE_FACTOR: usize = 1 << 27;

/// The error counts as at least this many times what the raised degrees gain.
const SATURATION: f64 = 1.6;
/// That gain can vanish by chance, so the error also counts as at least this share of the cells' indicators.
const LEAST_SHARE: f64 = 0.3;

/// A mesh's error is negligible at this share of the field's.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// Means over the draws, for one goal.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Goal {
    pub(crate) value: f64,
    pub(crate) error: ErrorEstimate,
    /// The error below which a finer mesh is of no use, for rounding or for what the draws leave out of the field.
    pub(crate) floor: f64,
    /// The part of the error that a finer mesh would lower.
    pub(crate) of_mesh: f64,
    /// `Σ ‖u‖ ‖z‖` over the cells: the error that a relative error of 1 in the conductivity can make.
    pub(crate) sensitivity: f64,
}

pub(crate) struct Estimate {
    pub(crate) solver: Solver,
    /// Whether it takes the stationary form, by request or since rounding calls for that.
    pub(crate) is_stationary: bool,
    /// The vector operations and the bytes that the raised degrees take.
    pub(crate) operations: f64,
    pub(crate) bytes: f64,
    pub(crate) goals: Vec<Goal>,
    /// For each cell, the weighted sum over the goals.
    pub(crate) indicators: Vec<Indicator>,
}

/// What the samples on one set of lanes add for one goal.
pub(super) struct Contribution {
    /// Each sample's indicators over its sensitivity. A plain sum would be ruled by the one or two largest samples.
    pub(super) shares: Vec<Indicator>,
    pub(super) sensitivity: f64,
    /// What rounding may leave in the quantity.
    rounding: f64,
}

/// `None` if the mesh exceeds what the request allows. Each goal's errors count with its weight.
pub(crate) fn estimate(
    builder: &LevelBuilder,
    mesh: &Mesh,
    request: Request,
    weights: &[f64],
    parallelism: Parallelism,
) -> Result<Option<Estimate>, Fault> {
    let draws = builder.draws().with_tails(builder.tails());
    let own = || {
        let Some(solver) = Solver::new(builder, mesh.clone(), request, parallelism)? else { return Ok(None) };
        let mut values = vec![0.0; draws.rows * weights.len()];
        solver.evaluate(draws, &mut values)?;
        Ok::<_, Fault>(Some((solver, values)))
    };
    let raised = || Solver::new(builder, mesh.raised(), Request { max_unknowns: usize::MAX, ..request }, parallelism);
    let (raised, own) = parallelism.join(raised, own);
    let Some((raised, (solver, values))) = raised?.zip(own?) else { return Ok(None) };

    let elimination = raised.system.elimination();
    let set = match elimination.factor_bytes() * MOST_LANES {
        _ if draws.is_deterministic() => InstructionSet::SCALAR,
        ..LARGE_FACTOR => InstructionSet::best(),
        _ => InstructionSet::at_most(request.limits.lanes),
    };
    let solve =
        |batch| raised.with_solution(set, batch, |solution| contributions(builder, &raised, set, batch, solution));
    let (parts, hidden) = parallelism
        .join(|| parallelism.try_map(draws.chunks(set.lanes()).collect(), solve), || hidden_errors(builder, &raised));
    let (parts, hidden) = (parts?, hidden?);

    let rows = draws.rows as f64;
    let mut goals = Vec::new();
    let mut indicators = vec![Indicator::default(); mesh.cells().len()];
    for (goal, &weight) in weights.iter().enumerate() {
        let sensitivity = parts.iter().map(|(_, of_goals)| of_goals[goal].sensitivity).sum::<f64>() / rows;
        let mut cells = vec![Indicator::default(); mesh.cells().len()];
        for (_, of_goals) in &parts {
            cells.iter_mut().zip(&of_goals[goal].shares).for_each(|(sum, share)| sum.add(sensitivity / rows, share));
        }
        for (own, &cell) in cells.iter_mut().zip(mesh.cells()) {
            own.set_singularities(builder.singularities().along_axes(cell));
        }
        let at_poles = add_unresolved(&raised, goal, &hidden, &mut cells);
        indicators.iter_mut().zip(&cells).for_each(|(sum, own)| sum.add(weight, own));

        let of_goal = |values: &[f64]| values[goal..].iter().step_by(weights.len()).copied().collect::<Vec<_>>();
        let better: Vec<f64> = parts.iter().flat_map(|(values, _)| of_goal(values)).collect();
        let gains = || better.iter().zip(of_goal(&values)).map(|(better, own)| (better - own) / rows);
        let indicated: f64 = cells.iter().zip(mesh.cells()).map(|(own, cell)| own.error(cell.degree)).sum();
        let saturated = cells.iter().zip(mesh.cells()).map(|(own, cell)| own.saturated_error(cell.degree, SATURATION));
        let saturation = (saturated.sum::<f64>() / indicated).max(SATURATION);
        let magnitude = (LEAST_SHARE * indicated).max(saturation * gains().map(f64::abs).sum::<f64>());
        let rounding = parts.iter().map(|(_, of_goals)| of_goals[goal].rounding).sum::<f64>() / rows;
        let of_data: f64 = cells.iter().flat_map(|own| own.unresolved).sum();
        let size = better.iter().map(|value| value.abs()).sum::<f64>() / rows;
        if !request.is_stationary && needs_stationary(rounding, LEAST_SHARE * indicated + of_data, size) {
            drop((raised, solver));
            return estimate(builder, mesh, Request { is_stationary: true, ..request }, weights, parallelism);
        }
        let rounding = rounding + at_poles;
        let left_out: f64 =
            cells.iter().enumerate().map(|(cell, own)| solver.conductivity.left_out(cell) * own.coupling).sum();
        let unresolved = of_data + left_out;
        if !(magnitude + unresolved + rounding).is_finite() {
            return Err(raised.overflow(draws));
        }
        let error = ErrorEstimate::new(gains().sum(), magnitude.max(rounding), unresolved);
        let error = error.with_least(magnitude).with_rounding(rounding);
        let floor = rounding + NEGLIGIBLE_SHARE * left_out;
        goals.push(Goal {
            value: better.iter().sum::<f64>() / rows,
            error,
            floor,
            of_mesh: indicated + of_data,
            sensitivity,
        });
    }
    let [operations, bytes] = raised.demands();
    Ok(Some(Estimate { solver, is_stationary: request.is_stationary, operations, bytes, goals, indicators }))
}

/// A row of quantities for each sample, and what they add for each goal.
pub(super) fn contributions(
    builder: &LevelBuilder,
    raised: &Solver,
    set: InstructionSet,
    batch: Batch,
    solution: &Solution,
) -> (Vec<f64>, Vec<Contribution>) {
    let lanes = set.lanes();
    let variables: Vec<&[f64]> = solution.variables.chunks_exact(lanes * raised.space().rows().variables()).collect();
    let loss = (!solution.rounding.is_empty()).then(|| raised.loss(set, solution));
    let mut centre = vec![0.0; lanes];
    let of_goal = |(goal, kind): (usize, &LocatedGoal)| {
        // An average is exact for constants, so only the distance from it counts.
        for (centre, schur) in centre.iter_mut().zip(&solution.schur[goal * lanes..]) {
            *centre = if let LocatedGoal::Average(_) = kind { -schur - builder.equation.datum.value } else { 0.0 };
        }
        let pair = Pair { a: &solution.conductivity, variables: [variables[0], variables[1 + goal]], centre: &centre };
        let mut sum = Contribution {
            shares: vec![Indicator::default(); raised.space().count()],
            sensitivity: 0.0,
            rounding: 0.0,
        };
        for (lane, cells) in fem_hp::indicators(set, raised.space(), pair)[..batch.rows].iter().enumerate() {
            let plain: f64 = cells.iter().map(|cell| cell.rounding).sum();
            let rounding = loss.map_or(plain, |loss| {
                solution.rounding[goal * lanes + lane] + second_order(&builder.equation, goal, plain, loss)
            });
            // The solution can vanish while the Dirichlet values hide something.
            let size = |cell: &Indicator| cell.coupling + cell.unresolved.iter().sum::<f64>();
            let sensitivity = rounding + cells.iter().map(size).sum::<f64>();
            sum.rounding += rounding;
            let inverse = Some(1.0 / sensitivity).filter(|inverse| inverse.is_finite()).unwrap_or(0.0);
            sum.shares.iter_mut().zip(cells).for_each(|(share, cell)| share.add(inverse, cell));
            sum.sensitivity += sensitivity;
        }
        sum
    };
    let of_goals = builder.equation.goals.all.iter().enumerate().map(of_goal).collect();
    let mut values = vec![0.0; batch.rows * raised.quantities()];
    write_quantities(&solution.schur, lanes, &mut values);
    (values, of_goals)
}

fn hidden_errors(builder: &LevelBuilder, raised: &Solver) -> Result<Vec<Hidden>, Fault> {
    let error = |(cell, &unit): (usize, &usize)| hidden_error(&builder.equation, raised.space(), cell, unit);
    raised.conductivity.units.iter().enumerate().map(error).collect()
}

/// Adds what the cells miss of the conductivity, the load and the goal's weight. Returns what any mesh would miss
/// within rounding of their poles.
fn add_unresolved(raised: &Solver, goal: usize, hidden: &[Hidden], cells: &mut [Indicator]) -> f64 {
    let mut at_poles = 0.0;
    cells
        .iter_mut()
        .zip(hidden)
        .for_each(|(own, hidden)| own.add_unresolved(hidden.error * own.coupling, hidden.variations));
    // The load is applied to the dual solution, and the goal to the primal one.
    for (functional, solution) in [(&raised.functionals.load, 1), (&raised.functionals.goals[goal], 0)] {
        let size = |error: &QuadratureError, cell: &Indicator| error.fixed + error.per_value * cell.sizes[solution];
        for error in &functional.errors {
            let own = &mut cells[error.cell];
            own.add_unresolved(size(error, own), raised.space().variations(error.cell, &functional.values));
        }
        at_poles += functional.at_poles.iter().map(|error| size(error, &cells[error.cell])).sum::<f64>();
    }
    at_poles
}
