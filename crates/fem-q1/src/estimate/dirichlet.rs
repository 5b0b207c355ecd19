//! The error of interpolating the Dirichlet values.

use mesh_adapt::Mesh;
use problem::{Condition, Fault};

use super::Slots;
use crate::data::{GAUSS, INSET, SIMPSON, probing_depth};
use crate::equation::Equation;
use crate::reference::factors;
use crate::space::Space;

/// An edge on which the error is known: `g − g_h`.
pub(crate) struct DirichletEdge {
    pub(super) slot: u32,
    /// One of its cells.
    pub(super) cell: usize,
    /// The multiple of the bubble that has the error's mean.
    pub(super) bubble: f64,
    /// The one that has the mean of what then remains, in absolute value.
    pub(super) misfit: f64,
}

pub(crate) fn dirichlet_edges(
    equation: &Equation,
    mesh: &Mesh,
    space: &Space,
    slots: &Slots,
) -> Result<Vec<DirichletEdge>, Fault> {
    let reference = equation.reference;
    let (mut edges, mut errors) = (Vec::new(), Vec::new());
    for (index, face) in mesh.boundary() {
        let Some((entry, Condition::Dirichlet(expr))) = equation.condition(face) else { continue };
        let cell = &mesh.cells()[index];
        let map = mesh.map(cell.address);
        let pieces = if expr.as_constant().is_some() { 1 } else { 1 << probing_depth(equation, &map, 1.0) };
        let on_face = |corner: &usize| reference.face_corners(face.face).any(|other| other == *corner);
        for (edge, &slot) in reference.edges.iter().zip(&slots.of(index)[reference.corners..]) {
            if !edge.ends.iter().all(on_face) {
                continue;
            }
            let lift = edge.ends.map(|corner| space.weight(cell.corners[corner], 0));
            let ends = edge.ends.map(|corner| map.corner(corner));
            // Only Simpson's rule sees a jump near a vertex.
            let rule = if expr.may_jump() { SIMPSON } else { GAUSS };
            errors.clear();
            for (piece, (node, weight)) in (0..pieces).flat_map(|piece| rule.map(|node| (f64::from(piece), node))) {
                let s = ((piece + node) / f64::from(pieces)).clamp(INSET, 1.0 - INSET);
                let at = std::array::from_fn(|axis| ends[0][axis] + s * (ends[1][axis] - ends[0][axis]));
                let value = equation.boundary_value(entry, "dirichlet", expr, at)? - equation.datum;
                let error = value - lift[0] - s * (lift[1] - lift[0]);
                let noise = 1e-14 * (equation.datum.abs() + equation.swing);
                errors.push((s, 1.5 * weight / f64::from(pieces), if error.abs() > noise { error } else { 0.0 }));
            }
            let bubble: f64 = errors.iter().map(|(_, weight, error)| weight * error).sum();
            let misfit = errors.iter().map(|&(s, weight, error)| weight * (error - bubble * factors(s)[2]).abs()).sum();
            edges.push((std::cmp::Reverse(entry), DirichletEdge { slot, cell: index, bubble, misfit }));
        }
    }
    // Where two entries meet, the later one holds.
    edges.sort_by_key(|(entry, edge)| (edge.slot, *entry));
    edges.dedup_by_key(|(_, edge)| edge.slot);
    Ok(edges.into_iter().map(|(_, edge)| edge).collect())
}
