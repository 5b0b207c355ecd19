//! Cuts the elements of a Gmsh mesh along the borders of zones, `average` boxes and boundary rectangles.
//!
//! Dividing an edge, together with all simplices round it, keeps a mesh conforming. Once each edge that crosses a plane
//! is divided there, no simplex crosses it.

use problem::{Aabb, Element, ElementKind, GmshMesh, Group, Point};

use super::border::{Border, borders};
use super::box_tree::BoxTree;
use super::layout::Layout;
use super::repair::triangle;
use super::segment::Segment;
use super::vector::{distance, widened};

/// Cutting may double the elements, and add this many more.
const SPARE_ELEMENTS: usize = 50_000;
/// The second diagonal must be better by this factor, so that rounding decides no tie.
const JUST_ABOVE_ONE: f64 = 1.001;

/// The mesh after cutting. `None` if nothing needs it, if it takes too many elements, or for hexahedra.
pub(super) fn along_borders(gmsh: &GmshMesh, layout: &Layout) -> Option<GmshMesh> {
    let borders = borders(layout);
    if borders.is_empty() || gmsh.cells.iter().any(|cell| cell.kind == ElementKind::Hexahedron) {
        return None;
    }
    let bounds = |cell: &Element| Aabb::around(cell.corners().iter().map(|&node| gmsh.nodes[node as usize]));
    let tree = BoxTree::new(gmsh.cells.iter().map(bounds));
    let [cells, facets] = [&gmsh.cells, &gmsh.facets].map(|elements| Pieces::new(elements, gmsh.nodes.len()));
    let mut mesh = Cut { nodes: gmsh.nodes.clone(), cells, facets };
    for border in &borders {
        mesh.cut(border, &tree.meeting(widened(border.bounds, layout.tolerance)));
        if mesh.cells.elements.len() > 2 * gmsh.cells.len() + SPARE_ELEMENTS {
            return None;
        }
    }
    let Cut { nodes, cells, facets } = mesh;
    (cells.elements.len() > gmsh.cells.len()).then(|| GmshMesh {
        nodes,
        regions: cells.inherit(&gmsh.regions),
        boundaries: facets.inherit(&gmsh.boundaries),
        cells: cells.elements,
        facets: facets.elements,
    })
}

/// A mesh while it is being cut.
struct Cut {
    nodes: Vec<Point>,
    cells: Pieces,
    facets: Pieces,
}

impl Cut {
    /// Cuts the pieces of the original elements `near` a border.
    fn cut(&mut self, border: &Border, near: &[usize]) {
        let pieces = |cells: &Pieces| -> Vec<u32> { near.iter().flat_map(|&each| &cells.of[each]).copied().collect() };
        let is_crossed = |element: &Element, nodes: &[Point]| {
            border.passes_through(&element.corners().iter().map(|&node| nodes[node as usize]).collect::<Vec<_>>())
        };
        for piece in pieces(&self.cells) {
            if is_crossed(&self.cells.elements[piece as usize], &self.nodes) {
                self.cells.triangulate(piece, &self.nodes);
            }
        }
        let mut edges = Vec::new();
        let simplices = pieces(&self.cells).into_iter().map(|piece| &self.cells.elements[piece as usize]);
        for corners in simplices.filter(|simplex| is_crossed(simplex, &self.nodes)).map(Element::corners) {
            for ends in corners.iter().flat_map(|&from| corners.iter().map(move |&to| [from, to])) {
                let [from, to] = ends.map(|node| self.nodes[node as usize]);
                edges.extend(border.crossing(from, to).map(|at| (distance(from, to), ends, at)));
            }
        }
        // Longest first, as that gives the shorter diagonal to what is left of a simplex.
        edges.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        edges.dedup_by_key(|edge| edge.1);
        for (_, ends, at) in edges {
            self.nodes.push(at);
            self.cells.divide(ends, &self.nodes);
            self.facets.divide(ends, &self.nodes);
        }
    }
}

/// Elements, each a piece of an original one.
struct Pieces {
    elements: Vec<Element>,
    originals: Vec<u32>,
    /// The pieces of each original element.
    of: Vec<Vec<u32>>,
    /// The pieces at each node, and some that have left it.
    at: Vec<Vec<u32>>,
}

impl Pieces {
    fn new(elements: &[Element], nodes: usize) -> Self {
        let of = vec![Vec::new(); elements.len()];
        let at = vec![Vec::new(); nodes];
        let mut pieces = Self { elements: Vec::new(), originals: Vec::new(), of, at };
        elements.iter().zip(0..).for_each(|(&element, original)| pieces.push(element, original));
        pieces
    }

    fn push(&mut self, element: Element, original: u32) {
        let piece = self.elements.len() as u32;
        element.corners().iter().for_each(|&node| self.at[node as usize].push(piece));
        self.of[original as usize].push(piece);
        self.originals.push(original);
        self.elements.push(element);
    }

    /// Halves a quadrilateral along the diagonal that leaves the flatter triangle the higher. Leaves a simplex alone.
    fn triangulate(&mut self, piece: u32, nodes: &[Point]) {
        let Element { kind: ElementKind::Quadrilateral, nodes: [a, b, c, d, ..], tag } = self.elements[piece as usize]
        else {
            return;
        };
        let height = |ring: [u32; 4]| {
            let [a, b, c, d] = ring.map(|node| nodes[node as usize]);
            Segment(a, c).offset(b).abs().min(Segment(a, c).offset(d).abs()) / distance(a, c)
        };
        let [a, b, c, d] =
            if height([b, c, d, a]) > JUST_ABOVE_ONE * height([a, b, c, d]) { [b, c, d, a] } else { [a, b, c, d] };
        self.elements[piece as usize] = triangle([a, b, c], tag);
        self.push(triangle([a, c, d], tag), self.originals[piece as usize]);
    }

    /// Divides every element at an edge in two, at the last node.
    fn divide(&mut self, [from, to]: [u32; 2], nodes: &[Point]) {
        let middle = nodes.len() as u32 - 1;
        self.at.push(Vec::new());
        for piece in self.around([from, to]) {
            self.triangulate(piece, nodes);
        }
        for piece in self.around([from, to]) {
            let whole = self.elements[piece as usize];
            let [first, second] = [to, from].map(|end| {
                let mut half = whole;
                half.nodes[..whole.kind.corners()]
                    .iter_mut()
                    .filter(|node| **node == end)
                    .for_each(|node| *node = middle);
                half
            });
            self.elements[piece as usize] = first;
            self.at[middle as usize].push(piece);
            self.push(second, self.originals[piece as usize]);
        }
    }

    /// The pieces that have the edge with these ends.
    fn around(&self, ends: [u32; 2]) -> Vec<u32> {
        let has_edge = |&piece: &u32| ends.iter().all(|end| self.elements[piece as usize].corners().contains(end));
        self.at[ends[0] as usize].iter().copied().filter(has_edge).collect()
    }

    /// Groups of original elements, as groups of their pieces.
    fn inherit(&self, groups: &[Group]) -> Vec<Group> {
        let inherit = |group: &Group| {
            let mut elements: Vec<u32> =
                group.elements.iter().flat_map(|&each| &self.of[each as usize]).copied().collect();
            elements.sort_unstable();
            Group { name: group.name.clone(), elements }
        };
        groups.iter().map(inherit).collect()
    }
}
