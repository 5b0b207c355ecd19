//! Refuses a mesh on some connected piece of which `u` is determined only up to a constant.

use problem::{Fault, show_point};

use super::cell::Cell;
use super::geometry::BoundaryPart;
use super::mesh::CoarseMesh;

/// Checks that each piece has a face whose condition fixes the constant. `pieces` holds the piece of each cell.
pub(super) fn check(mesh: &CoarseMesh, pieces: &[u32], boundaries: &[BoundaryPart]) -> Result<(), Fault> {
    let mut is_fixed = vec![false; mesh.cells.len()];
    for face in &mesh.boundary {
        let fixes = face.entry.is_some_and(|entry| boundaries[entry as usize].fixes_constant);
        is_fixed[pieces[face.cell as usize] as usize] |= fixes;
    }
    let Some(&loose) = pieces.iter().find(|&&piece| !is_fixed[piece as usize]) else { return Ok(()) };
    let remedy = "a [[boundary]] entry with `dirichlet`, or with `robin` and a positive conductance";
    if !is_fixed.contains(&true) {
        let message = "no part of the boundary has a Dirichlet or Robin condition, so u is not determined";
        let help = if boundaries.iter().any(|boundary| boundary.fixes_constant) {
            "later entries override every such condition: face by face the last entry holds, so put the general one first".into()
        } else {
            format!("add {remedy}")
        };
        return Err(Fault::new("boundary", message, help));
    }
    let place = show_point(Cell::of(mesh, loose as usize).centre(), mesh.dimension);
    Err(Fault::new(
        "domain",
        format!(
            "the connected piece of the domain around {place} has no Dirichlet or Robin condition, so u is not determined there"
        ),
        format!("join it to the rest along a side, not just at a corner, or give it {remedy}"),
    ))
}
