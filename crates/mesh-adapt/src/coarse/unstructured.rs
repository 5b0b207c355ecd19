//! Quadrilaterals from a triangulation, for outlines and zones of any shape, and their extrusion to 3-D.

use problem::{Element, ElementKind, Fault};
use rustc_hash::FxHashMap;

use super::arrangement::Arrangement;
use super::cell::Cell;
use super::geometry::Geometry;
use super::grid::{self, MOST_CELLS};
use super::layout::Layout;
use super::mesh::CoarseMesh;
use super::triangulation::Triangulation;
use super::vector::angle;
use super::{quality, split};

/// Two triangles are joined if no angle of their union is further than this from 90°.
const MOST_SKEW: f64 = 46.3;
/// Layers of an extruded mesh are no thinner than this share of its height, unless zones make them so.
const THINNEST_LAYER: f64 = 1.0 / 8.0;
/// Refinement makes no edge shorter than this many tolerances.
const SHORTEST_EDGE: f64 = 100.0;
/// There are more triangles than vertices, and each gives two cells or three.
const FEWEST_CELLS_PER_VERTEX: usize = 2;

/// The mesh of a layout; `None` if the layout's lines cross too often, or too close to each other.
pub(super) fn mesh(geometry: &Geometry, layout: &Layout) -> Result<Option<CoarseMesh>, Fault> {
    let improved = || {
        let mut triangulation = Triangulation::new(Arrangement::new(layout)?, layout.bounds)?;
        let too_many = geometry.most_cells / FEWEST_CELLS_PER_VERTEX + 1;
        quality::improve(&mut triangulation, SHORTEST_EDGE * layout.tolerance, too_many).map(|()| triangulation)
    };
    let Some(triangulation) = improved() else { return Ok(None) };
    geometry.allow(FEWEST_CELLS_PER_VERTEX * triangulation.points.len())?;
    Ok(subdivided(&triangulation, layout))
}

fn subdivided(triangulation: &Triangulation, layout: &Layout) -> Option<CoarseMesh> {
    let plan = split::subdivide(2, &triangulation.points, &elements(triangulation)).mesh;
    let is_sound = (0..plan.cells.len()).all(|cell| Cell::of(&plan, cell).jacobian_exceeds(0.0));
    let plan = (is_sound && !plan.cells.is_empty()).then_some(plan)?;
    if layout.dimension == 2 { Some(plan) } else { extrude(&plan, layout) }
}

/// The triangles, with neighbours joined, squarest first. A pair gives four cells in place of six, and better ones.
fn elements(mesh: &Triangulation) -> Vec<Element> {
    let triangles = mesh.triangles();
    let mut beside = FxHashMap::default();
    let mut pairs = Vec::new();
    for (index, &[a, b, c]) in triangles.iter().enumerate() {
        for [from, to, apex] in [[a, b, c], [b, c, a], [c, a, b]] {
            beside.insert([from, to], (index, apex));
            if let Some(&(other, opposite)) = beside.get(&[to, from]).filter(|_| !mesh.is_constraint([from, to])) {
                let ring = [from, opposite, to, apex];
                let at = |corner: usize| mesh.scaled(ring[corner % 4]);
                let skew = (0..4).map(|i| (angle(at(i), at(i + 1), at(i + 3)) - 90.0).abs()).fold(0.0, f64::max);
                pairs.extend((skew < MOST_SKEW).then_some((skew, [index, other], ring)));
            }
        }
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));

    let element = |kind, ring: &[usize]| Element {
        kind,
        nodes: std::array::from_fn(|corner| ring.get(corner).map_or(0, |&vertex| vertex as u32)),
        tag: 0,
    };
    let mut is_single = vec![true; triangles.len()];
    let mut elements = Vec::new();
    for (_, [first, second], ring) in pairs {
        if is_single[first] && is_single[second] {
            (is_single[first], is_single[second]) = (false, false);
            elements.push(element(ElementKind::Quadrilateral, &ring));
        }
    }
    let singles = triangles.iter().zip(is_single).filter(|(_, is_single)| *is_single);
    elements.extend(singles.map(|(triangle, _)| element(ElementKind::Triangle, triangle)));
    elements
}

/// Stacks the plan in layers about as thick as its cells are wide, and keeps what lies in the domain.
fn extrude(plan: &CoarseMesh, layout: &Layout) -> Option<CoarseMesh> {
    let mut axis = grid::axes(layout, &layout.prisms().collect::<Vec<_>>()).swap_remove(2);
    axis.halved[0] = axis.intervals() == 1;
    let area: f64 = (0..plan.cells.len()).map(|cell| Cell::of(plan, cell).jacobian([0.5; 3])).sum();
    let step = (area / plan.cells.len() as f64).sqrt().max(THINNEST_LAYER * layout.bounds.extent()[2]);
    let heights = axis.lines(step, f64::INFINITY).coordinates;
    if heights.len() * plan.cells.len() > MOST_CELLS {
        return None;
    }

    let vertices = heights.iter().flat_map(|&z| plan.vertices.iter().map(move |&[x, y, _]| [x, y, z])).collect();
    let mut cells = Vec::new();
    for (layer, ends) in heights.windows(2).enumerate() {
        for (index, base) in plan.cells.iter().enumerate() {
            let [x, y, _] = Cell::of(plan, index).centre();
            if layout.contains([x, y, 0.5 * (ends[0] + ends[1])]) {
                cells.push(std::array::from_fn(|c| base[c % 4] + ((layer + c / 4) * plan.vertices.len()) as u32));
            }
        }
    }
    Some(CoarseMesh::unlabelled(3, vertices, cells))
}
