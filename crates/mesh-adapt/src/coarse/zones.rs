//! The cells that each zone covers.

use problem::{Fault, Shape, Zone};

use super::box_tree::BoxTree;
use super::cell::Cell;
use super::layout::{Layout, Prism};
use super::vector::{Segment, show};
use super::{CoarseMesh, ZoneCover};

/// The cover of each zone. `region` gives the cells of a Gmsh region by its name.
pub(super) fn covers(
    mesh: &CoarseMesh,
    layout: &Layout,
    zones: &[Zone],
    region: impl Fn(&str) -> Vec<u32>,
) -> Result<Vec<ZoneCover>, Fault> {
    let searched = if layout.zones.iter().any(Option::is_some) { mesh.cells.len() } else { 0 };
    let tree = BoxTree::new((0..searched).map(|cell| Cell::of(mesh, cell).bounds()));
    let cover_of = |(index, (zone, prism)): (usize, (&Zone, &Option<Prism>))| {
        let (key, cover) = match (&zone.shape, prism) {
            (Shape::Region(name), _) => ("region", Some(ZoneCover::Cells(region(name)))),
            (shape, prism) => (
                if matches!(shape, Shape::Box(_)) { "box" } else { "polygon" },
                prism.as_ref().map(|prism| cover(mesh, &tree, prism, 4.0 * layout.tolerance)),
            ),
        };
        cover.filter(|cover| *cover != ZoneCover::Cells(Vec::new())).ok_or_else(|| {
            let [min, max] = [layout.bounds.min, layout.bounds.max].map(|corner| show(corner, layout.dimension));
            let help = format!("move it into the domain, which reaches from {min} to {max}, or remove it");
            Fault::new(format!("zone[{index}].{key}"), "the zone covers no part of the domain", help)
        })
    };
    zones.iter().zip(&layout.zones).enumerate().map(cover_of).collect()
}

fn cover(mesh: &CoarseMesh, tree: &BoxTree, prism: &Prism, slack: f64) -> ZoneCover {
    let (bottom, top) = (prism.bounds.min[2], prism.bounds.max[2]);
    let mut cells = Vec::new();
    for index in tree.meeting(prism.bounds) {
        let cell = Cell::of(mesh, index);
        let (bounds, centre) = (cell.bounds(), cell.centre());
        let is_level = (bottom..=top).contains(&centre[2]);
        let straddles = [bottom, top].iter().any(|&z| bounds.min[2] + slack < z && z < bounds.max[2] - slack);
        if !is_level && !straddles {
            continue;
        }
        let is_inside = prism.ring.contains(centre);
        if (is_inside && straddles) || prism.ring.edges_near(bounds).any(|edge| cuts(edge, &cell, slack)) {
            return ZoneCover::Pointwise;
        }
        if is_inside {
            cells.push(index as u32);
        }
    }
    ZoneCover::Cells(cells)
}

/// Whether an edge passes through the convex hull of a cell, seen from above.
fn cuts(edge: Segment, cell: &Cell, slack: f64) -> bool {
    let length = edge.length();
    let corners = cell.corners().iter().map(|&corner| (edge.parameter(corner) * length, edge.offset(corner)));
    // A thin cell along the edge may reach across by the slack, so the hull has to be cut on both sides of that.
    [slack, -slack].into_iter().all(|level| {
        let (mut enters, mut leaves) = (f64::INFINITY, f64::NEG_INFINITY);
        for left in corners.clone().filter(|corner| corner.1 > level) {
            for right in corners.clone().filter(|corner| corner.1 <= level) {
                let along = left.0 + (right.0 - left.0) * (left.1 - level) / (left.1 - right.1);
                (enters, leaves) = (enters.min(along), leaves.max(along));
            }
        }
        enters < length - slack && leaves > slack
    })
}
