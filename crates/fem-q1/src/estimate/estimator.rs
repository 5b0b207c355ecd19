//! Each cell's share of the error in a quantity.
//!
//! The error in `u` is modelled as `Σ c_b b` over the bubbles of the edges. That in `Q` is then `Σ c_b r(b)`, with `r`
//! the residual of the dual solution.

use fem::QuadratureError;
use lane_solve::{Lanes, Simd, lanes_of, vectors_of, vectors_of_mut};
use resources::{Buffer, Scratch};

use super::lumped::lumped_stiffness;
use super::residual::Residual;
use crate::discretisation::Discretisation;
use crate::field::FieldErrors;
use crate::goals::LocatedGoal;
use crate::solver::{SampleSolver, Solution};

/// Bubbles below this share of the solution are rounding noise.
const NOISE: f64 = 1e-12;

/// The errors in one goal for each cell, with the lanes interleaved.
pub(crate) struct CellErrors<'a> {
    /// The share of `Q − Q_h`.
    pub(crate) signed: Buffer<'a, f64>,
    /// A bound on what the mesh misses of the data.
    pub(crate) unresolved: Buffer<'a, f64>,
    /// The size of what the tensors leave of a whole field's error. Empty for other fields.
    pub(crate) closure: Buffer<'a, f64>,
}

/// The primal half of the estimate.
pub(crate) struct Estimator<'a, S: Simd> {
    simd: S,
    scratch: &'a Scratch,
    on: &'a Discretisation,
    field_errors: &'a FieldErrors,
    solution: &'a Solution<'a>,
    /// Its residuals at the bubbles are replaced by their multiples `c_b`.
    primal: Residual<'a, S>,
    lumped: Buffer<'a, S::f64s>,
}

impl<'a, S: Simd> Estimator<'a, S> {
    pub(crate) fn new(s: S, scratch: &'a Scratch, solver: &'a SampleSolver, solution: &'a Solution<'a>) -> Self {
        let on = &*solver.discretisation;
        let field_errors = solver.field.errors();
        let mut primal = Residual::new(s, scratch, on, solution, 0, !field_errors.is_empty());
        let lumped = lumped_stiffness(s, scratch, on, vectors_of(&solution.conductivity));
        s.vectorized(
            #[inline(always)]
            || {
                let multiples = &mut *primal.tested;
                let noise = s.mul(primal.size, s.splat(NOISE));
                for (bubble, &stiffness) in multiples[on.error_plan.bubbles.first..].iter_mut().zip(&*lumped) {
                    let multiple = s.div(*bubble, stiffness);
                    *bubble = s.keep_if_greater(s.abs_f64s(multiple), noise, multiple);
                }
                for edge in &on.error_plan.dirichlet_edges {
                    multiples[edge.dof as usize] = s.splat(edge.error.multiple);
                }
            },
        );
        Self { simd: s, scratch, on, field_errors, solution, primal, lumped }
    }

    /// `u − datum` at each vertex, with the lanes interleaved.
    pub(crate) fn vertex_values(&self) -> &[f64] {
        lanes_of(&self.primal.values)
    }

    pub(crate) fn errors(&self, goal: usize) -> CellErrors<'a> {
        let Self { simd: s, scratch, on, .. } = *self;
        let mut dual = Residual::new(s, scratch, on, self.solution, 1 + goal, !self.field_errors.is_empty());
        let len = on.mesh.cells().len() * S::F64_LANES;
        let closure = scratch.zeroed(self.field_errors.closure.len() * S::F64_LANES);
        let mut errors = CellErrors { signed: scratch.take(len), unresolved: scratch.zeroed(len), closure };
        s.vectorized(
            #[inline(always)]
            || {
                self.write_signed(&mut dual, vectors_of_mut(&mut errors.signed));
                self.add_unresolved(goal, &dual, vectors_of_mut(&mut errors.unresolved));
                self.add_field_errors(&self.field_errors.closure, &dual, vectors_of_mut(&mut errors.closure));
            },
        );
        errors
    }

    /// Also turns the dual residual of each bubble into one cell's share of it.
    #[inline(always)]
    fn write_signed(&self, dual: &mut Residual<S>, signed: &mut [S::f64s]) {
        let s = self.simd;
        let bubbles = &self.on.error_plan.bubbles;
        let noise = s.mul(dual.size, s.splat(NOISE));
        let tested = &mut *dual.tested;
        for ((residual, &stiffness), &share) in
            tested[bubbles.first..].iter_mut().zip(&*self.lumped).zip(&bubbles.shares)
        {
            let kept = s.keep_if_greater(s.abs_f64s(*residual), s.mul(noise, stiffness), *residual);
            *residual = s.mul(kept, s.splat(share));
        }
        let multiples = &*self.primal.tested;
        let corners = self.on.mesh.corners();
        for (cell, error) in signed.iter_mut().enumerate() {
            *error = s.zero();
            for &dof in &bubbles.dofs.of(cell)[corners..] {
                *error = s.fma(multiples[dof as usize], tested[dof as usize], *error);
            }
        }
        for &(cell, factor) in &self.on.error_plan.singular_cells {
            signed[cell] = s.mul(signed[cell], s.splat(factor));
        }
    }

    /// Adds what the mesh misses of the Dirichlet values, the load, the goal's weight and the conductivity.
    #[inline(always)]
    fn add_unresolved(&self, goal: usize, dual: &Residual<S>, unresolved: &mut [S::f64s]) {
        let Self { simd: s, on, .. } = *self;
        let bubbles = &on.error_plan.bubbles;
        for edge in on.error_plan.dirichlet_edges.iter().filter(|edge| edge.error.unresolved > 0.0) {
            let share = bubbles.shares[edge.dof as usize - bubbles.first];
            let multiple = s.splat(if share > 0.0 { edge.error.unresolved / share } else { 0.0 });
            unresolved[edge.cell] = s.fma(multiple, s.abs_f64s(dual.tested[edge.dof as usize]), unresolved[edge.cell]);
        }
        self.add_quadrature_errors(&on.functionals.load.errors, &dual.values, s.zero(), unresolved);
        // An average is exact for constants, so only the distance from it counts.
        let centre = match on.equation.goals.all[goal] {
            LocatedGoal::Average(_) => s.sub(s.splat(-on.equation.datum.value), vectors_of(&self.solution.schur)[goal]),
            _ => s.zero(),
        };
        self.add_quadrature_errors(&on.functionals.goals[goal].errors, &self.primal.values, centre, unresolved);
        self.add_field_errors(&self.field_errors.hidden, dual, unresolved);
    }

    /// Adds each cell's relative error in the conductivity, times a bound on its `∫ a ∇u · ∇z`.
    #[inline(always)]
    fn add_field_errors(&self, errors: &[f64], dual: &Residual<S>, sums: &mut [S::f64s]) {
        let s = self.simd;
        for (cell, &error) in errors.iter().enumerate() {
            let root = s.sqrt_f64s(s.abs_f64s(self.primal.energies[cell]));
            let energy = s.mul(root, s.sqrt_f64s(s.abs_f64s(dual.energies[cell])));
            sums[cell] = s.fma(s.splat(error), energy, sums[cell]);
        }
    }

    /// Adds the errors of a functional that is applied to `values − centre`.
    #[inline(always)]
    fn add_quadrature_errors(
        &self,
        errors: &[QuadratureError],
        values: &[S::f64s],
        centre: S::f64s,
        sums: &mut [S::f64s],
    ) {
        let s = self.simd;
        for &QuadratureError { cell, per_value, fixed } in errors {
            let vertices = self.on.space.dofs().of(cell);
            let weight = s.splat(per_value / vertices.len() as f64);
            let mut sum = s.splat(fixed);
            for &vertex in vertices {
                sum = s.fma(weight, s.abs_f64s(s.sub(values[vertex as usize], centre)), sum);
            }
            sums[cell] = s.add(sums[cell], sum);
        }
    }
}
