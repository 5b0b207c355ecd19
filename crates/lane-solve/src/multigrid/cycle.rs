//! The preconditioner: one symmetric V-cycle.

use pulp::Simd;

use super::Multigrid;
use super::matrix::Pair;
use crate::{Buffer, Failure, Lanes, Source, replay};

/// One batch's matrices on all grids, and the vectors of a cycle.
pub(super) struct Cycle<'a, S: Simd> {
    plan: &'a Multigrid,
    pub(super) values: Vec<Buffer<S::f64s>>,
    factor: Buffer<S::f64s>,
    vectors: Buffer<Pair<S>>,
}

impl<'a, S: Simd> Cycle<'a, S> {
    pub(super) fn assemble(s: S, plan: &'a Multigrid, source: &mut Source<S::f64s>) -> Result<Self, Failure> {
        let (mut values, mut coefficients) = (Vec::with_capacity(plan.matrices.len()), Buffer::take(0));
        for (grid, matrix) in plan.matrices.iter().enumerate() {
            let points = matrix.elements.points;
            let transfer = plan.transfers.get(grid);
            let count = |merged: &[bool]| merged.iter().map(|&merged| if merged { 1 } else { points }).sum();
            let mut coarse = Buffer::take(transfer.map_or(0, |transfer| count(&transfer.merged)));
            {
                let (mut known, mut done) = (replay(&coefficients), (0, 0));
                values.push(matrix.assemble(s, &mut |out| {
                    let written = if grid == 0 { source(out) } else { known(out) };
                    if let Some(transfer) = transfer {
                        transfer.coarsen(s, points, &out[..written], &mut coarse, &mut done);
                    }
                    written
                }));
            }
            coefficients = coarse;
        }
        let mut factor = Buffer::take(plan.coarsest.as_ref().map_or(0, |direct| direct.factor_len));
        if let Some(direct) = &plan.coarsest {
            direct.eliminate(s, &mut replay(&coefficients), &mut [], Some(&mut factor))?;
            direct.audit(s, &coefficients, &factor)?;
        }
        let vectors = (0..plan.matrices.len()).map(|grid| plan.unknowns(grid) + 2 * plan.unknowns(grid + 1)).sum();
        Ok(Self { plan, values, factor, vectors: Buffer::take(vectors) })
    }

    /// `x ≈ A⁻¹ b`. Returns `b · x`.
    pub(super) fn apply(&mut self, s: S, b: &[Pair<S>], x: &mut [Pair<S>]) -> Pair<S> {
        descend(s, (self.plan, &self.values, &self.factor), 0, b, x, &mut self.vectors)
    }
}

type Matrices<'a, V> = (&'a Multigrid, &'a [Buffer<V>], &'a [V]);

fn descend<S: Simd>(
    s: S,
    all: Matrices<S::f64s>,
    grid: usize,
    b: &[Pair<S>],
    x: &mut [Pair<S>],
    spare: &mut [Pair<S>],
) -> Pair<S> {
    let (plan, values, factor) = all;
    let Some(matrix) = plan.matrices.get(grid) else {
        if let Some(direct) = &plan.coarsest {
            x.copy_from_slice(b);
            direct.substitute_forward(s, factor, x);
            direct.substitute_back(s, factor, x);
        }
        return [s.zero(); 2];
    };
    let (residual, spare) = spare.split_at_mut(matrix.unknowns);
    let (coarse_b, spare) = spare.split_at_mut(plan.unknowns(grid + 1));
    let (coarse_x, spare) = spare.split_at_mut(coarse_b.len());
    s.kernel(
        #[inline(always)]
        || {
            matrix.sweep_forward(s, &values[grid], b, x, residual);
            if let Some(transfer) = plan.transfers.get(grid) {
                transfer.restrict(s, residual, coarse_b);
                descend(s, all, grid + 1, coarse_b, coarse_x, spare);
                transfer.prolong(s, coarse_x, x);
            }
            residual.fill([s.zero(); 2]);
            matrix.sweep_backward(s, &values[grid], b, x, residual)
        },
    )
}
