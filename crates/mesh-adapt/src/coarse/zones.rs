//! The cells that each zone covers.

use problem::{Fault, Shape, Zone};

use super::box_tree::BoxTree;
use super::cell::Cell;
use super::layout::{Layout, Prism};
use super::vector::show;
use super::wall::Wall;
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
    let cuts_a_cell = |wall: &Wall| {
        tree.meeting(wall.bounds).into_iter().any(|cell| wall.passes_through(Cell::of(mesh, cell).corners()))
    };
    if Wall::around(prism, mesh.dimension, slack).iter().any(cuts_a_cell) {
        return ZoneCover::Pointwise;
    }
    let is_inside = |&cell: &usize| {
        let centre = Cell::of(mesh, cell).centre();
        (prism.bounds.min[2]..=prism.bounds.max[2]).contains(&centre[2]) && prism.ring.contains(centre)
    };
    ZoneCover::Cells(tree.meeting(prism.bounds).into_iter().filter(is_inside).map(|cell| cell as u32).collect())
}
