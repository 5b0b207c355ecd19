//! What a finite element must say of itself.

use mesh_adapt::Mesh;

use crate::dofs::{Constraints, DofMap};
use crate::reference::ReferenceCell;

/// A family of continuous, piecewise polynomial functions on quadrilaterals or hexahedra.
pub trait Element {
    /// Its shape functions and its quadrature rule.
    fn reference(&self) -> &ReferenceCell;

    /// The `p` with which the error in a goal falls like `h^p`, where the solution is smooth.
    fn order(&self) -> u32;

    /// Numbers its basis functions on a mesh, and says which must follow others for the sum to be continuous.
    fn dofs(&self, mesh: &Mesh) -> (DofMap, Constraints);

    /// About the relative error in a goal on this mesh: `h^p`.
    fn relative_error(&self, mesh: &Mesh) -> f64 {
        (mesh.cells().len() as f64).powf(-f64::from(self.order()) / mesh.dimension() as f64)
    }
}
