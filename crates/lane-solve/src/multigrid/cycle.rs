//! The preconditioner: one symmetric V-cycle.

use super::Multigrid;
use super::assembly::{Assembled, Values, assemble};
use super::precision::{Both, Precision, Wide};
use crate::{Buffer, Failure, Lanes, Source, replay};

/// One batch's matrix on a grid, and the cycle's vectors there.
pub(super) struct Grid<'a, P: Precision> {
    pub(super) values: Values<'a, P>,
    pub(super) b: Buffer<P::Pair>,
    pub(super) x: Buffer<P::Pair>,
    scratch: Buffer<P::Pair>,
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
    factor: Buffer<Wide<P>>,
    /// The right-hand sides or the solutions on the grid that is eliminated, and room to solve for them.
    bottom: (Buffer<P::Pair>, Buffer<Both<P>>),
}

impl<'a, P: Precision> Cycle<'a, P> {
    pub(super) fn assemble(p: P, plan: &'a Multigrid, source: &mut Source<Wide<P>>) -> Result<Self, Failure> {
        let (s, Assembled { grids, scale, contrast, bottom: coefficients }) = (p.simd(), assemble(p, plan, source));
        let grid = |values: Values<'a, P>| {
            let [b, x, scratch] = [(); 3].map(|()| Buffer::take(values.matrix.pattern.unknowns()));
            Grid { values, b, x, scratch }
        };
        let grids = grids.into_iter().map(grid).collect();
        let mut factor = Buffer::take(plan.coarsest.as_ref().map_or(0, |direct| direct.factor_len));
        if let Some(direct) = &plan.coarsest {
            direct.eliminate(s, &mut replay(&coefficients), &mut [], Some(&mut factor))?;
            // Single precision is not trusted with a contrast that could fail this.
            if !P::IS_SINGLE {
                direct.audit(s, &coefficients, &factor)?;
            }
        }
        let unknowns = plan.coarsest.as_ref().map_or(0, |direct| direct.unknowns);
        let bottom = (Buffer::take(unknowns), Buffer::take(unknowns));
        Ok(Self { precision: p, plan, grids, scale, contrast, factor, bottom })
    }

    /// The first half of `x ← B b` on the finest grid, with `B ≈ A⁻¹`. Returns `b₀ · B b₀`, `b₁ · B b₁` and `b₀ · B b₁`.
    /// With a `step`, that times the old `x` is first taken from `b`.
    pub(super) fn descend(&mut self, step: Option<Both<P>>) -> [Wide<P>; 3] {
        let (p, s) = (self.precision, self.precision.simd());
        s.kernel(
            #[inline(always)]
            || {
                let (mut products, mut narrow) = ([s.zero(); 3], None);
                if let Some(step) = step {
                    narrow = Some(p.narrow_both(step));
                }
                for index in 0..self.grids.len() {
                    let [Grid { values, b, x, scratch }, coarser @ ..] = &mut self.grids[index..] else { break };
                    let own = values.edges(p).sweep_forward(narrow.take(), b, x, scratch);
                    let ([first, second], [_, mixed]) = (p.widen_both(own[0]), p.widen_both(own[1]));
                    products = [s.add(products[0], first), s.add(products[1], second), s.add(products[2], mixed)];
                    if let Some(transfer) = self.plan.transfers.get(index) {
                        transfer.restrict(
                            p,
                            scratch,
                            coarser.first_mut().map_or(&mut self.bottom.0, |grid| &mut grid.b),
                        );
                    }
                }
                if let Some(direct) = &self.plan.coarsest {
                    let (narrow, wide, unscale) =
                        (&mut *self.bottom.0, &mut *self.bottom.1, s.div(s.splat(1.0), self.scale));
                    for (wide, b) in wide.iter_mut().zip(&*narrow) {
                        let b = p.widen_both(*b);
                        *wide = [s.mul(b[0], unscale), s.mul(b[1], unscale)];
                    }
                    direct.substitute_forward(s, &self.factor, wide);
                    direct.substitute_back(s, &self.factor, wide);
                    for (x, b) in wide.iter().zip(narrow) {
                        let ([first, second], [p0, p1, p2]) = (p.widen_both(*b), products);
                        products = [s.fma(first, x[0], p0), s.fma(second, x[1], p1), s.fma(first, x[1], p2)];
                        *b = p.narrow_both(*x);
                    }
                }
                products
            },
        )
    }

    /// The second half.
    pub(super) fn ascend(&mut self) {
        let p = self.precision;
        p.simd().kernel(
            #[inline(always)]
            || {
                for index in (0..self.grids.len()).rev() {
                    let [Grid { values, b, x, scratch }, coarser @ ..] = &mut self.grids[index..] else { break };
                    if let Some(transfer) = self.plan.transfers.get(index) {
                        transfer.prolong(p, coarser.first().map_or(&self.bottom.0, |grid| &grid.x), x);
                    }
                    scratch.fill(p.zero());
                    values.edges(p).sweep_backward(b, x, scratch);
                }
            },
        );
    }
}
