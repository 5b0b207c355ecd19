//! The kinds of bilinear form. Assembly and residuals match on them, so a new kind cannot be left out of either.

use crate::stiffness::Stiffness;

/// A symmetric bilinear form on one mesh.
pub enum Form {
    /// A form that is linear in the sampled coefficient.
    Stiffness(Stiffness),
    /// A form that is the same in every sample, such as a Robin term. It lives on a few cells.
    Fixed(Vec<LocalMatrix>),
}

/// The values of a form on one cell.
pub struct LocalMatrix {
    /// The index of the cell.
    pub cell: usize,
    /// A row for each shape function, with an entry for each function of the basis.
    pub entries: Vec<f64>,
}

/// A part of a goal that is linear in one cell's coefficients: `Σ a[point] · weights[point][function] · u[function]`.
pub struct FaceFlux {
    /// The index of the cell.
    pub cell: usize,
    /// The goal's border variable.
    pub border: usize,
    /// A row for each quadrature point, with an entry for each shape function.
    pub weights: Vec<f64>,
}
