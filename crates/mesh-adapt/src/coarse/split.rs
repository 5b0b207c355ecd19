//! From elements of any kind to quadrilaterals or hexahedra.

use problem::{Element, ElementKind, Point};
use rustc_hash::FxHashMap;

use super::mesh::CoarseMesh;
use super::topology::sorted_key;
use super::vector::mean;

/// Gmsh's number for each of our corners.
const RING_ORDER: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

/// Cells, and where they came from.
pub(super) struct Split {
    /// Each cell has the orientation of its element.
    pub mesh: CoarseMesh,
    /// The element of each cell, in ascending order.
    pub elements: Vec<u32>,
    /// The vertex in the middle of each edge and face, by its sorted nodes. Empty if nothing was split.
    pub midpoints: FxHashMap<[u32; 4], u32>,
}

/// Keeps quadrilaterals or hexahedra as they are if there is nothing else, and otherwise subdivides all elements.
pub(super) fn split(dimension: usize, nodes: &[Point], elements: &[Element]) -> Split {
    if elements.iter().any(|element| element.corners().len() != 1 << dimension) {
        return subdivide(dimension, nodes, elements);
    }
    let cells = elements.iter().map(|element| RING_ORDER.map(|corner| element.nodes[corner])).collect();
    let mesh = CoarseMesh::unlabelled(dimension, nodes.to_vec(), cells);
    Split { mesh, elements: (0..elements.len() as u32).collect(), midpoints: FxHashMap::default() }
}

/// Gives every element one cell at each corner, between the midpoints of its edges and faces and its centre.
pub(super) fn subdivide(dimension: usize, nodes: &[Point], elements: &[Element]) -> Split {
    let mesh = CoarseMesh::unlabelled(dimension, nodes.to_vec(), Vec::new());
    let mut split = Split { mesh, elements: Vec::new(), midpoints: FxHashMap::default() };
    for (index, element) in elements.iter().enumerate() {
        split.divide(element);
        split.elements.resize(split.mesh.cells.len(), index as u32);
    }
    split
}

impl Split {
    fn divide(&mut self, element: &Element) {
        let nodes = element.corners();
        let corners = 1 << self.mesh.dimension;
        let centre = self.add_mean(nodes);
        for apex in 0..nodes.len() {
            let mut cell = [0; 8];
            for (corner, vertex) in cell[..corners].iter_mut().enumerate() {
                let parents = parents(element.kind, apex, corner);
                *vertex = match parents.count_ones() as usize {
                    1 => nodes[parents.trailing_zeros() as usize],
                    count if count == nodes.len() => centre,
                    count => {
                        let key = sorted_key((0..nodes.len()).filter(|i| parents >> i & 1 == 1).map(|i| nodes[i]));
                        self.midpoint(key, count)
                    }
                };
            }
            self.mesh.cells.push(cell);
        }
    }

    fn midpoint(&mut self, key: [u32; 4], count: usize) -> u32 {
        if let Some(&vertex) = self.midpoints.get(&key) {
            return vertex;
        }
        let vertex = self.add_mean(&key[..count]);
        self.midpoints.insert(key, vertex);
        vertex
    }

    fn add_mean(&mut self, nodes: &[u32]) -> u32 {
        let mut points = [[0.0; 3]; 8];
        points.iter_mut().zip(nodes).for_each(|(point, &node)| *point = self.mesh.vertices[node as usize]);
        self.mesh.vertices.push(mean(&points[..nodes.len()]));
        self.mesh.vertices.len() as u32 - 1
    }
}

/// The nodes, as bits, whose mean is a corner of the cell at the node `apex`.
fn parents(kind: ElementKind, apex: usize, corner: usize) -> u8 {
    let towards = |others: &[usize]| {
        (0..others.len()).filter(|axis| corner >> axis & 1 == 1).fold(1 << apex, |bits, axis| bits | 1 << others[axis])
    };
    match kind {
        ElementKind::Triangle => towards(&[(apex + 1) % 3, (apex + 2) % 3]),
        ElementKind::Tetrahedron => towards(&[apex ^ 1, apex ^ 2, apex ^ 3]),
        // The smallest edge or face that holds both corners.
        _ => (0..kind.corners())
            .filter(|node| (node ^ apex) & !(apex ^ corner) == 0)
            .fold(0, |bits, node| bits | 1 << RING_ORDER[node]),
    }
}
