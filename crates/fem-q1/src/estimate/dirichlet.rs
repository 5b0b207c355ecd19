//! The error of interpolating the Dirichlet values.

use fem::{DofMap, GAUSS, INSET, Piece, SIMPSON, Space};
use mesh_adapt::Mesh;
use problem::{Fault, Point, SpatialData, Window};

use crate::datum::Datum;
use crate::element::bubble;
use crate::equation::Equation;

/// An error below this share of the boundary values is rounding.
const NOISE: f64 = 1e-14;

/// One over the mean of a bubble along its edge.
const PER_MEAN: f64 = 1.5;

/// An edge on which the error is known: `g − g_h`.
pub(super) struct DirichletEdge {
    /// The number of its bubble.
    pub(super) dof: u32,
    /// One of its cells.
    pub(super) cell: usize,
    pub(super) error: EdgeError,
}

/// An error along an edge, in multiples of the edge's bubble.
pub(super) struct EdgeError {
    /// The multiple that has the error's mean.
    pub(super) multiple: f64,
    /// The multiple that has the mean magnitude of what then remains.
    pub(super) unresolved: f64,
}

pub(super) fn dirichlet_edges(
    equation: &Equation,
    mesh: &Mesh,
    space: &Space,
    dofs: &DofMap,
) -> Result<Vec<DirichletEdge>, Fault> {
    let leaves = equation.leaves(mesh);
    let on = equation.integrator(&leaves);
    let mut edges = Vec::new();
    for (cell, face) in mesh.boundary() {
        let Some(value) = equation.terms.dirichlet.on(face) else { continue };
        let map = on.cells.map(cell);
        let pieces =
            if value.constant().is_some() { 1 } else { 1 << on.probing_depth(&map, fem::thinning(value.steps())) };
        let whole = Piece::whole(mesh.dimension(), Some(face.face));
        let missed = PER_MEAN * equation.terms.dirichlet.missed(face, &map, equation.span(&map), &[whole]);
        let is_on_face = |corner: &usize| face.corners(mesh.dimension()).any(|other| other == *corner);
        let (hats, bubbles) = dofs.of(cell).split_at(mesh.corners());
        for (edge, &dof) in equation.element.edges.iter().zip(bubbles) {
            if edge.ends.iter().all(is_on_face) {
                let interpolant = edge.ends.map(|corner| space.weight(hats[corner], 0));
                let ends = edge.ends.map(|corner| map.corner(corner));
                let mut error = edge_error(value, equation.datum, ends, interpolant, pieces)?;
                error.unresolved += missed;
                edges.push((std::cmp::Reverse(face.entry), DirichletEdge { dof, cell, error }));
            }
        }
    }
    // Where two entries meet, the later one holds.
    edges.sort_by_key(|(entry, edge)| (edge.dof, *entry));
    edges.dedup_by(|(_, other), (_, kept)| {
        let is_same = other.dof == kept.dof;
        if is_same {
            kept.error.unresolved = kept.error.unresolved.max(other.error.unresolved);
        }
        is_same
    });
    Ok(edges.into_iter().map(|(_, edge)| edge).collect())
}

/// Compares `value − datum` with the line through the `interpolant`'s values at the `ends`.
fn edge_error(
    value: &SpatialData,
    datum: Datum,
    ends: [Point; 2],
    interpolant: [f64; 2],
    pieces: u32,
) -> Result<EdgeError, Fault> {
    // Only Simpson's rule sees a jump or a spike near a vertex.
    let is_rough = value.enclose(Window { corners: &ends, probes: &ends }).is_rough;
    let rule = if is_rough { SIMPSON } else { GAUSS };
    let noise = NOISE * (datum.value.abs() + datum.spread);
    let mut errors = Vec::with_capacity(rule.len() * pieces as usize);
    for (piece, (node, weight)) in (0..pieces).flat_map(|piece| rule.map(|node| (f64::from(piece), node))) {
        let s = ((piece + node) / f64::from(pieces)).clamp(INSET, 1.0 - INSET);
        let at = std::array::from_fn(|axis| ends[0][axis] + s * (ends[1][axis] - ends[0][axis]));
        let error = value.at(at)? - datum.value - interpolant[0] - s * (interpolant[1] - interpolant[0]);
        errors.push((s, PER_MEAN * weight / f64::from(pieces), if error.abs() > noise { error } else { 0.0 }));
    }
    let multiple: f64 = errors.iter().map(|(_, weight, error)| weight * error).sum();
    let unresolved = errors.iter().map(|&(s, weight, error)| weight * (error - multiple * bubble(s)).abs()).sum();
    Ok(EdgeError { multiple, unresolved })
}
