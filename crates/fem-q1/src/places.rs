//! Points of the problem, tied to the coarse cells that hold them.

use fem::{DofMap, Functional, Integrator};
use mesh_adapt::Mesh;
use mesh_adapt::coarse::Locator;
use problem::{Fault, Point, show_point};

/// A point as a coarse cell and reference coordinates in it.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    root: u32,
    reference: Point,
}

impl Place {
    /// `key` is that of the point in the problem file.
    pub(crate) fn new(locator: &Locator, at: Point, dimension: usize, key: String) -> Result<Self, Fault> {
        let message = || format!("the point {} lies outside the domain", show_point(at, dimension));
        let (root, reference) =
            locator.locate(at).ok_or_else(|| Fault::new(key, message(), "move it into the domain"))?;
        Ok(Self { root: root as u32, reference })
    }

    /// Adds `weight` times the value at this place to a functional.
    pub(crate) fn add_to(self, functional: &mut Functional, on: &Integrator, dofs: &DofMap, weight: f64) {
        if let Some((cell, at)) = on.cells.locate(self.root, self.reference) {
            functional.add_values(dofs, cell, on.cells.reference(cell).values_at(at).map(|value| weight * value));
        }
    }
}

/// A vertex, and the first coarse cell that has it.
pub(crate) struct Vertex {
    pub(crate) root: u32,
    pub(crate) at: Point,
}

pub(crate) fn vertices(mesh: &Mesh) -> Vec<Vertex> {
    let mut roots = vec![0; mesh.vertices()];
    for cell in mesh.cells().iter().rev() {
        cell.corners[..mesh.corners()].iter().for_each(|&vertex| roots[vertex as usize] = cell.address.root);
    }
    roots.into_iter().zip(mesh.positions()).map(|(root, at)| Vertex { root, at }).collect()
}
