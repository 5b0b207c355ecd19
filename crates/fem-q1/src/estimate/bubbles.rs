//! Numbers for the hats and bubbles of a mesh, and how those of fine cells make up the bubble of a coarse edge.

use fem::{DofMap, Element};
use mesh_adapt::Mesh;
use rustc_hash::FxHashMap;

use crate::element::Q1;

/// The bubble of an edge with a hanging vertex goes on into the finer cells, as `weight` times their function `part`.
pub(super) struct Extension {
    pub(super) edge: u32,
    pub(super) part: u32,
    pub(super) weight: f64,
}

/// An edge with a hanging vertex.
pub(super) struct SplitEdge {
    pub(super) edge: u32,
    pub(super) halves: [u32; 2],
}

pub(crate) struct Bubbles {
    /// The hats have the numbers of their vertices, and the bubbles follow.
    pub(crate) dofs: DofMap,
    /// The number of the first bubble.
    pub(super) first: usize,
    /// For each bubble, one over the number of its cells. Zero if it lies within a coarser cell's edge or face.
    pub(super) shares: Vec<f64>,
    pub(super) extensions: Vec<Extension>,
    pub(super) split_edges: Vec<SplitEdge>,
}

impl Bubbles {
    pub(super) fn new(element: &Q1, mesh: &Mesh) -> Self {
        let per_cell = element.reference().functions();
        let first = mesh.vertices();
        let mut edges = Edges { first: vec![u32::MAX; first], list: Vec::with_capacity(3 * first) };
        let mut of_cells = Vec::with_capacity(per_cell * mesh.cells().len());
        let mut shares = Vec::<f64>::new();
        for cell in mesh.cells() {
            of_cells.extend_from_slice(&cell.corners[..mesh.corners()]);
            for edge in &element.edges {
                let edge = edges.number(cell.corners[edge.ends[0]], cell.corners[edge.ends[1]]);
                shares.resize(edges.list.len(), 0.0);
                shares[edge as usize] += 1.0;
                of_cells.push(first as u32 + edge);
            }
        }
        shares.iter_mut().for_each(|share| *share = share.recip());

        let (extensions, split_edges) = extend(mesh, |a, b| first as u32 + edges.number(a, b));
        for bubble in extensions.iter().filter_map(|extension| (extension.part as usize).checked_sub(first)) {
            shares[bubble] = 0.0;
        }
        Self { dofs: DofMap::new(first + shares.len(), per_cell, of_cells), first, shares, extensions, split_edges }
    }
}

/// Continues the bubbles of coarse edges. `bubble` gives the number of the one between two vertices.
fn extend(mesh: &Mesh, mut bubble: impl FnMut(u32, u32) -> u32) -> (Vec<Extension>, Vec<SplitEdge>) {
    let mut extensions = Vec::new();
    // 4 s (1 − s) is the hat of the midpoint plus a quarter of each half's bubble.
    let mut add = |edge: u32, height: f64, midpoint: u32, halves: [u32; 2]| {
        extensions.push(Extension { edge, part: midpoint, weight: height });
        extensions.extend(halves.map(|part| Extension { edge, part, weight: height / 4.0 }));
    };
    let mut split_edges = Vec::new();
    let mut midpoints = FxHashMap::default();
    for hanging in mesh.hanging() {
        if let [a, b] = *hanging.parents() {
            let edge = bubble(a, b);
            let halves = [bubble(a, hanging.vertex), bubble(hanging.vertex, b)];
            add(edge, 1.0, hanging.vertex, halves);
            split_edges.push(SplitEdge { edge, halves });
            midpoints.insert(edge, hanging.vertex);
        }
    }
    for hanging in mesh.hanging() {
        // Along the middle of a face, the bubble of a side has half its height.
        if let [a, b, c, d] = *hanging.parents() {
            let sides = [[bubble(a, b), bubble(c, d)], [bubble(a, c), bubble(b, d)]];
            for (along, across) in [(sides[0], sides[1]), (sides[1], sides[0])] {
                let halves = across.map(|side| bubble(midpoints[&side], hanging.vertex));
                along.into_iter().for_each(|edge| add(edge, 0.5, hanging.vertex, halves));
            }
        }
    }
    (extensions, split_edges)
}

/// For each vertex, a linked list of its edges to lower ones. Unlike a hash map it is read nearly in order.
struct Edges {
    first: Vec<u32>,
    /// The lower vertex, and the next edge.
    list: Vec<(u32, u32)>,
}

impl Edges {
    fn number(&mut self, a: u32, b: u32) -> u32 {
        let first = &mut self.first[a.max(b) as usize];
        let lower = a.min(b);
        let mut edge = *first;
        while let Some(&(other, next)) = self.list.get(edge as usize) {
            if other == lower {
                return edge;
            }
            edge = next;
        }
        self.list.push((lower, *first));
        *first = self.list.len() as u32 - 1;
        *first
    }
}
