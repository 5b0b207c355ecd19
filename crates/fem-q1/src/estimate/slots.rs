//! Numbers for the hats and bubbles of a mesh, and how those of fine cells make up the bubble of a coarse edge.

use mesh_adapt::Mesh;
use rustc_hash::FxHashMap;

use crate::reference::Reference;

/// A slot is a vertex, or the number of vertices plus an edge.
pub(crate) struct Slots {
    per_cell: usize,
    of_cells: Vec<u32>,
    pub(super) vertices: usize,
    /// For each edge, one over the number of its cells. Zero if it lies within a coarser cell's edge or face.
    pub(super) shares: Vec<f64>,
    /// The bubble of an edge with a hanging vertex goes on into the finer cells: (its slot, a slot there, the weight).
    pub(super) extensions: Vec<(u32, u32, f64)>,
    /// The slot of each such edge, and those of its halves.
    pub(super) halves: Vec<(u32, [u32; 2])>,
}

impl Slots {
    pub(crate) fn new(reference: &Reference, mesh: &Mesh) -> Self {
        let (per_cell, vertices) = (reference.functions(), mesh.vertices());
        let mut edges = Edges { first: vec![u32::MAX; vertices], list: Vec::with_capacity(3 * vertices) };
        let (mut of_cells, mut shares) = (Vec::with_capacity(per_cell * mesh.cells().len()), Vec::<f64>::new());
        for cell in mesh.cells() {
            of_cells.extend_from_slice(&cell.corners[..reference.corners]);
            for edge in &reference.edges {
                let edge = edges.number(cell.corners[edge.ends[0]], cell.corners[edge.ends[1]]);
                shares.resize(edges.list.len(), 0.0);
                shares[edge as usize] += 1.0;
                of_cells.push(vertices as u32 + edge);
            }
        }
        shares.iter_mut().for_each(|share| *share = share.recip());

        let mut slot = |a: u32, b: u32| vertices as u32 + edges.number(a, b);
        let (mut extensions, mut halves, mut midpoints) = (Vec::new(), Vec::new(), FxHashMap::default());
        for hanging in mesh.hanging() {
            // 4 s (1 − s) is the hat of the midpoint plus a quarter of each half's bubble.
            if let [a, b] = *hanging.parents() {
                let (edge, parts) = (slot(a, b), [slot(a, hanging.vertex), slot(hanging.vertex, b)]);
                extensions.extend([(edge, hanging.vertex, 1.0), (edge, parts[0], 0.25), (edge, parts[1], 0.25)]);
                halves.push((edge, parts));
                midpoints.insert(edge, hanging.vertex);
            }
        }
        for hanging in mesh.hanging() {
            // Along the middle of a face it is half of that.
            if let [a, b, c, d] = *hanging.parents() {
                let sides = [[slot(a, b), slot(c, d)], [slot(a, c), slot(b, d)]];
                for (along, across) in [(sides[0], sides[1]), (sides[1], sides[0])] {
                    let parts = across.map(|side| slot(midpoints[&side], hanging.vertex));
                    for edge in along {
                        extensions.extend([
                            (edge, hanging.vertex, 0.5),
                            (edge, parts[0], 0.125),
                            (edge, parts[1], 0.125),
                        ]);
                    }
                }
            }
        }
        for &(_, part, _) in extensions.iter().filter(|extension| extension.1 as usize >= vertices) {
            shares[part as usize - vertices] = 0.0;
        }
        Self { per_cell, of_cells, vertices, shares, extensions, halves }
    }

    pub(crate) fn len(&self) -> usize {
        self.vertices + self.shares.len()
    }

    /// The slots of a cell's functions.
    #[inline(always)]
    pub(crate) fn of(&self, cell: usize) -> &[u32] {
        &self.of_cells[cell * self.per_cell..][..self.per_cell]
    }
}

/// For each vertex, a linked list of its edges to lower ones. Unlike a hash map it is read nearly in order.
struct Edges {
    first: Vec<u32>,
    /// The lower vertex, and the next edge.
    list: Vec<(u32, u32)>,
}

impl Edges {
    fn number(&mut self, a: u32, b: u32) -> u32 {
        let (first, lower) = (&mut self.first[a.max(b) as usize], a.min(b));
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
