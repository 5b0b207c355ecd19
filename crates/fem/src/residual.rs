//! Applying forms to one function per lane, without a matrix. All of it must be inlined into [`Lanes::vectorized`].

use lane_solve::{Lanes, Simd};
use mesh_adapt::Mesh;

use crate::dofs::DofMap;
use crate::form::{FaceFlux, Form, LocalMatrix};
use crate::reference::ReferenceCell;
use crate::stiffness::{CellMetrics, Stiffness};

/// All shape functions on a mesh.
#[derive(Clone, Copy)]
pub struct TestFunctions<'a> {
    /// The functions on one cell.
    pub reference: &'a ReferenceCell,
    /// The mesh.
    pub mesh: &'a Mesh,
    /// Their numbers. Those of the basis come first, as the element gave them.
    pub dofs: &'a DofMap,
}

/// What [`TestFunctions::subtract`] reads and writes.
struct Operands<'a, V> {
    coefficients: &'a [V],
    values: &'a [V],
    residual: &'a mut [V],
    energies: &'a mut [V],
}

impl TestFunctions<'_> {
    /// Subtracts `form(u, φ)` from the `residual` of each test function φ, where `u` has these `values`.
    ///
    /// Unless `energies` is empty, each cell's `form(u, u)` is added to it, for forms that depend on the `coefficients`.
    #[inline(always)]
    pub fn subtract<S: Simd>(
        self,
        s: S,
        form: &Form,
        coefficients: &[S::f64s],
        values: &[S::f64s],
        residual: &mut [S::f64s],
        energies: &mut [S::f64s],
    ) {
        let basis = self.reference.basis();
        match form {
            Form::Stiffness(stiffness) => {
                let operands = Operands { coefficients, values, residual, energies };
                let zero = s.zero();
                // With the sizes as literals, the loops of multilinear elements are unrolled.
                match (
                    self.reference.dimension(),
                    self.reference.quadrature().points.len(),
                    basis,
                    self.reference.functions(),
                ) {
                    (2, 4, 4, 8) => self.stiffness::<S, 2>(s, stiffness, operands, 4, &mut [zero; 4], &mut [zero; 8]),
                    (3, 8, 8, 20) => self.stiffness::<S, 3>(s, stiffness, operands, 8, &mut [zero; 8], &mut [zero; 20]),
                    (2, points, _, functions) => {
                        self.stiffness::<S, 2>(
                            s,
                            stiffness,
                            operands,
                            points,
                            &mut vec![zero; basis],
                            &mut vec![zero; functions],
                        );
                    }
                    (_, points, _, functions) => {
                        self.stiffness::<S, 3>(
                            s,
                            stiffness,
                            operands,
                            points,
                            &mut vec![zero; basis],
                            &mut vec![zero; functions],
                        );
                    }
                }
            }
            Form::Fixed(matrices) => {
                for LocalMatrix { cell, entries } in matrices {
                    let dofs = self.dofs.of(*cell);
                    for (&tested, row) in dofs.iter().zip(entries.chunks_exact(basis)) {
                        let residual = &mut residual[tested as usize];
                        for (&dof, &entry) in dofs.iter().zip(row) {
                            *residual = s.fnma(s.splat(entry), values[dof as usize], *residual);
                        }
                    }
                }
            }
        }
    }

    /// Adds a face flux's value at each test function to `residual`.
    #[inline(always)]
    pub fn add_face_flux<S: Simd>(self, s: S, flux: &FaceFlux, coefficients: &[S::f64s], residual: &mut [S::f64s]) {
        let own = &coefficients[flux.cell * self.reference.quadrature().points.len()..];
        for (&a, weights) in own.iter().zip(flux.weights.chunks_exact(self.reference.functions())) {
            for (&dof, &weight) in self.dofs.of(flux.cell).iter().zip(weights) {
                residual[dof as usize] = s.fma(s.splat(weight), a, residual[dof as usize]);
            }
        }
    }

    /// A face flux's value for a function with these `values`.
    #[inline(always)]
    pub fn face_flux<S: Simd>(self, s: S, flux: &FaceFlux, coefficients: &[S::f64s], values: &[S::f64s]) -> S::f64s {
        let own = &coefficients[flux.cell * self.reference.quadrature().points.len()..];
        let dofs = &self.dofs.of(flux.cell)[..self.reference.basis()];
        let mut sum = s.zero();
        for (&a, weights) in own.iter().zip(flux.weights.chunks_exact(self.reference.functions())) {
            for (function, (&dof, &weight)) in dofs.iter().zip(weights).enumerate() {
                let base = if function < self.reference.corners() { values[dofs[0] as usize] } else { s.zero() };
                sum = s.fma(s.mul(s.splat(weight), a), s.sub(values[dof as usize], base), sum);
            }
        }
        sum
    }

    /// `∫ a ∇u · ∇z` for two functions with these `values`, and the sum of its terms' magnitudes.
    #[inline(always)]
    pub fn conduction<S: Simd>(
        self,
        s: S,
        stiffness: &Stiffness,
        coefficients: &[S::f64s],
        values: [&[S::f64s]; 2],
    ) -> [S::f64s; 2] {
        let reference = self.reference;
        let dimension = reference.dimension();
        let mut metrics = CellMetrics::new(stiffness, reference, self.mesh);
        let mut sums = [s.zero(); 2];
        for (cell, coefficients) in coefficients.chunks_exact(reference.quadrature().points.len()).enumerate() {
            let dofs = &self.dofs.of(cell)[..reference.basis()];
            let points = coefficients.iter().zip(metrics.weighted(cell));
            for ((&a, metric), slopes) in points.zip(reference.gradients().chunks_exact(reference.functions())) {
                let mut gradients = [[s.zero(); 3]; 2];
                for (gradient, values) in gradients.iter_mut().zip(values) {
                    for (function, (&dof, slopes)) in dofs.iter().zip(slopes).enumerate().skip(1) {
                        let base = if function < 1 << dimension { values[dofs[0] as usize] } else { s.zero() };
                        for axis in 0..dimension {
                            gradient[axis] =
                                s.fma(s.splat(slopes[axis]), s.sub(values[dof as usize], base), gradient[axis]);
                        }
                    }
                }
                for (row, &left) in metric[..dimension].iter().zip(&gradients[0]) {
                    for (&entry, &right) in row[..dimension].iter().zip(&gradients[1]) {
                        let term = s.mul(s.mul(a, left), s.mul(s.splat(entry), right));
                        sums = [s.add(sums[0], term), s.add(sums[1], s.abs_f64s(term))];
                    }
                }
            }
        }
        sums
    }

    /// `own` is room for a cell's values, and `sums` for its share of the residual.
    #[inline(always)]
    fn stiffness<S: Simd, const D: usize>(
        self,
        s: S,
        stiffness: &Stiffness,
        Operands { coefficients, values, residual, energies }: Operands<S::f64s>,
        points: usize,
        own: &mut [S::f64s],
        sums: &mut [S::f64s],
    ) {
        let functions = sums.len();
        let gradients = &self.reference.gradients()[..points * functions];
        let mut metrics = CellMetrics::new(stiffness, self.reference, self.mesh);
        for (cell, coefficients) in coefficients.chunks_exact(points).enumerate() {
            let dofs = &self.dofs.of(cell)[..functions];
            let metrics = &metrics.weighted(cell)[..points];
            // The hats add up to 1. Their differences from the first keep the digits of a small gradient.
            for function in 1..own.len() {
                let base = if function < 1 << D { values[dofs[0] as usize] } else { s.zero() };
                own[function] = s.sub(values[dofs[function] as usize], base);
            }
            sums.fill(s.zero());
            for point in 0..points {
                let gradients = &gradients[point * functions..][..functions];
                let mut gradient = [s.zero(); D];
                for (value, slopes) in own.iter().zip(gradients).skip(1) {
                    for axis in 0..D {
                        gradient[axis] = s.fma(s.splat(slopes[axis]), *value, gradient[axis]);
                    }
                }
                for axis in 0..D {
                    let mut flux = s.zero();
                    for (&entry, &slope) in metrics[point][axis].iter().zip(&gradient) {
                        flux = s.fma(s.splat(entry), slope, flux);
                    }
                    flux = s.mul(flux, coefficients[point]);
                    for (sum, slopes) in sums.iter_mut().zip(gradients) {
                        *sum = s.fma(s.splat(slopes[axis]), flux, *sum);
                    }
                }
            }
            for (&dof, &sum) in dofs.iter().zip(&*sums) {
                residual[dof as usize] = s.sub(residual[dof as usize], sum);
            }
            if let Some(energy) = energies.get_mut(cell) {
                for function in 1..own.len() {
                    *energy = s.fma(own[function], sums[function], *energy);
                }
            }
        }
    }
}
