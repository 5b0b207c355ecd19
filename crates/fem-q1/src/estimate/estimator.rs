//! Each cell's share of the error in a quantity.
//!
//! The error in `u` is modelled as `Σ c_b b` over the bubbles of the edges. That in `Q` is then `Σ c_b r(b)`, with `r`
//! the residual of the dual solution.

use fem::{Functional, QuadratureError};
use lane_solve::{Lanes, Method, Simd, lanes_of, vectors_of, vectors_of_mut};
use resources::{Buffer, Scratch};

use super::lumped::lumped_stiffness;
use super::residual::Residual;
use crate::discretisation::Discretisation;
use crate::field::FieldErrors;
use crate::goals::LocatedGoal;
use crate::solver::{SampleSolver, Solution};

/// Bubbles below this share of the solution in their cell are rounding noise.
const NOISE: f64 = 1e-12;

/// A functional, the values that it is applied to, and a centre that they are measured from.
type Applied<'a, V> = (&'a Functional, &'a [V], V);

/// The errors in one goal for each cell, with the lanes interleaved.
pub(crate) struct CellErrors<'a> {
    /// The share of `Q − Q_h`.
    pub(crate) signed: Buffer<'a, f64>,
    /// A bound on what the mesh misses of the data.
    pub(crate) unresolved: Buffer<'a, f64>,
    /// The size of what the tensors leave of a whole field's error. Empty for other fields.
    pub(crate) closure: Buffer<'a, f64>,
    /// For each lane, what rounding can leave in a plain solve's Q.
    pub(crate) rounding: Vec<f64>,
    /// For each lane, what integration misses within rounding of a pole.
    pub(crate) at_poles: Vec<f64>,
    /// For each lane `‖u‖ ‖z‖` in the energy norm, if multigrid has solved for them, and else zero.
    pub(crate) norms: Vec<f64>,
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
    /// The diagonal of the matrix.
    hats: Buffer<'a, S::f64s>,
}

impl<'a, S: Simd> Estimator<'a, S> {
    pub(crate) fn new(s: S, scratch: &'a Scratch, solver: &'a SampleSolver, solution: &'a Solution<'a>) -> Self {
        let on = &*solver.discretisation;
        let field_errors = solver.field.errors();
        let with_energies = !field_errors.is_empty() || on.solver.method() == Method::Multigrid;
        let mut primal = Residual::new(s, scratch, on, solution, 0, with_energies);
        let [lumped, hats] = lumped_stiffness(s, scratch, on, vectors_of(&solution.conductivity));
        s.vectorized(
            #[inline(always)]
            || {
                let multiples = &mut *primal.tested;
                for (bubble, &stiffness) in multiples[on.error_plan.bubbles.first..].iter_mut().zip(&*lumped) {
                    *bubble = s.div(*bubble, stiffness);
                }
                for edge in &on.error_plan.dirichlet_edges {
                    multiples[edge.dof as usize] = s.splat(edge.error.multiple);
                }
            },
        );
        Self { simd: s, scratch, on, field_errors, solution, primal, lumped, hats }
    }

    /// `u − datum` at each vertex, with the lanes interleaved.
    pub(crate) fn vertex_values(&self) -> &[f64] {
        lanes_of(&self.primal.values)
    }

    pub(crate) fn errors(&self, goal: usize) -> CellErrors<'a> {
        let Self { simd: s, scratch, on, .. } = *self;
        let mut dual = Residual::new(s, scratch, on, self.solution, 1 + goal, !self.primal.energies.is_empty());
        let len = on.mesh.cells().len() * S::F64_LANES;
        let mut closure = scratch.zeroed(self.field_errors.closure.len() * S::F64_LANES);
        let mut signed = scratch.take(len);
        let mut unresolved = scratch.zeroed(len);
        let sums = s.vectorized(
            #[inline(always)]
            || {
                self.write_signed(&mut dual, vectors_of_mut(&mut signed));
                self.add_unresolved(goal, &dual, vectors_of_mut(&mut unresolved));
                self.add_field_errors(&self.field_errors.closure, goal, &dual, vectors_of_mut(&mut closure));
                [self.rounding(goal, &dual), self.at_poles(goal, &dual), self.norms(&dual)]
            },
        );
        let [rounding, at_poles, norms] = sums.map(|sum| lanes_of(&[sum]).to_vec());
        CellErrors { signed, unresolved, closure, rounding, at_poles, norms }
    }

    /// Also turns the dual residual of each bubble into one cell's share of it.
    #[inline(always)]
    fn write_signed(&self, dual: &mut Residual<S>, signed: &mut [S::f64s]) {
        let s = self.simd;
        let bubbles = &self.on.error_plan.bubbles;
        let multiples = &*self.primal.tested;
        let tested = &mut *dual.tested;
        for (cell, error) in signed.iter_mut().enumerate() {
            let (vertices, edges) = bubbles.dofs.of(cell).split_at(self.on.mesh.corners());
            let mut noises = [s.zero(); 2];
            for (noise, values) in noises.iter_mut().zip([&self.primal.values, &dual.values]) {
                for &vertex in vertices {
                    *noise = s.max_f64s(*noise, s.abs_f64s(values[vertex as usize]));
                }
                *noise = s.mul(*noise, s.splat(NOISE));
            }
            *error = s.zero();
            for &dof in edges {
                let edge = dof as usize - bubbles.first;
                let [multiple, residual] = [multiples[dof as usize], tested[dof as usize]];
                let multiple = s.keep_if_greater(s.abs_f64s(multiple), noises[0], multiple);
                let residual = s.keep_if_greater(s.abs_f64s(residual), s.mul(noises[1], self.lumped[edge]), residual);
                *error = s.fma(multiple, s.mul(residual, s.splat(bubbles.shares[edge])), *error);
            }
        }
        for (residual, &share) in tested[bubbles.first..].iter_mut().zip(&bubbles.shares) {
            *residual = s.mul(*residual, s.splat(share));
        }
        for &(cell, factor) in &self.on.error_plan.singular_cells {
            signed[cell] = s.mul(signed[cell], s.splat(factor));
        }
    }

    /// ε times the magnitudes of the terms of `q(u) + f(z) − a(u, z)`. Like cells round alike, so their errors add up.
    #[inline(always)]
    fn rounding(&self, goal: usize, dual: &Residual<S>) -> S::f64s {
        let s = self.simd;
        let functionals = self.on.functionals.load.values.iter().zip(&self.on.functionals.goals[goal].values);
        let solutions = self.primal.values.iter().zip(&*dual.values);
        let mut sum = s.zero();
        for (((load, weight), (&u, &z)), &diagonal) in functionals.zip(solutions).zip(&*self.hats) {
            let [u, z] = [s.abs_f64s(u), s.abs_f64s(z)];
            sum = s.fma(s.fma(diagonal, u, s.splat(load.abs())), z, s.fma(s.splat(weight.abs()), u, sum));
        }
        s.mul(sum, s.splat(f64::EPSILON))
    }

    #[inline(always)]
    fn norms(&self, dual: &Residual<S>) -> S::f64s {
        let s = self.simd;
        let mut energies = [s.zero(); 2];
        if self.on.solver.method() == Method::Multigrid {
            for (&of_primal, &of_dual) in self.primal.energies.iter().zip(&*dual.energies) {
                energies = [s.add(energies[0], of_primal), s.add(energies[1], of_dual)];
            }
        }
        s.mul(s.sqrt_f64s(s.abs_f64s(energies[0])), s.sqrt_f64s(s.abs_f64s(energies[1])))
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
        for (functional, values, centre) in self.functionals(goal, dual) {
            for error in &functional.errors {
                unresolved[error.cell] = s.add(unresolved[error.cell], self.quadrature_error(error, values, centre));
            }
        }
        self.add_field_errors(&self.field_errors.hidden, goal, dual, unresolved);
    }

    #[inline(always)]
    fn at_poles(&self, goal: usize, dual: &Residual<S>) -> S::f64s {
        let mut sum = self.simd.zero();
        for (functional, values, centre) in self.functionals(goal, dual) {
            for error in &functional.at_poles {
                sum = self.simd.add(sum, self.quadrature_error(error, values, centre));
            }
        }
        sum
    }

    /// The load and the goal.
    #[inline(always)]
    fn functionals<'b>(&'b self, goal: usize, dual: &'b Residual<S>) -> [Applied<'b, S::f64s>; 2] {
        let Self { simd: s, on, .. } = *self;
        // An average is exact for constants, so only the distance from it counts.
        let centre = match on.equation.goals.all[goal] {
            LocatedGoal::Average(_) => s.sub(s.splat(-on.equation.datum.value), vectors_of(&self.solution.schur)[goal]),
            _ => s.zero(),
        };
        [(&on.functionals.load, &dual.values, s.zero()), (&on.functionals.goals[goal], &self.primal.values, centre)]
    }

    /// Adds each cell's relative error in the conductivity, times a bound on its `∫ a ∇u · ∇z`.
    #[inline(always)]
    fn add_field_errors(&self, errors: &[f64], goal: usize, dual: &Residual<S>, sums: &mut [S::f64s]) {
        let s = self.simd;
        if self.on.equation.is_net_flux[goal] {
            return;
        }
        for (cell, &error) in errors.iter().enumerate() {
            let root = s.sqrt_f64s(s.abs_f64s(self.primal.energies[cell]));
            let energy = s.mul(root, s.sqrt_f64s(s.abs_f64s(dual.energies[cell])));
            sums[cell] = s.fma(s.splat(error), energy, sums[cell]);
        }
    }

    /// The error of a functional that is applied to `values − centre`.
    #[inline(always)]
    fn quadrature_error(&self, error: &QuadratureError, values: &[S::f64s], centre: S::f64s) -> S::f64s {
        let s = self.simd;
        let vertices = self.on.space.dofs().of(error.cell);
        let weight = s.splat(error.per_value / vertices.len() as f64);
        let mut sum = s.splat(error.fixed);
        for &vertex in vertices {
            sum = s.fma(weight, s.abs_f64s(s.sub(values[vertex as usize], centre)), sum);
        }
        sum
    }
}
