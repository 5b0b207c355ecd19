//! A discretisation and a conductivity, solved for batches of samples.

use std::sync::Arc;

use lane_solve::{Buffer, Failure, InstructionSet, Simd, WithSimd, lanes_of, recording};
use problem::Fault;

use crate::coefficient::{Coefficient, Stream};
use crate::discretisation::Discretisation;
use crate::error::failed_sample;
use crate::memory::{self, Claim};

/// The most that `|log a|` may be.
const LARGEST_LOG: f64 = 600.0;

/// Where `log a` spans more than this, a good conductor that floats in a poor one can round the poor one's terms away.
const SAFE_CONTRAST: f64 = 23.0;

/// From this many cells on, error estimates and plain solves take at most four lanes. They wait for memory, so eight
/// would gain little for twice the room.
const NARROW_ESTIMATES: usize = 15_000;
const NARROW_SOLVES: usize = 400_000;

/// Rows of Gaussian inputs.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub(crate) inputs: &'a [f64],
    pub(crate) rows: usize,
    /// That of the constant term, if each row starts with its input.
    pub(crate) deviation: Option<f64>,
}

impl<'a> Batch<'a> {
    /// One sample without inputs.
    pub(crate) const SINGLE: Self = Self { inputs: &[], rows: 1, deviation: None };

    /// Parts of at most `rows` rows.
    pub(crate) fn chunks(self, rows: usize) -> impl Iterator<Item = Batch<'a>> {
        let width = self.inputs.len() / self.rows.max(1);
        (0..self.rows).step_by(rows).map(move |first| {
            let rows = rows.min(self.rows - first);
            Batch { inputs: &self.inputs[first * width..][..rows * width], rows, ..self }
        })
    }
}

/// The primal and all dual solutions of one sample per lane.
pub(crate) struct Solution<S: Simd> {
    /// At each Gauss point.
    pub(crate) conductivity: Buffer<S::f64s>,
    /// The variables of `u − datum`, and then those of each goal's dual solution.
    pub(crate) variables: Buffer<S::f64s>,
    /// `−Q` for each goal.
    pub(crate) schur: Buffer<S::f64s>,
    _claim: Option<Claim>,
}

#[derive(Clone)]
pub(crate) struct Kernel {
    pub(crate) discretisation: Arc<Discretisation>,
    pub(crate) coefficient: Arc<Coefficient>,
}

impl Kernel {
    pub(crate) fn quantities(&self) -> usize {
        self.discretisation.equation.goals.len()
    }

    /// About the nanoseconds that one sample takes.
    pub(crate) fn work(&self) -> f64 {
        self.discretisation.solver.work() + self.coefficient.work()
    }

    /// The instruction set for [`evaluate`](Self::evaluate).
    pub(crate) fn set_for_values(&self, batch: Batch) -> InstructionSet {
        self.instruction_set(batch, NARROW_SOLVES)
    }

    /// The instruction set to estimate errors with.
    pub(crate) fn set_for_errors(&self, batch: Batch) -> InstructionSet {
        self.instruction_set(batch, NARROW_ESTIMATES)
    }

    /// The widest one, unless all samples are the same or the level has at least `narrow` cells.
    fn instruction_set(&self, batch: Batch, narrow: usize) -> InstructionSet {
        match self.discretisation.mesh.cells().len() {
            _ if batch.inputs.is_empty() => InstructionSet::SCALAR,
            cells if cells < narrow => InstructionSet::best(),
            _ => InstructionSet::at_most(4),
        }
    }

    /// Writes a row of quantities for each sample.
    pub(crate) fn evaluate(&self, set: InstructionSet, batch: Batch, outputs: &mut [f64]) -> Result<(), Fault> {
        struct Job<'a>(&'a Kernel, Batch<'a>, &'a mut [f64]);
        impl WithSimd for Job<'_> {
            type Output = Result<(), Fault>;
            fn with_simd<S: Simd>(self, s: S) -> Self::Output {
                let Job(kernel, batch, outputs) = self;
                let (_claim, quantities) = (kernel.claim(S::F64_LANES), kernel.quantities());
                let (mut schur, reduction) = (Buffer::take(quantities), kernel.discretisation.reduction());
                for (batch, outputs) in batch.chunks(S::F64_LANES).zip(outputs.chunks_mut(S::F64_LANES * quantities)) {
                    let mut stream = kernel.stream(s, batch);
                    let outcome =
                        kernel.discretisation.solver.solve(s, &mut |out| stream.next(out), reduction, &mut schur, None);
                    kernel.check(s, batch, &stream, outcome)?;
                    for (index, output) in outputs.iter_mut().enumerate() {
                        *output = 0.0 - lanes_of(&schur)[index % quantities * S::F64_LANES + index / quantities];
                    }
                }
                Ok(())
            }
        }
        set.run(Job(self, batch, outputs))
    }

    /// Solves at most one sample per lane.
    pub(crate) fn solve<S: Simd>(&self, s: S, batch: Batch, reduction: f64) -> Result<Solution<S>, Fault> {
        let (_claim, space) = (self.claim(S::F64_LANES), &self.discretisation.space);
        let (mut conductivity, mut schur) = (Buffer::take(self.coefficient.points()), Buffer::take(self.quantities()));
        let mut variables = Buffer::take(space.borders * (space.unknowns + space.borders));
        let (mut stream, solver) = (self.stream(s, batch), &self.discretisation.solver);
        let outcome = {
            let mut next = |out: &mut [S::f64s]| stream.next(out);
            solver.solve(s, &mut recording(&mut next, &mut conductivity), reduction, &mut schur, Some(&mut variables))
        };
        self.check(s, batch, &stream, outcome)?;
        Ok(Solution { conductivity, variables, schur, _claim })
    }

    pub(crate) fn stream<S: Simd>(&self, s: S, batch: Batch) -> Stream<'_, S> {
        Stream::new(s, &self.coefficient, batch.inputs, batch.rows, batch.deviation)
    }

    fn claim(&self, lanes: usize) -> Option<Claim> {
        let mesh = &self.discretisation.mesh;
        let per_cell = memory::scratch_per_cell(mesh.dimension(), self.quantities());
        let per_lane = per_cell * mesh.cells().len() as f64 / 8.0 + self.discretisation.solver.factor_bytes() as f64;
        Claim::new(per_lane * lanes as f64)
    }

    /// Turns the outcome of a solve, whose conductivities came from `stream`, into a fault that names its cause.
    fn check<S: Simd>(
        &self,
        s: S,
        batch: Batch,
        stream: &Stream<S>,
        outcome: Result<(), Failure>,
    ) -> Result<(), Fault> {
        let [low, high] = stream.range();
        if low.abs().max(high.abs()) > LARGEST_LOG {
            return Err(failed_sample(None, [low, high]));
        }
        let audit = |()| {
            let mut again = self.stream(s, batch);
            self.discretisation.solver.audit(s, &mut |out| again.next(out))
        };
        let outcome = if high - low > SAFE_CONTRAST { outcome.and_then(audit) } else { outcome };
        outcome.map_err(|failure| failed_sample(Some(failure), [low, high]))
    }
}
