//! What the error estimate needs of a mesh, whatever the conductivity.

use fem::Space;
use mesh_adapt::{Cell, Mesh};
use problem::Fault;

use super::bubbles::Bubbles;
use super::dirichlet::{DirichletEdge, dirichlet_edges};
pub(crate) use super::singular::Singularities;
use crate::equation::Equation;

pub(crate) struct ErrorPlan {
    pub(crate) bubbles: Bubbles,
    pub(super) dirichlet_edges: Vec<DirichletEdge>,
    /// The cells at singularities, and the factors on their estimates.
    pub(super) singular_cells: Vec<(usize, f64)>,
}

impl ErrorPlan {
    pub(crate) fn new(
        equation: &Equation,
        singularities: &Singularities,
        mesh: &Mesh,
        space: &Space,
    ) -> Result<Self, Fault> {
        let bubbles = Bubbles::new(&equation.element, mesh);
        let dirichlet_edges = dirichlet_edges(equation, mesh, space, &bubbles.dofs)?;
        let with_factor = |(index, cell): (usize, &Cell)| Some((index, singularities.factor(cell.address)?));
        let singular_cells = mesh.cells().iter().enumerate().filter_map(with_factor).collect();
        Ok(Self { bubbles, dirichlet_edges, singular_cells })
    }
}
