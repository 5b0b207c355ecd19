//! The passes over a grid's edges. Each reads them once, and serves two vectors.

use super::pattern::{Pattern, fetch_ahead};
use super::precision::{Both, Precision, Wide};
use crate::lanes::Lanes;

/// The longest rows that [`Pattern::fold`] unrolls.
const HELD: usize = 8;

/// A vector with an entry for each row of a pattern, read without checks, since a sweep would need two per edge.
struct Rows<'a, T>(&'a mut [T]);

#[expect(unsafe_code, reason = "the innermost loops of a SIMD kernel")]
impl<'a, T: Copy> Rows<'a, T> {
    #[inline(always)]
    fn new(pattern: &Pattern, vector: &'a mut [T]) -> Self {
        Self(&mut vector[..pattern.unknowns()])
    }

    /// `row` must be a row or a column from [`Pattern::fold`] of the same pattern.
    #[inline(always)]
    fn at(&mut self, row: usize) -> &mut T {
        debug_assert!(row < self.0.len());
        // SAFETY: `new` has checked that there is an entry for each row. This type is private to the passes below, which
        // ask only for a pattern's rows and columns, and its columns are less than its rows.
        unsafe { self.0.get_unchecked_mut(row) }
    }
}

/// Turns minus the row sums into the reciprocals of the diagonal.
#[inline(always)]
pub(super) fn invert_diagonal<P: Precision>(p: P, pattern: &Pattern, edges: &[P::Narrow], diagonal: &mut [P::Narrow]) {
    let mut diagonal = Rows::new(pattern, diagonal);
    pattern.fold::<true, _, _>(
        edges,
        (),
        #[inline(always)]
        move |(), i, columns, edges| {
            let mut own = *diagonal.at(i);
            for (&j, &edge) in columns.iter().zip(edges) {
                own = p.narrow_add(own, edge);
                *diagonal.at(j as usize) = p.narrow_add(*diagonal.at(j as usize), edge);
            }
            *diagonal.at(i) = p.negative_inverse(own);
        },
    );
}

/// A grid's matrix, without its row sums.
pub(super) struct Edges<'a, P: Precision> {
    pub(super) precision: P,
    pub(super) pattern: &'a Pattern,
    pub(super) edges: &'a [P::Narrow],
    pub(super) inverse_diagonal: &'a mut [P::Narrow],
}

impl<P: Precision> Edges<'_, P> {
    /// A Gauss–Seidel sweep from `x = 0`. It leaves the residual `b − A x = −Lᵀ x` in `residual`, and returns the
    /// pairs `x · D x` and `x₀ · D x`. With a `step`, that times the old `x` is first taken from `b`.
    #[inline(always)]
    pub(super) fn sweep_forward(
        self,
        step: Option<P::Pair>,
        b: &mut [P::Pair],
        x: &mut [P::Pair],
        residual: &mut [P::Pair],
    ) -> [P::Pair; 2] {
        let p = self.precision;
        let pattern = self.pattern;
        let mut inverse = Rows::new(pattern, self.inverse_diagonal);
        let mut b = Rows::new(pattern, b);
        let mut x = Rows::new(pattern, x);
        let mut residual = Rows::new(pattern, residual);
        pattern.fold::<false, _, _>(
            self.edges,
            [p.zero(); 2],
            #[inline(always)]
            move |energy, i, columns, edges| {
                let mut right = *b.at(i);
                if let Some(step) = step {
                    right = p.fnma(step, *x.at(i), right);
                    *b.at(i) = right;
                }
                *residual.at(i) = p.zero();
                let (sum, own) = relax(p, (i, columns, edges), p.twice(inverse.at(i)), right, &mut x, &mut residual);
                [p.fma(sum, own, energy[0]), p.fma(sum, p.twice(&p.halves(own)[0]), energy[1])]
            },
        )
    }

    /// A Gauss–Seidel sweep in the opposite order. `later` must be zero; it gathers `−Lᵀ x`.
    #[inline(always)]
    pub(super) fn sweep_backward(self, b: &mut [P::Pair], x: &mut [P::Pair], later: &mut [P::Pair]) {
        let p = self.precision;
        let pattern = self.pattern;
        let mut inverse = Rows::new(pattern, self.inverse_diagonal);
        let mut b = Rows::new(pattern, b);
        let mut x = Rows::new(pattern, x);
        let mut later = Rows::new(pattern, later);
        pattern.fold::<true, _, _>(
            self.edges,
            (),
            #[inline(always)]
            move |(), i, columns, edges| {
                fetch_ahead::<true, _>(x.0, i);
                fetch_ahead::<true, _>(later.0, i);
                let right = p.add(*b.at(i), *later.at(i));
                relax(p, (i, columns, edges), p.twice(inverse.at(i)), right, &mut x, &mut later);
            },
        );
    }

    /// `x ← y + β x`, and then `y ← A x`. Returns `x · y`.
    #[inline(always)]
    pub(super) fn advance(self, beta: Option<P::Pair>, x: &mut [P::Pair], y: &mut [P::Pair]) -> P::Pair {
        let p = self.precision;
        let pattern = self.pattern;
        let mut x = Rows::new(pattern, x);
        let mut y = Rows::new(pattern, y);
        pattern.fold::<false, _, _>(
            self.edges,
            p.zero(),
            #[inline(always)]
            move |total, i, columns, edges| {
                let mut own = *y.at(i);
                if let Some(beta) = beta {
                    own = p.fma(beta, *x.at(i), own);
                }
                *x.at(i) = own;
                let mut sum = p.zero();
                let mut energy = p.zero();
                for (&j, edge) in columns.iter().zip(edges) {
                    let step = p.sub(*x.at(j as usize), own);
                    let target = y.at(j as usize);
                    let flux = p.mul(p.twice(edge), step);
                    sum = p.add(sum, flux);
                    *target = p.sub(*target, flux);
                    energy = p.fma(flux, step, energy);
                }
                *y.at(i) = sum;
                p.sub(total, energy)
            },
        )
    }

    /// `x₀ · A x₁` in double precision, for the two vectors of `x`.
    #[inline(always)]
    pub(super) fn couple(self, x: &mut [Both<P>]) -> Wide<P> {
        let p = self.precision;
        let s = self.precision.simd();
        let mut x = Rows::new(self.pattern, x);
        self.pattern.fold::<true, _, _>(
            self.edges,
            s.zero(),
            #[inline(always)]
            move |total, i, columns, edges| {
                fetch_ahead::<true, _>(x.0, i);
                let own = *x.at(i);
                let mut sum = s.zero();
                for (&j, &edge) in columns.iter().zip(edges) {
                    let other = *x.at(j as usize);
                    sum = s.fma(s.mul(p.widen(edge), s.sub(own[0], other[0])), s.sub(own[1], other[1]), sum);
                }
                s.sub(total, sum)
            },
        )
    }
}

/// Solves row `i` of the lower triangle for `x[i]`, and subtracts its column of the upper one from `others`.
/// Returns `D x` and `x` in that row.
#[inline(always)]
fn relax<P: Precision>(
    p: P,
    (i, columns, edges): (usize, &[u32], &[P::Narrow]),
    inverse: P::Pair,
    mut sum: P::Pair,
    x: &mut Rows<P::Pair>,
    others: &mut Rows<P::Pair>,
) -> (P::Pair, P::Pair) {
    // The first edges stay in registers, and two sums halve the wait.
    let mut held = [(0, p.zero()); HELD];
    let mut other = p.zero();
    for (k, (&j, edge)) in columns.iter().zip(edges).enumerate() {
        let j = j as usize;
        let edge = p.twice(edge);
        if columns.len() <= HELD {
            held[k] = (j, edge);
        }
        (other, sum) = (p.fnma(edge, *x.at(j), sum), other);
    }
    let sum = p.add(sum, other);
    let own = p.mul(sum, inverse);
    *x.at(i) = own;
    for (k, (&j, edge)) in columns.iter().zip(edges).enumerate() {
        let (j, edge) = if columns.len() <= HELD { held[k] } else { (j as usize, p.twice(edge)) };
        *others.at(j) = p.fnma(edge, own, *others.at(j));
    }
    (sum, own)
}
