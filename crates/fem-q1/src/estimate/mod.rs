//! Each cell's share of the error in a quantity.
//!
//! The error in `u` is modelled as `Σ c_b b` over the bubbles of the edges. That in `Q` is then `Σ c_b r(b)`, with `r`
//! the residual of the dual solution.

mod dirichlet;
mod residual;
mod singular;
mod slots;

use lane_solve::{Buffer, Lanes, Simd};
use problem::Goal;

pub(crate) use self::dirichlet::{DirichletEdge, dirichlet_edges};
use self::residual::{Residual, lumped_stiffness};
pub(crate) use self::singular::Singularities;
pub(crate) use self::slots::Slots;
use crate::data::Misfit;
use crate::discretisation::Discretisation;
use crate::kernel::{Kernel, Solution};

/// Bubbles below this share of the solution are rounding noise.
const NOISE: f64 = 1e-12;

/// The errors in one goal, for each cell.
pub(crate) struct CellErrors<S: Simd> {
    /// The share of `Q − Q_h`.
    pub(crate) signed: Buffer<S::f64s>,
    /// A bound on what the mesh misses of the data.
    pub(crate) unresolved: Buffer<S::f64s>,
}

/// The primal half of the estimate.
pub(crate) struct Estimator<'a, S: Simd> {
    simd: S,
    kernel: &'a Kernel,
    solution: &'a Solution<S>,
    primal: Residual<S>,
    lumped: Buffer<S::f64s>,
}

impl<'a, S: Simd> Estimator<'a, S> {
    pub(crate) fn new(s: S, kernel: &'a Kernel, solution: &'a Solution<S>) -> Self {
        let on = &*kernel.discretisation;
        let mut primal = Residual::new(s, on, solution, 0, !kernel.coefficient.misfits.is_empty());
        let lumped = lumped_stiffness(s, on, &solution.conductivity);
        // The residuals of the bubbles become their multiples c_b.
        s.kernel(
            #[inline(always)]
            || {
                let (bubbles, noise) = (&mut *primal.tested, s.mul(primal.size, s.splat(NOISE)));
                for (bubble, &stiffness) in bubbles[on.slots.vertices..].iter_mut().zip(&*lumped) {
                    let multiple = s.div(*bubble, stiffness);
                    *bubble = s.keep_if_greater(s.abs_f64s(multiple), noise, multiple);
                }
                for edge in &on.dirichlet_edges {
                    bubbles[edge.slot as usize] = s.splat(edge.bubble);
                }
            },
        );
        Self { simd: s, kernel, solution, primal, lumped }
    }

    /// `u − datum` at each vertex.
    pub(crate) fn vertex_values(&self) -> &[S::f64s] {
        &self.primal.values
    }

    pub(crate) fn errors(&self, goal: usize) -> CellErrors<S> {
        let (s, on, misfits) = (self.simd, &*self.kernel.discretisation, &self.kernel.coefficient.misfits);
        let Discretisation { mesh, slots, .. } = on;
        let mut dual = Residual::new(s, on, self.solution, 1 + goal, !misfits.is_empty());
        let (mut signed, mut unresolved) = (Buffer::take(mesh.cells().len()), Buffer::zeroed(mesh.cells().len()));
        s.kernel(
            #[inline(always)]
            || {
                let (tested, noise) = (&mut dual.tested[slots.vertices..], s.mul(dual.size, s.splat(NOISE)));
                for ((residual, &stiffness), &share) in tested.iter_mut().zip(&*self.lumped).zip(&slots.shares) {
                    let kept = s.keep_if_greater(s.abs_f64s(*residual), s.mul(noise, stiffness), *residual);
                    *residual = s.mul(kept, s.splat(share));
                }
                let (tested, bubbles, unresolved) = (&*dual.tested, &*self.primal.tested, &mut *unresolved);
                for (cell, error) in signed.iter_mut().enumerate() {
                    *error = s.zero();
                    for &slot in &slots.of(cell)[mesh.corners()..] {
                        *error = s.fma(bubbles[slot as usize], tested[slot as usize], *error);
                    }
                }
                for &(cell, boost) in &on.boosts {
                    signed[cell] = s.mul(signed[cell], s.splat(boost));
                }

                for edge in on.dirichlet_edges.iter().filter(|edge| edge.misfit > 0.0) {
                    let (size, cell) = (s.abs_f64s(tested[edge.slot as usize]), &mut unresolved[edge.cell]);
                    let share = slots.shares[edge.slot as usize - slots.vertices];
                    *cell = s.fma(s.splat(if share > 0.0 { edge.misfit / share } else { 0.0 }), size, *cell);
                }
                add_misfits(s, on, &on.functionals[0].misfits, &dual.values, s.zero(), unresolved);
                // An average is exact for constants, so only the distance from it counts.
                let centre = match on.equation.goals[goal] {
                    Goal::Average(_) => s.sub(s.splat(-on.equation.datum), self.solution.schur[goal]),
                    _ => s.zero(),
                };
                add_misfits(s, on, &on.functionals[1 + goal].misfits, &self.primal.values, centre, unresolved);
                for (cell, &misfit) in misfits.iter().enumerate() {
                    let root = s.sqrt_f64s(s.abs_f64s(self.primal.energies[cell]));
                    let energy = s.mul(root, s.sqrt_f64s(s.abs_f64s(dual.energies[cell])));
                    unresolved[cell] = s.fma(s.splat(misfit), energy, unresolved[cell]);
                }
            },
        );
        CellErrors { signed, unresolved }
    }
}

#[inline(always)]
fn add_misfits<S: Simd>(
    s: S,
    on: &Discretisation,
    misfits: &[Misfit],
    values: &[S::f64s],
    centre: S::f64s,
    errors: &mut [S::f64s],
) {
    let corners = on.mesh.corners();
    for misfit in misfits {
        let (weight, mut sum) = (s.splat(misfit.per_value / corners as f64), s.splat(misfit.fixed));
        for &vertex in &on.slots.of(misfit.cell)[..corners] {
            sum = s.fma(weight, s.abs_f64s(s.sub(values[vertex as usize], centre)), sum);
        }
        errors[misfit.cell] = s.add(errors[misfit.cell], sum);
    }
}
