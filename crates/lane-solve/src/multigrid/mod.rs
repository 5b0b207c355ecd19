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

/// A planned iteration.
pub(crate) struct Multigrid {
    /// Finest first. Each but the last has a transfer, and the last has one if there is a `coarsest` system.
    matrices: Vec<Matrix>,
    transfers: Vec<Transfer>,
    coarsest: Option<Direct>,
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
            residual.clear();
            for border in pair..borders.min(pair + 2) {
                for (r, &value) in residual.iter_mut().zip(fine.border_row(&cycle.values[0], border)) {
                    r[border - pair] = s.neg_f64s(value);
                }
            }
            self.iterate(s, &mut cycle, reduction, &mut x, &mut residual)?;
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
    fn iterate<S: Simd>(
        &self,
        s: S,
        cycle: &mut Cycle<S>,
        reduction: f64,
        x: &mut Buffer<Pair<S>>,
        residual: &mut [Pair<S>],
    ) -> Result<(), Failure> {
        x.clear();
        let (mut direction, mut image) = (Buffer::<Pair<S>>::zeroed(x.len()), Buffer::<Pair<S>>::take(x.len()));
        let (x, direction, image) = (&mut **x, &mut *direction, &mut *image);
        s.kernel(
            #[inline(always)]
            || {
                let (mut goal, mut previous) = ([s.zero(); 2], [s.splat(f64::INFINITY); 2]);
                for iteration in 0..MOST_ITERATIONS {
                    cycle.apply(s, residual, image);
                    let mut energy = [s.zero(); 2];
                    for (r, z) in residual.iter().zip(&*image) {
                        energy = [s.fma(r[0], z[0], energy[0]), s.fma(r[1], z[1], energy[1])];
                    }
                    if iteration == 0 {
                        goal = [s.mul(energy[0], s.splat(reduction)), s.mul(energy[1], s.splat(reduction))];
                    }
                    if lanes_of(&energy).iter().any(|energy| !(0.0..f64::INFINITY).contains(energy)) {
                        return Err(Failure::Indefinite);
                    }
                    if lanes_of(&energy).iter().zip(lanes_of(&goal)).all(|(energy, goal)| energy <= goal) {
                        return Ok(());
                    }
                    let beta = ratio_while_active(s, energy, goal, previous);
                    for (p, z) in direction.iter_mut().zip(&*image) {
                        *p = [s.fma(beta[0], p[0], z[0]), s.fma(beta[1], p[1], z[1])];
                    }
                    let curvature = self.matrices[0].multiply(s, &cycle.values[0], direction, image);
                    let alpha = ratio_while_active(s, energy, goal, curvature);
                    if lanes_of(&alpha).iter().any(|&alpha| alpha < 0.0) {
                        return Err(Failure::Indefinite);
                    }
                    for ((x, r), (p, q)) in x.iter_mut().zip(&mut *residual).zip(direction.iter().zip(&*image)) {
                        *x = [s.fma(alpha[0], p[0], x[0]), s.fma(alpha[1], p[1], x[1])];
                        *r = [s.fnma(alpha[0], q[0], r[0]), s.fnma(alpha[1], q[1], r[1])];
                    }
                    previous = energy;
                }
                Err(Failure::Stalled)
            },
        )
    }
}

/// `energy / divisor` in the lanes whose energy is above its goal, and zero in the others.
#[inline(always)]
fn ratio_while_active<S: Simd>(s: S, energy: Pair<S>, goal: Pair<S>, divisor: Pair<S>) -> Pair<S> {
    [
        s.keep_if_greater(energy[0], goal[0], s.div(energy[0], divisor[0])),
        s.keep_if_greater(energy[1], goal[1], s.div(energy[1], divisor[1])),
    ]
}
