//! Trees of cells that are split with at most one hanging vertex per edge.
//!
//! A new vertex is named by two of the vertices that it averages: the ends of its edge, or the diagonal of its face
//! that holds the lowest id. Neighbours find it under that name whatever their orientation.

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::roots::Roots;

const NONE: u32 = u32::MAX;

pub(crate) struct Node {
    pub(crate) corners: [u32; 8],
    parent: u32,
    /// The first of its children, which follow each other. Zero for a leaf.
    pub(crate) children: u32,
    /// For each corner, the next `8 · node + corner` at the same vertex.
    next: [u32; 8],
    depth: u8,
}

pub(crate) struct Forest {
    dimension: usize,
    /// The roots come first.
    pub(crate) nodes: Vec<Node>,
    /// For each vertex, the first `8 · node + corner` at it.
    first: Vec<u32>,
    midpoints: FxHashMap<(u32, u32), u32>,
}

/// The corners of the edge or face that starts at `corner` and runs along the set `axes`, in lexicographic order.
pub(crate) fn span(corner: usize, axes: usize) -> impl Iterator<Item = usize> + Clone {
    let low = axes & axes.wrapping_neg();
    [0, low, axes ^ low, axes].into_iter().take(1 << axes.count_ones()).map(move |step| corner | step)
}

fn name(corners: &[u32; 8], corner: usize, axes: usize) -> (u32, u32) {
    let lowest = span(corner, axes).min_by_key(|&corner| corners[corner]).unwrap_or(corner);
    (corners[lowest], corners[lowest ^ axes])
}

impl Forest {
    /// The roots alone, with room for about this many leaves.
    pub(crate) fn new(roots: &Roots, leaves: usize) -> Self {
        let coarse = roots.coarse();
        let mut forest = Self {
            dimension: coarse.dimension,
            nodes: Vec::with_capacity(leaves + leaves / 2),
            first: vec![NONE; coarse.vertices.len()],
            midpoints: FxHashMap::with_capacity_and_hasher(leaves, Default::default()),
        };
        coarse.cells.iter().for_each(|&corners| forest.push(corners, NONE, 0));
        forest
    }

    pub(crate) fn vertices(&self) -> usize {
        self.first.len()
    }

    /// The vertex in the middle of an edge or face of a cell, if there is one yet.
    pub(crate) fn midpoint(&self, corners: &[u32; 8], corner: usize, axes: usize) -> Option<u32> {
        self.midpoints.get(&name(corners, corner, axes)).copied()
    }

    /// Splits cells until the one at `address` exists.
    pub(crate) fn reach(&mut self, address: Address) {
        let mut node = address.root as usize;
        for shift in (0..address.depth).rev() {
            if self.nodes[node].children == 0 {
                self.split(node);
            }
            let child: u64 = (0..3).map(|axis| (address.index[axis] >> shift & 1) << axis).sum();
            node = self.nodes[node].children as usize + child as usize;
        }
    }

    fn push(&mut self, corners: [u32; 8], parent: u32, depth: u8) {
        let mut next = [NONE; 8];
        for corner in 0..1 << self.dimension {
            let entry = (8 * self.nodes.len() + corner) as u32;
            next[corner] = std::mem::replace(&mut self.first[corners[corner] as usize], entry);
        }
        self.nodes.push(Node { corners, parent, children: 0, next, depth });
    }

    fn split(&mut self, node: usize) {
        self.split_coarser_neighbours(node);
        let corners = self.nodes[node].corners;
        let depth = self.nodes[node].depth;
        let all = (1 << self.dimension) - 1;
        // `middle[axes][corner]` is the centre of what starts at that corner and runs along those axes.
        let mut middle = [[0; 8]; 8];
        for (axes, centres) in middle.iter_mut().enumerate().take(all + 1) {
            for corner in (0..=all).filter(|corner| corner & axes == 0) {
                let new = self.first.len() as u32;
                centres[corner] = match axes {
                    0 => corners[corner],
                    _ if axes == all => new,
                    _ => *self.midpoints.entry(name(&corners, corner, axes)).or_insert(new),
                };
                if centres[corner] == new {
                    self.first.push(NONE);
                }
            }
        }
        self.nodes[node].children = self.nodes.len() as u32;
        for child in 0..=all {
            let own =
                std::array::from_fn(|corner| if corner <= all { middle[child ^ corner][child & corner] } else { 0 });
            self.push(own, node as u32, depth + 1);
        }
    }

    /// Splits the leaves that share with a node's parent an edge that the node touches.
    fn split_coarser_neighbours(&mut self, node: usize) {
        let Some(parent) = self.nodes.get(self.nodes[node].parent as usize) else { return };
        let corner = node - parent.children as usize;
        let corners = parent.corners;
        let depth = parent.depth;
        let mut entry = self.first[corners[corner] as usize];
        while entry != NONE {
            let index = entry as usize / 8;
            let own = entry as usize % 8;
            let other = &self.nodes[index];
            entry = other.next[own];
            let axes = || (0..self.dimension).map(|axis| 1 << axis);
            let shares_edge = || axes().any(|i| axes().any(|j| other.corners[own ^ i] == corners[corner ^ j]));
            if other.depth == depth && other.children == 0 && shares_edge() {
                self.split(index);
            }
        }
    }
}
