//! Solving one sample per lane, with the errors of its quantities.

use fem::Element;
use lane_solve::{Failure, InstructionSet, Lanes, Simd, lanes_of, vectors_of, vectors_of_mut, with_lanes};
use mesh_adapt::ErrorLaw;
use problem::Fault;
use sampler::{ErrorEstimate, SampleErrors};

use super::estimator::{CellErrors, Estimator};
use crate::discretisation::Discretisation;
use crate::field::Batch;
use crate::solver::{SampleSolver, failed_sample, write_quantities};
use crate::stationary::second_order;

/// The errors of one goal in some samples.
pub(crate) struct GoalErrors<'a> {
    /// For each sample, the sums over the cells.
    pub(crate) totals: Vec<ErrorEstimate>,
    /// For each sample, `‖u‖ ‖z‖` if multigrid has solved for them.
    pub(crate) norms: &'a [f64],
    /// The size of the whole error in each cell, with the lanes interleaved.
    pub(crate) cells: &'a [f64],
}

/// Returns a row of quantities for each sample, and hands the errors of each of the first few `goals` to `visit`.
pub(crate) fn solve_with_errors(
    solver: &SampleSolver,
    set: InstructionSet,
    batch: Batch,
    goals: usize,
    visit: &mut dyn FnMut(GoalErrors),
) -> Result<Vec<f64>, Fault> {
    solver.with_workspace(set, |workspace| {
        let solution = solver.solve(workspace, batch, solver.discretisation.reduction)?;
        let loss =
            solver.care.is_stationary.then(|| solver.discretisation.solver.loss(workspace, &solution.conductivity));
        let are_finite = with_lanes!(set, |s| {
            let estimator = Estimator::new(s, workspace.scratch, solver, &solution);
            (0..goals).all(|goal| {
                let mut errors = estimator.errors(goal);
                let Some(mut totals) = sum_cells(s, &mut errors) else { return false };
                totals.truncate(batch.rows);
                for (lane, (total, &plain)) in totals.iter_mut().zip(&errors.rounding).enumerate() {
                    let left = |loss| second_order(&solver.discretisation.equation, goal, plain, loss);
                    let stationary = |loss| solution.rounding[goal * set.lanes() + lane] + left(loss);
                    let rounding = loss.map_or(plain, |loss| stationary(loss.unwrap_or(f64::INFINITY)));
                    *total = total.with_rounding(rounding + errors.at_poles[lane]);
                }
                visit(GoalErrors { totals, norms: &errors.norms[..batch.rows], cells: &errors.signed });
                true
            })
        });
        if !are_finite {
            let logs = solution.conductivity.iter().map(|a| a.ln());
            let range = [logs.clone().fold(f64::MAX, f64::min), logs.fold(f64::MIN, f64::max)];
            return Err(failed_sample(Some(Failure::NotFinite), range));
        }
        let mut values = vec![0.0; batch.rows * solver.quantities()];
        write_quantities(&solution.schur, set.lanes(), &mut values);
        Ok(values)
    })
}

/// The quantities of each sample, and the error in its first one, which selection among the meshes goes by.
pub(crate) fn sample_errors(solver: &SampleSolver, batch: Batch) -> Result<SampleErrors, Fault> {
    let Discretisation { equation, mesh, .. } = &*solver.discretisation;
    let law = ErrorLaw { dimension: mesh.dimension(), order: equation.element.order() };
    let volumes = mesh.volumes();
    let set = solver.set_for_errors(batch);
    let mut all = SampleErrors::new(law.exponent());
    for batch in batch.chunks(set.lanes()) {
        let values = solve_with_errors(solver, set, batch, 1, &mut |errors| {
            for lane in 0..batch.rows {
                let mut cells: Vec<f64> = errors.cells[lane..].iter().step_by(set.lanes()).copied().collect();
                law.raise_to_floor(&mut cells, &volumes, 1.0);
                all.errors.push(cells.iter().sum());
                all.density_norms.push(law.density_norm(&cells));
            }
        })?;
        all.values.extend(values);
    }
    Ok(all)
}

/// The sums in each lane, if all are finite. It leaves the size of each cell's whole error in the place of `signed`.
fn sum_cells<S: Simd>(s: S, errors: &mut CellErrors) -> Option<Vec<ErrorEstimate>> {
    let sums = s.vectorized(
        #[inline(always)]
        || {
            let mut sums = [s.zero(); 3];
            for (error, &unresolved) in
                vectors_of_mut(&mut errors.signed).iter_mut().zip(vectors_of(&errors.unresolved))
            {
                let size = s.abs_f64s(*error);
                sums = [s.add(sums[0], *error), s.add(sums[1], size), s.add(sums[2], unresolved)];
                *error = s.add(size, unresolved);
            }
            for (error, &closure) in vectors_of_mut(&mut errors.signed).iter_mut().zip(vectors_of(&errors.closure)) {
                sums[1] = s.add(sums[1], closure);
                *error = s.add(*error, closure);
            }
            sums
        },
    );
    let of_lane = |lane: usize| {
        let [signed, magnitude, unresolved] = sums.map(|sum| lanes_of(&[sum])[lane]);
        ErrorEstimate::new(signed, magnitude, unresolved)
    };
    lanes_of(&sums).iter().all(|sum| sum.is_finite()).then(|| (0..S::F64_LANES).map(of_lane).collect())
}
