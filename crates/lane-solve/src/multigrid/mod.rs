//! Conjugate gradients with a multigrid preconditioner, for two border variables at a time.

mod cycle;
mod matrix;
mod transfer;

use pulp::Simd;

use self::cycle::Cycle;
use self::matrix::{Matrix, Pair};
pub use self::transfer::Transfer;
use crate::direct::Direct;
use crate::{Buffer, Failure, Lanes, Source, System, lanes_of};

const MOST_ITERATIONS: usize = 5000;

/// No step is trusted to leave less of the error's energy than this: the first one gains far more than the rest.
const BEST_GAIN: f64 = 0.03;

/// An error with this share of the first one's energy is small enough for any purpose.
const ROUNDING: f64 = 1e-26;

/// A planned iteration.
pub(crate) struct Multigrid {
    /// Finest first. Each but the last has a transfer, and the last has one if there is a `coarsest` system.
    matrices: Vec<Matrix>,
    transfers: Vec<Transfer>,
    pub(crate) coarsest: Option<Direct>,
}

impl Multigrid {
    pub(crate) fn new(systems: Vec<System>, transfers: Vec<Transfer>, coarsest: Option<Direct>) -> Self {
        Self { matrices: systems.into_iter().map(Matrix::new).collect(), transfers, coarsest }
    }

    fn unknowns(&self, grid: usize) -> usize {
        let coarsest = self.coarsest.as_ref().map_or(0, |direct| direct.unknowns);
        self.matrices.get(grid).map_or(coarsest, |matrix| matrix.unknowns)
    }

    /// See [`Solver::solve`](crate::Solver::solve).
    pub(crate) fn solve<S: Simd>(
        &self,
        s: S,
        source: &mut Source<S::f64s>,
        reduction: f64,
        schur: &mut [S::f64s],
        mut solutions: Option<&mut [S::f64s]>,
    ) -> Result<(), Failure> {
        let fine = &self.matrices[0];
        let (n, borders) = (fine.unknowns, fine.borders);
        let mut cycle = Cycle::assemble(s, self, source)?;
        let (mut x, mut residual) = (Buffer::<Pair<S>>::take(n), Buffer::<Pair<S>>::take(n));
        // The solution and the residual of border variable 0, where later pairs need them.
        let mut first = Buffer::<Pair<S>>::take(if borders > 2 { n } else { 0 });
        for pair in (0..borders).step_by(2) {
            // A last border without a partner is solved twice.
            let rows = [pair, (pair + 1).min(borders - 1)].map(|border| fine.border_row(&cycle.values[0], border));
            let energy = rows.map(|row| row[row.len() - 1]);
            s.kernel(
                #[inline(always)]
                || {
                    for (r, (&first, &second)) in residual.iter_mut().zip(rows[0].iter().zip(rows[1])) {
                        *r = [s.neg_f64s(first), s.neg_f64s(second)];
                    }
                },
            );
            self.iterate(s, &mut cycle, (reduction, energy), &mut x, &mut residual)?;
            if pair == 0 {
                first.iter_mut().zip(x.iter().zip(&*residual)).for_each(|(both, (x, r))| *both = [x[0], r[0]]);
            }
            for border in pair.max(1)..borders.min(pair + 2) {
                // With x₀ and x_b inexact, M_b0 + M_b·x₀ − x_b·r₀ is wrong by the product of their errors.
                let (row, x, residual, first) = (fine.border_row(&cycle.values[0], border), &*x, &*residual, &*first);
                schur[border - 1] = s.kernel(
                    #[inline(always)]
                    || {
                        let mut sum = row[n];
                        for i in 0..n {
                            let [x0, r0] = if pair == 0 { [x[i][0], residual[i][0]] } else { first[i] };
                            sum = s.add(sum, s.fnma(x[i][border - pair], r0, s.mul(row[i], x0)));
                        }
                        sum
                    },
                );
            }
            let wanted = solutions.iter_mut().flat_map(|all| all.chunks_exact_mut(n + borders).enumerate());
            for (border, solution) in wanted.skip(pair).take(2) {
                solution.iter_mut().zip(&*x).for_each(|(value, x)| *value = x[border - pair]);
                solution[n..].fill(s.zero());
                solution[n + border] = s.splat(1.0);
            }
        }
        Ok(())
    }

    /// Solves for the right-hand sides in `residual`. A lane that has converged stands still while the others go on.
    ///
    /// `energy` starts as the border's diagonal entry, and each step takes it nearer to that of the Schur complement:
    /// the energy of the solution. Errors are measured against that.
    fn iterate<S: Simd>(
        &self,
        s: S,
        cycle: &mut Cycle<S>,
        (reduction, mut energy): (f64, Pair<S>),
        x: &mut Buffer<Pair<S>>,
        residual: &mut [Pair<S>],
    ) -> Result<(), Failure> {
        x.clear();
        let (mut direction, mut image) = (Buffer::<Pair<S>>::zeroed(x.len()), Buffer::<Pair<S>>::take(x.len()));
        let (x, direction, image) = (&mut **x, &mut *direction, &mut *image);
        s.kernel(
            #[inline(always)]
            || {
                let (zero, mut floor) = (s.zero(), [s.zero(); 2]);
                // `error` is r · M⁻¹ r, about the energy of the error. It is set to zero in lanes that are done.
                let (mut active, mut previous) = ([s.splat(1.0); 2], [zero; 2]);
                for iteration in 0..MOST_ITERATIONS {
                    let (mut error, mut beta, mut alpha) = (cycle.apply(s, residual, image), [zero; 2], [zero; 2]);
                    for r in 0..2 {
                        error[r] = s.keep_if_greater(active[r], zero, error[r]);
                        beta[r] = s.keep_if_greater(previous[r], zero, s.div(error[r], previous[r]));
                    }
                    // r · M⁻¹ r can fall short by the condition number, whose root is in proportion to the iterations.
                    let doubt = s.splat((iteration as f64 / 4.0).max(1.0).powi(2));
                    let curvature = self.matrices[0].advance(s, &cycle.values[0], beta, direction, image);
                    for r in 0..2 {
                        alpha[r] = s.keep_if_greater(error[r], zero, s.div(error[r], curvature[r]));
                        energy[r] = s.fnma(alpha[r], error[r], energy[r]);
                        floor[r] = if iteration == 0 { s.mul(error[r], s.splat(ROUNDING)) } else { floor[r] };
                        // This step is taken to gain a quarter as much as the last, which saves a cycle to confirm it.
                        let gain = s.min_f64s(s.splat(1.0), s.fma(beta[r], s.splat(4.0), s.splat(BEST_GAIN)));
                        let remaining = if iteration == 0 { error[r] } else { s.mul(s.mul(error[r], gain), doubt) };
                        let goal = s.fma(s.abs_f64s(energy[r]), s.splat(reduction), floor[r]);
                        active[r] = s.keep_if_greater(remaining, goal, active[r]);
                    }
                    if !lanes_of(&[error, alpha]).iter().all(|value| (0.0..f64::INFINITY).contains(value)) {
                        return Err(Failure::Indefinite);
                    }
                    for ((x, r), (p, q)) in x.iter_mut().zip(&mut *residual).zip(direction.iter().zip(&*image)) {
                        *x = [s.fma(alpha[0], p[0], x[0]), s.fma(alpha[1], p[1], x[1])];
                        *r = [s.fnma(alpha[0], q[0], r[0]), s.fnma(alpha[1], q[1], r[1])];
                    }
                    if lanes_of(&active).iter().all(|&active| active == 0.0) {
                        return Ok(());
                    }
                    previous = error;
                }
                Err(Failure::Stalled)
            },
        )
    }
}
