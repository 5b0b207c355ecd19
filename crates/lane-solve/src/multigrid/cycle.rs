//! The preconditioner: one symmetric V-cycle.

use resources::{Buffer, Scratch};

use super::assembly::{Assembled, Values, assemble};
use super::plan::Multigrid;
use super::precision::{Both, Precision, Wide};
use crate::coefficients::{Coefficients, replay};
use crate::failure::Failure;
use crate::lanes::{Lanes, lanes_of};

/// One batch's matrix on a grid, and the cycle's vectors there.
pub(super) struct Grid<'a, P: Precision> {
    pub(super) values: Values<'a, P>,
    pub(super) b: Buffer<'a, P::Pair>,
    pub(super) x: Buffer<'a, P::Pair>,
    residual: Buffer<'a, P::Pair>,
}

pub(super) struct Cycle<'a, P: Precision> {
    pub(super) precision: P,
    plan: &'a Multigrid,
    /// Finest first.
    pub(super) grids: Vec<Grid<'a, P>>,
    /// The grids hold the matrices times this, which brings their entries near 1.
    pub(super) scale: Wide<P>,
    /// About the ratio of the greatest coefficient to the least.
    pub(super) contrast: Wide<P>,
    factor: Buffer<'a, Wide<P>>,
    /// The right-hand sides or the solutions on the grid that is eliminated.
    bottom: Buffer<'a, P::Pair>,
    /// Room to solve for them in double precision.
    wide_bottom: Buffer<'a, Both<P>>,
}

impl<'a, P: Precision> Cycle<'a, P> {
    pub(super) fn assemble(
        p: P,
        scratch: &'a Scratch,
        plan: &'a Multigrid,
        source: &mut Coefficients,
    ) -> Result<Self, Failure> {
        let s = p.simd();
        let Assembled { grids, scale, contrast, bottom: coefficients } = assemble(p, scratch, plan, source);
        let grid = |values: Values<'a, P>| {
            let [b, x, residual] = [(); 3].map(|()| scratch.take(values.matrix.pattern.unknowns()));
            Grid { values, b, x, residual }
        };
        let grids = grids.into_iter().map(grid).collect();
        let mut factor = scratch.take(plan.coarsest.as_ref().map_or(0, |direct| direct.factor_len));
        if let Some(direct) = &plan.coarsest {
            direct.eliminate(s, scratch, &mut replay(lanes_of(&coefficients)), &mut [], Some(&mut factor))?;
            // Single precision is not trusted with a contrast that could fail this.
            if !P::IS_SINGLE {
                direct.audit(s, scratch, lanes_of(&coefficients), &factor)?;
            }
        }
        let unknowns = plan.coarsest.as_ref().map_or(0, |direct| direct.unknowns);
        let bottom = scratch.take(unknowns);
        let wide_bottom = scratch.take(unknowns);
        Ok(Self { precision: p, plan, grids, scale, contrast, factor, bottom, wide_bottom })
    }

    /// The first half of `x ← B b` on the finest grid, with `B ≈ A⁻¹`. Returns `b₀ · B b₀`, `b₁ · B b₁` and `b₀ · B b₁`.
    /// With a `step`, that times the old `x` is first taken from `b`.
    pub(super) fn descend(&mut self, step: Option<Both<P>>) -> [Wide<P>; 3] {
        let p = self.precision;
        let s = self.precision.simd();
        s.vectorized(
            #[inline(always)]
            || {
                let mut products = [s.zero(); 3];
                let mut narrow = None;
                if let Some(step) = step {
                    narrow = Some(p.narrow_both(step));
                }
                for index in 0..self.grids.len() {
                    let [Grid { values, b, x, residual }, coarser @ ..] = &mut self.grids[index..] else { break };
                    let own = values.edges(p).sweep_forward(narrow.take(), b, x, residual);
                    let [first, second] = p.widen_both(own[0]);
                    let [_, mixed] = p.widen_both(own[1]);
                    products = [s.add(products[0], first), s.add(products[1], second), s.add(products[2], mixed)];
                    if let Some(transfer) = self.plan.transfers.get(index) {
                        transfer.restrict(
                            p,
                            residual,
                            coarser.first_mut().map_or(&mut self.bottom, |grid| &mut grid.b),
                        );
                    }
                }
                if let Some(direct) = &self.plan.coarsest {
                    let narrow = &mut *self.bottom;
                    let wide = &mut *self.wide_bottom;
                    let unscale = s.div(s.splat(1.0), self.scale);
                    for (wide, b) in wide.iter_mut().zip(&*narrow) {
                        let b = p.widen_both(*b);
                        *wide = [s.mul(b[0], unscale), s.mul(b[1], unscale)];
                    }
                    direct.substitute_forward(s, &self.factor, wide);
                    direct.substitute_back(s, &self.factor, wide);
                    for (x, b) in wide.iter().zip(narrow) {
                        let [first, second] = p.widen_both(*b);
                        let [p0, p1, p2] = products;
                        products = [s.fma(first, x[0], p0), s.fma(second, x[1], p1), s.fma(first, x[1], p2)];
                        *b = p.narrow_both(*x);
                    }
                }
                products
            },
        )
    }

    /// The second half of `x ← B b`, after [`descend`](Self::descend).
    pub(super) fn ascend(&mut self) {
        let p = self.precision;
        p.simd().vectorized(
            #[inline(always)]
            || {
                for index in (0..self.grids.len()).rev() {
                    let [Grid { values, b, x, residual }, coarser @ ..] = &mut self.grids[index..] else { break };
                    if let Some(transfer) = self.plan.transfers.get(index) {
                        transfer.prolong(p, coarser.first().map_or(&self.bottom, |grid| &grid.x), x);
                    }
                    residual.fill(p.zero());
                    values.edges(p).sweep_backward(b, x, residual);
                }
            },
        );
    }
}
