//! Loads and goals.

use crate::dofs::DofMap;
use crate::integration::{IntegrationError, Moments};

/// An affine function of `u` or of a test function.
pub struct Functional {
    /// Its linear part, at each shape function.
    pub values: Vec<f64>,
    /// Its value at zero.
    pub constant: f64,
    /// What integration may have missed of its data.
    pub errors: Vec<QuadratureError>,
    /// What it would miss on any mesh, within rounding of a pole.
    pub at_poles: Vec<QuadratureError>,
}

/// A bound on the quadrature error in a cell: `per_value · |the function that it is applied to| + fixed`.
pub struct QuadratureError {
    /// The index of the cell.
    pub cell: usize,
    /// The part that grows with the function.
    pub per_value: f64,
    /// The part that does not.
    pub fixed: f64,
}

impl Functional {
    /// Zero at all these shape functions.
    pub fn zero(dofs: &DofMap) -> Self {
        Self { values: vec![0.0; dofs.count()], constant: 0.0, errors: Vec::new(), at_poles: Vec::new() }
    }

    /// Adds exact values at a cell's shape functions.
    #[inline]
    pub fn add_values(&mut self, dofs: &DofMap, cell: usize, values: impl IntoIterator<Item = f64>) {
        for (&dof, value) in dofs.of(cell).iter().zip(values) {
            self.values[dof as usize] += value;
        }
    }

    /// Adds integrals against a cell's shape functions, and their error.
    pub fn add(&mut self, dofs: &DofMap, cell: usize, moments: &Moments) {
        self.add_values(dofs, cell, moments.values.iter().copied());
        self.add_error(cell, moments.error, [1.0, 0.0]);
    }

    /// Takes note of an integral's error, which counts with one factor `per_value` and one as `fixed`.
    pub fn add_error(&mut self, cell: usize, error: IntegrationError, [per_value, fixed]: [f64; 2]) {
        for (list, size) in [(&mut self.errors, error.unresolved), (&mut self.at_poles, error.at_poles)] {
            if size * (per_value + fixed) > 0.0 {
                list.push(QuadratureError { cell, per_value: size * per_value, fixed: size * fixed });
            }
        }
    }
}
