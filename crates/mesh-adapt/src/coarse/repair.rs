//! Changes to a 2-D Gmsh mesh that leave its domain and its groups as they are.

use std::borrow::Cow;

use problem::{Element, ElementKind, GmshMesh, Group};

use super::box_tree::BoxTree;
use super::layout::Layout;
use super::segment::Segment;
use super::topology::{sides, sorted_key};
use super::vector::{distance, point_box, rounding};

/// A corner is straight if it is within this share of the length of the line between its neighbours.
const STRAIGHTNESS: f64 = 1e-8;

/// The mesh without straight corners, and with a node wherever a boundary part ends.
pub(super) fn repaired<'a>(gmsh: &'a GmshMesh, layout: &Layout) -> Cow<'a, GmshMesh> {
    let mut gmsh = Cow::Borrowed(gmsh);
    cut_straight_corners(&mut gmsh, rounding(layout.bounds));
    add_polyline_points(&mut gmsh, layout);
    gmsh
}

/// Recombining triangles can leave a quadrilateral with three nodes in line, where its Jacobian vanishes. It becomes
/// two triangles again.
fn cut_straight_corners(gmsh: &mut Cow<GmshMesh>, rounding: f64) {
    for index in 0..gmsh.cells.len() {
        let element = gmsh.cells[index];
        let from = |corner: usize| [0, 1, 2, 3].map(|step| element.nodes[(corner + step) % 4]);
        let is_straight = |ring: &[u32; 4]| {
            let [corner, next, _, before] = ring.map(|node| gmsh.nodes[node as usize]);
            let chord = Segment(before, next);
            let slack = STRAIGHTNESS * chord.length() + rounding;
            chord.distance(corner) <= slack && distance(corner, before).min(distance(corner, next)) > slack
        };
        if element.kind == ElementKind::Quadrilateral
            && let Some([a, b, c, d]) = (0..4).map(from).find(is_straight)
        {
            let GmshMesh { cells, regions, .. } = gmsh.to_mut();
            cells[index] = triangle([a, b, c], element.tag);
            add_beside(index, triangle([a, c, d], element.tag), cells, regions);
        }
    }
}

pub(super) fn triangle([a, b, c]: [u32; 3], tag: u64) -> Element {
    Element { kind: ElementKind::Triangle, nodes: [a, b, c, 0, 0, 0, 0, 0], tag }
}

/// Puts a node at each point of a polyline. An element with such a point on a side gives up a triangle.
fn add_polyline_points(gmsh: &mut Cow<GmshMesh>, layout: &Layout) {
    let polyline_points = BoxTree::new(layout.polyline_points.iter().copied().map(point_box));
    let mut index = 0;
    while index < gmsh.cells.len() && !layout.polyline_points.is_empty() {
        let element = gmsh.cells[index];
        let found = sides(&element).enumerate().find_map(|(side, [from, to])| {
            let segment = Segment(gmsh.nodes[from as usize], gmsh.nodes[to as usize]);
            let point = polyline_points
                .along(segment, layout.tolerance)
                .into_iter()
                .map(|point| layout.polyline_points[point])
                .find(|&point| {
                    segment.distance(point) <= layout.tolerance
                        && distance(point, segment.0).min(distance(point, segment.1)) > 2.0 * layout.tolerance
                })?;
            Some((side, point))
        });
        let Some((side, point)) = found else {
            index += 1;
            continue;
        };
        let GmshMesh { nodes, cells, facets, regions, boundaries } = gmsh.to_mut();
        let new = nodes.len() as u32;
        let count = element.corners().len();
        let [from, to, before] = [0, 1, count - 1].map(|step| element.nodes[(side + step) % count]);
        nodes.push(point);
        cells[index].nodes[side] = new;
        add_beside(index, triangle([from, new, before], element.tag), cells, regions);
        let is_that_side = |facet: &Element| sorted_key(facet.corners().iter().copied()) == sorted_key([from, to]);
        if let Some(facet) = facets.iter().position(is_that_side) {
            facets[facet].nodes[..2].copy_from_slice(&[new, to]);
            add_beside(facet, Element { nodes: [from, new, 0, 0, 0, 0, 0, 0], ..facets[facet] }, facets, boundaries);
        }
    }
}

/// Appends an element to the list, and to every group that holds the element `sibling`.
fn add_beside(sibling: usize, element: Element, elements: &mut Vec<Element>, groups: &mut [Group]) {
    for group in groups.iter_mut().filter(|group| group.elements.binary_search(&(sibling as u32)).is_ok()) {
        group.elements.push(elements.len() as u32);
    }
    elements.push(element);
}
