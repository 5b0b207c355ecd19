//! The equation and the field on one mesh of a higher degree, solved for batches of samples.

use fem::{Form, Stiffness};
use fem_hp::{Mesh, Space};
use lane_solve::{Failure, InstructionSet, Limits, Workspace};
use problem::Fault;
use resources::{Buffer, Parallelism, Resources, Scratch};

use super::conductivity::{Conductivity, Draw};
use crate::builder::LevelBuilder;
use crate::care::STATIONARY_WORK;
use crate::field::Batch;
use crate::solver::{LARGEST_LOG, failed_sample, write_quantities};
use crate::stationary::Stationary;
use crate::terms::Functionals;

/// A field's tables or lattices take about this many bytes for each product of a draw.
const BYTES_PER_PRODUCT: f64 = 8.0;

/// What a solver is planned for.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// The relative error that the field may leave in the conductivity.
    pub(crate) accuracy: f64,
    pub(crate) max_unknowns: usize,
    pub(crate) limits: Limits,
    /// Whether the quantities come from the [stationary form](crate::stationary).
    pub(crate) is_stationary: bool,
}

pub(crate) struct Solver {
    pub(super) system: fem_hp::Solver,
    pub(super) conductivity: Conductivity,
    pub(super) functionals: Functionals,
    forms: Vec<Form>,
    stationary: Option<Stationary>,
    resources: Resources,
}

/// The primal and all dual solutions of one sample per lane, with the lanes interleaved.
pub(super) struct Solution<'a> {
    pub(super) conductivity: Buffer<'a, f64>,
    /// The variables of `u − datum`, and then those of each goal's dual solution.
    pub(super) variables: Buffer<'a, f64>,
    /// `−Q` for each goal.
    pub(super) schur: Buffer<'a, f64>,
    /// For each goal, what rounding may leave in the stationary form's sums. Empty if that was not taken.
    pub(super) rounding: Vec<f64>,
}

impl Request {
    /// Without any limits.
    pub(crate) fn unlimited(accuracy: f64, is_stationary: bool) -> Self {
        Self { accuracy, max_unknowns: usize::MAX, limits: Limits::NONE, is_stationary }
    }
}

impl Solver {
    /// `None` if it would exceed what the request allows.
    pub(crate) fn new(
        builder: &LevelBuilder,
        mesh: Mesh,
        request: Request,
        parallelism: Parallelism,
    ) -> Result<Option<Self>, Fault> {
        let equation = &builder.equation;
        let dirichlet = equation.terms.dirichlet.measured_from(equation.datum, equation.dimension(), equation.volume);
        let space = Space::new(mesh, 1 + equation.quantities(), &dirichlet)?;
        if space.rows().unknowns() > request.max_unknowns {
            return Ok(None);
        }
        let forms = equation.forms(&space, &Stiffness::default())?;
        let functionals = equation.functionals(&space, space.rows().dofs())?;
        let fixed = forms.iter().flat_map(|form| match form {
            // These elements are made for it.
            Form::Stiffness(_) => &[][..],
            Form::Fixed(matrices) => matrices,
        });
        let Some(system) = fem_hp::Solver::new(space, fixed, functionals.iter(), request.limits) else {
            return Ok(None);
        };
        let stationary = || Stationary::new(equation, system.space(), system.space().rows());
        let stationary = request.is_stationary.then(stationary).transpose()?;
        let most_products = request.limits.operations.min(request.limits.bytes / BYTES_PER_PRODUCT);
        let conductivity = Conductivity::new(builder, system.space(), request.accuracy, most_products, parallelism)?;
        Ok(conductivity.map(|conductivity| Self {
            system,
            conductivity,
            functionals,
            forms,
            stationary,
            resources: builder.resources.clone(),
        }))
    }

    /// The vector operations and the bytes that limits are held against: the greater of the elimination's and the field's.
    pub(super) fn demands(&self) -> [f64; 2] {
        let elimination = self.system.elimination();
        let products = self.conductivity.products();
        [elimination.operations().max(products), elimination.bytes().max(BYTES_PER_PRODUCT * products)]
    }

    pub(super) fn space(&self) -> &Space {
        self.system.space()
    }

    pub(crate) fn unknowns(&self) -> usize {
        self.space().rows().unknowns()
    }

    pub(crate) fn quantities(&self) -> usize {
        self.functionals.goals.len()
    }

    /// About the nanoseconds that one sample takes.
    pub(crate) fn work(&self) -> f64 {
        self.system.work() * if self.stationary.is_some() { STATIONARY_WORK } else { 1.0 } + self.conductivity.work()
    }

    /// The additions and multiplications that one sample takes.
    pub(crate) fn flops(&self) -> f64 {
        self.system.flops() + self.conductivity.flops()
    }

    /// Writes a row of quantities for each sample.
    pub(crate) fn evaluate(&self, batch: Batch, outputs: &mut [f64]) -> Result<(), Fault> {
        let set = if batch.is_deterministic() { InstructionSet::SCALAR } else { InstructionSet::best() };
        if self.stationary.is_some() {
            let mut batches = batch.chunks(set.lanes()).zip(outputs.chunks_mut(set.lanes() * self.quantities()));
            return batches.try_for_each(|(batch, outputs)| {
                self.with_solution(set, batch, |solution| write_quantities(&solution.schur, set.lanes(), outputs))
            });
        }
        self.resources.with_scratch(|scratch| {
            let workspace = Workspace { set, scratch };
            let mut schur = scratch.take(set.lanes() * self.quantities());
            for (batch, outputs) in batch.chunks(set.lanes()).zip(outputs.chunks_mut(schur.len())) {
                let Draw { values, range } = self.conductivity.draw(workspace, batch);
                check(range, || self.system.schur_complement(workspace, &values, &mut schur))?;
                write_quantities(&schur, set.lanes(), outputs);
            }
            Ok(())
        })
    }

    /// The fault of samples whose errors are not finite.
    pub(super) fn overflow(&self, batch: Batch) -> Fault {
        let range = self.resources.with_scratch(|scratch| {
            self.conductivity.draw(Workspace { set: InstructionSet::best(), scratch }, batch).range
        });
        failed_sample(Some(Failure::NotFinite), range)
    }

    /// Waits until there is memory for a factor on these lanes, solves at most one sample per lane, and lends the solution.
    pub(super) fn with_solution<R>(
        &self,
        set: InstructionSet,
        batch: Batch,
        work: impl FnOnce(&Solution) -> R,
    ) -> Result<R, Fault> {
        let rows = self.space().rows();
        let bytes = self.system.elimination().factor_bytes() * set.lanes();
        let _reservation = self.resources.memory().reserve(bytes as f64);
        self.resources.with_scratch(|scratch| {
            let workspace = Workspace { set, scratch };
            let Draw { values, range } = self.conductivity.draw(workspace, batch);
            let mut schur = scratch.take(set.lanes() * self.quantities());
            let mut variables = scratch.take(set.lanes() * rows.borders() * rows.variables());
            check(range, || self.system.solve(workspace, &values, &mut schur, &mut variables))?;
            let conduction = |_, pair: [&[f64]; 2]| self.system.conduction(workspace, &values, pair);
            let correct = |form: &Stationary| form.correct(rows, &self.forms, &conduction, &variables, &mut schur);
            let rounding = self.stationary.as_ref().map(correct).unwrap_or_default();
            Ok(work(&Solution { conductivity: values, variables, schur, rounding }))
        })
    }

    /// How many times ε the relative error of a pivot can be, in any lane of a solution.
    pub(super) fn loss(&self, set: InstructionSet, solution: &Solution) -> f64 {
        let loss = |scratch: &Scratch| self.system.loss(Workspace { set, scratch }, &solution.conductivity);
        self.resources.with_scratch(loss).unwrap_or(f64::INFINITY)
    }
}

/// Solves, unless `log a` has a range that overflows, and names the cause of a failure.
fn check(range: [f64; 2], solve: impl FnOnce() -> Result<(), Failure>) -> Result<(), Fault> {
    if range[0].abs().max(range[1].abs()) > LARGEST_LOG {
        return Err(failed_sample(None, range));
    }
    solve().map_err(|failure| failed_sample(Some(failure), range))
}
