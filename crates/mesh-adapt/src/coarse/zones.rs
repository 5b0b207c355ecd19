//! The cells that each zone covers.

use problem::{Fault, Group, Shape, show_point};

use super::border::Border;
use super::box_tree::BoxTree;
use super::cell::Cell;
use super::layout::{Layout, Prism};
use super::mesh::{CoarseMesh, ZoneCover};

/// A vertex within this many tolerances of a zone's border lies on it: merging close points may have moved it.
const BORDER_SLACK: f64 = 4.0;

/// The cover of each zone, given by its shape. `regions` are the groups of cells of a Gmsh mesh.
pub(super) fn covers(
    mesh: &CoarseMesh,
    layout: &Layout,
    shapes: &[&Shape],
    regions: &[Group],
) -> Result<Vec<ZoneCover>, Fault> {
    let searched = if layout.zones.iter().any(Option::is_some) { mesh.cells.len() } else { 0 };
    let tree = BoxTree::new((0..searched).map(|cell| Cell::of(mesh, cell).bounds()));
    let mut covers = Vec::new();
    for (index, (shape, prism)) in shapes.iter().zip(&layout.zones).enumerate() {
        let found = match shape {
            Shape::Region(name) => regions
                .iter()
                .find(|region| region.name == *name)
                .map(|region| ZoneCover::Cells(region.elements.clone())),
            _ => prism.as_ref().map(|prism| cover(mesh, &tree, prism, BORDER_SLACK * layout.tolerance)),
        };
        let found = found.filter(|cover| *cover != ZoneCover::Cells(Vec::new()));
        covers.push(found.ok_or_else(|| empty_zone(index, shape, layout))?);
    }
    Ok(covers)
}

fn empty_zone(index: usize, shape: &Shape, layout: &Layout) -> Fault {
    let key = match shape {
        Shape::Box(_) => "box",
        Shape::Polygon(_) => "polygon",
        Shape::Region(_) => "region",
    };
    let [min, max] = [layout.bounds.min, layout.bounds.max].map(|corner| show_point(corner, layout.dimension));
    let help = format!("move it into the domain, which reaches from {min} to {max}, or remove it");
    Fault::new(format!("zone[{index}].{key}"), "the zone covers no part of the domain", help)
}

/// The cells in a prism, unless its border cuts through a cell.
fn cover(mesh: &CoarseMesh, tree: &BoxTree, prism: &Prism, slack: f64) -> ZoneCover {
    let cuts_a_cell = |border: &Border| {
        tree.meeting(border.bounds).into_iter().any(|cell| border.passes_through(Cell::of(mesh, cell).corners()))
    };
    if Border::around(prism, mesh.dimension, slack).iter().any(cuts_a_cell) {
        return ZoneCover::Pointwise;
    }
    let is_inside = |&cell: &usize| {
        let centre = Cell::of(mesh, cell).centre();
        (prism.bounds.min[2]..=prism.bounds.max[2]).contains(&centre[2]) && prism.ring.contains(centre)
    };
    ZoneCover::Cells(tree.meeting(prism.bounds).into_iter().filter(is_inside).map(|cell| cell as u32).collect())
}
