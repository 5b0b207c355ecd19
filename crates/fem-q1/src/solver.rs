//! A discretisation and a field, solved for batches of samples.

use std::sync::Arc;

use lane_solve::{Failure, InstructionSet, MOST_LANES, Workspace};
use problem::Fault;
use resources::{Buffer, Resources};

use crate::care::Care;
use crate::discretisation::Discretisation;
use crate::field::{Batch, ConductivityStream, FieldSampler};
use crate::footprint;

/// The most that `|log a|` may be.
pub(crate) const LARGEST_LOG: f64 = 600.0;

/// Where `log a` spans more than this, a good conductor that floats in a poor one can round the poor one's terms away.
const SAFE_CONTRAST: f64 = 23.0;

/// Large levels take at most this many lanes. They wait for memory, so eight would gain little for twice the room.
const NARROW_LANES: usize = 4;

/// The cells from which a level is large, for error estimates and for plain solves.
const LARGE_FOR_ESTIMATES: usize = 15_000;
const LARGE_FOR_SOLVES: usize = 400_000;

/// The primal and all dual solutions of one sample per lane, with the lanes interleaved.
pub(crate) struct Solution<'a> {
    /// At each quadrature point.
    pub(crate) conductivity: Buffer<'a, f64>,
    /// The variables of `u − datum`, and then those of each goal's dual solution.
    pub(crate) variables: Buffer<'a, f64>,
    /// `−Q` for each goal.
    pub(crate) schur: Buffer<'a, f64>,
    /// For each goal, what rounding may leave in the stationary form's sums. Empty if that was not taken.
    pub(crate) rounding: Vec<f64>,
}

/// Writes a row of quantities for each of the first few lanes.
pub(crate) fn write_quantities(schur: &[f64], lanes: usize, outputs: &mut [f64]) {
    for (lane, row) in outputs.chunks_mut(schur.len() / lanes).enumerate() {
        // Unlike a plain minus, this never gives −0.
        row.iter_mut().enumerate().for_each(|(goal, output)| *output = 0.0 - schur[goal * lanes + lane]);
    }
}

#[derive(Clone)]
pub(crate) struct SampleSolver {
    pub(crate) discretisation: Arc<Discretisation>,
    pub(crate) field: Arc<dyn FieldSampler>,
    pub(crate) resources: Resources,
    pub(crate) care: Care,
}

impl SampleSolver {
    /// One that takes no special care.
    pub(crate) fn new(
        discretisation: Arc<Discretisation>,
        field: Arc<dyn FieldSampler>,
        resources: &Resources,
    ) -> Self {
        Self { discretisation, field, resources: resources.clone(), care: Care::default() }
    }

    pub(crate) fn with_care(&self, care: Care) -> Self {
        Self { care, ..self.clone() }
    }

    pub(crate) fn quantities(&self) -> usize {
        self.discretisation.equation.quantities()
    }

    /// About the nanoseconds that one sample takes without special care.
    pub(crate) fn work(&self) -> f64 {
        self.discretisation.solver.work() + self.field.work()
    }

    /// The instruction set for [`evaluate`](Self::evaluate).
    pub(crate) fn set_for_values(&self, batch: Batch) -> InstructionSet {
        self.instruction_set(batch, LARGE_FOR_SOLVES)
    }

    /// The instruction set to estimate errors with.
    pub(crate) fn set_for_errors(&self, batch: Batch) -> InstructionSet {
        self.instruction_set(batch, LARGE_FOR_ESTIMATES)
    }

    fn instruction_set(&self, batch: Batch, large: usize) -> InstructionSet {
        match self.discretisation.mesh.cells().len() {
            _ if batch.is_deterministic() => InstructionSet::SCALAR,
            cells if cells < large => InstructionSet::best(),
            _ => InstructionSet::at_most(NARROW_LANES),
        }
    }

    /// Waits until there is memory to solve on these lanes, and lends it to `work`.
    pub(crate) fn with_workspace<R>(&self, set: InstructionSet, work: impl FnOnce(Workspace) -> R) -> R {
        let Discretisation { mesh, solver, .. } = &*self.discretisation;
        let all_lanes = footprint::scratch_per_cell(mesh.dimension(), self.quantities()) * mesh.cells().len() as f64;
        let per_lane = all_lanes / MOST_LANES as f64 + solver.factor_bytes() as f64;
        let _reservation = self.resources.memory().reserve(per_lane * set.lanes() as f64);
        self.resources.with_scratch(|scratch| work(Workspace { set, scratch }))
    }

    /// Writes a row of quantities for each sample.
    pub(crate) fn evaluate(&self, set: InstructionSet, batch: Batch, outputs: &mut [f64]) -> Result<(), Fault> {
        let Discretisation { solver, reduction, .. } = &*self.discretisation;
        let lanes = set.lanes();
        if self.care.is_stationary {
            return batch.chunks(lanes).zip(outputs.chunks_mut(lanes * self.quantities())).try_for_each(
                |(batch, outputs)| {
                    self.with_workspace(set, |workspace| {
                        self.solve(workspace, batch, *reduction)
                            .map(|solution| write_quantities(&solution.schur, lanes, outputs))
                    })
                },
            );
        }
        let reduction = reduction * self.care.tightening();
        let batches = batch.leading(self.field.inputs()).chunks(lanes);
        self.with_workspace(set, |workspace| {
            let mut schur = workspace.scratch.take(lanes * self.quantities());
            let mut stream = self.field.stream(workspace);
            for (batch, outputs) in batches.zip(outputs.chunks_mut(schur.len())) {
                stream.start(batch);
                let outcome = solver.schur_complement(workspace, &mut |out| stream.next(out), reduction, &mut schur);
                self.check(workspace, &mut *stream, outcome)?;
                write_quantities(&schur, lanes, outputs);
            }
            Ok(())
        })
    }

    /// Solves at most one sample per lane. Its care may lower the `reduction` further.
    pub(crate) fn solve<'a>(
        &self,
        workspace: Workspace<'a>,
        batch: Batch,
        reduction: f64,
    ) -> Result<Solution<'a>, Fault> {
        let Discretisation { solver, space, .. } = &*self.discretisation;
        let lanes = workspace.set.lanes();
        let mut stream = self.field.stream(workspace);
        stream.start(batch.leading(self.field.inputs()));
        let conductivity = solver.read_all(workspace, &mut |out| stream.next(out));
        let mut schur = workspace.scratch.take(lanes * self.quantities());
        let mut variables = workspace.scratch.take(lanes * space.borders() * space.variables());
        let outcome = (solver.factorise(workspace, &conductivity)).and_then(|mut factors| {
            factors.solve_borders(reduction * self.care.tightening(), &mut schur, &mut variables)
        });
        self.check(workspace, &mut *stream, outcome)?;
        let mut rounding = Vec::new();
        if self.care.is_stationary {
            rounding = self.discretisation.correct(workspace.set, &conductivity, &variables, &mut schur)?;
        }
        Ok(Solution { conductivity, variables, schur, rounding })
    }

    /// Turns the outcome of a solve, which has read `stream` to its end, into a fault that names its cause.
    fn check(
        &self,
        workspace: Workspace,
        stream: &mut dyn ConductivityStream,
        outcome: Result<(), Failure>,
    ) -> Result<(), Fault> {
        let [low, high] = stream.log_range();
        if low.abs().max(high.abs()) > LARGEST_LOG {
            return Err(failed_sample(None, [low, high]));
        }
        let audit = |()| self.discretisation.solver.audit(workspace, &mut |out| stream.next(out));
        let outcome = if high - low > SAFE_CONTRAST { outcome.and_then(audit) } else { outcome };
        outcome.map_err(|failure| failed_sample(Some(failure), [low, high]))
    }
}

/// The fault of a sample that has no result, given the least and the greatest `log a` in its batch.
pub(crate) fn failed_sample(failure: Option<Failure>, [low, high]: [f64; 2]) -> Fault {
    let cause = failure.map_or("the conductivity overflowed".to_owned(), |failure| failure.to_string());
    if failure == Some(Failure::Indefinite) && high - low < SAFE_CONTRAST {
        let help = "raise a Robin `conductance` that is below about 1e-11 times a over the domain's size, or prescribe \
                    u somewhere; cells that are stretched a million times do the same harm";
        return Fault::new("boundary", format!("a sample failed: {cause}, as the boundary holds u too weakly"), help);
    }
    let help = match failure {
        Some(Failure::NotFinite) => "choose units in which the sources, the boundary values and a are nearer to 1",
        Some(Failure::Stalled) => "lower the contrast in a, or use a mesh whose cells are less stretched",
        _ => "`mean` and `variance` are those of log a, not of a; double precision holds contrasts up to about exp(30)",
    };
    Fault::new("field", format!("a sample failed: {cause}, with log a between {low:.1} and {high:.1}"), help)
}
