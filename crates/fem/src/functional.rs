//! Loads and goals.

use crate::dofs::DofMap;
use crate::integration::Moments;

/// An affine function of `u` or of a test function.
pub struct Functional {
    /// Its linear part, at each shape function.
    pub values: Vec<f64>,
    /// Its value at zero.
    pub constant: f64,
    /// What integration may have missed of its data.
    pub errors: Vec<QuadratureError>,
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
        Self { values: vec![0.0; dofs.count()], constant: 0.0, errors: Vec::new() }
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
        self.add_error(QuadratureError { cell, per_value: moments.error, fixed: 0.0 });
    }

    /// Takes note of an error, unless it is zero.
    pub fn add_error(&mut self, error: QuadratureError) {
        if error.per_value + error.fixed > 0.0 {
            self.errors.push(error);
        }
    }
}
