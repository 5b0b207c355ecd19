//! The residual of a solution, tested with each hat and bubble.

use lane_solve::{Lanes, Simd, vectors_of};
use resources::{Buffer, Scratch};

use super::bubbles::Extension;
use crate::discretisation::Discretisation;
use crate::solver::Solution;

/// What the solution of one border variable gives.
pub(super) struct Residual<'a, S: Simd> {
    /// The solution at each vertex.
    pub(super) values: Buffer<'a, S::f64s>,
    /// `functional(φ) − a(solution, φ)` for each hat and bubble φ.
    pub(super) tested: Buffer<'a, S::f64s>,
    /// `a(solution, solution)` in each cell, if that was asked for.
    pub(super) energies: Buffer<'a, S::f64s>,
}

impl<'a, S: Simd> Residual<'a, S> {
    pub(super) fn new(
        s: S,
        scratch: &'a Scratch,
        on: &Discretisation,
        solution: &Solution,
        border: usize,
        with_energies: bool,
    ) -> Self {
        let functions = on.test_functions();
        let variables: &[S::f64s] = &vectors_of(&solution.variables)[border * on.space.variables()..];
        let conductivity = vectors_of(&solution.conductivity);
        let mut values = scratch.take(on.space.dofs().count());
        let mut tested = scratch.take(functions.dofs.count());
        let mut energies = scratch.zeroed(if with_energies { on.mesh.cells().len() } else { 0 });
        s.vectorized(
            #[inline(always)]
            || {
                let values = &mut *values;
                let tested = &mut *tested;
                for (dof, value) in values.iter_mut().enumerate() {
                    *value = s.zero();
                    for &(variable, weight) in on.space.row(dof as u32) {
                        *value = s.fma(s.splat(weight), variables[variable as usize], *value);
                    }
                }
                for (residual, &value) in tested.iter_mut().zip(&on.functionals.of_border(border).values) {
                    *residual = s.splat(value);
                }
                for form in &on.forms {
                    functions.subtract(s, form, conductivity, values, tested, &mut energies);
                }
                for flux in on.face_fluxes.iter().filter(|flux| flux.border == border) {
                    functions.add_face_flux(s, flux, conductivity, tested);
                }
                for &Extension { edge, part, weight } in &on.error_plan.bubbles.extensions {
                    tested[edge as usize] = s.fma(s.splat(weight), tested[part as usize], tested[edge as usize]);
                }
            },
        );
        Self { values, tested, energies }
    }
}
