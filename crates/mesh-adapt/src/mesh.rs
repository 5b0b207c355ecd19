//! The leaves of a forest.

use std::sync::Arc;

use problem::Point;

use crate::address::Address;
use crate::cell_map::CellMap;
use crate::coarse::BoundaryFace;
use crate::forest::{Forest, span};
use crate::roots::{ROOT_CUTS, Roots};

/// An error estimate needs this many times as many cells as one cell has children.
const FEWEST_FAMILIES: usize = 4;

/// A leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    /// Where it is.
    pub address: Address,
    /// Its vertices in lexicographic order. In 2-D the last four are 0.
    pub corners: [u32; 8],
    /// The depth at which the nested dissection parts it from the cell before.
    pub cut: u16,
}

/// A vertex in the middle of an edge or a face of some leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hanging {
    /// The vertex.
    pub vertex: u32,
    parents: [u32; 4],
    count: u8,
}

impl Hanging {
    /// The two or four corners of that edge or face, in lexicographic order. None of them hangs.
    pub fn parents(&self) -> &[u32] {
        &self.parents[..usize::from(self.count)]
    }
}

/// Cells in the order of a nested dissection, with vertices numbered as they appear. So a mesh does not depend on
/// the order of the splits that led to it.
#[derive(Debug)]
pub struct Mesh {
    roots: Arc<Roots>,
    cells: Vec<Cell>,
    vertices: usize,
    hanging: Vec<Hanging>,
}

impl Mesh {
    /// The coarsest mesh, with at most one hanging vertex per edge, in which these cells are leaves or are split.
    pub fn reaching(roots: &Arc<Roots>, addresses: impl IntoIterator<Item = Address>) -> Self {
        let addresses = addresses.into_iter();
        let mut forest = Forest::new(roots, addresses.size_hint().0);
        addresses.for_each(|address| forest.reach(address));

        let dimension = roots.coarse().dimension;
        let mut cells = Vec::with_capacity(forest.nodes.len());
        let mut pending: Vec<_> =
            roots.order.iter().rev().map(|&(root, cut)| (root, Address::root(root), cut)).collect();
        while let Some((node, address, cut)) = pending.pop() {
            let node = &forest.nodes[node as usize];
            if node.children == 0 {
                cells.push(Cell { address, corners: node.corners, cut });
                continue;
            }
            // Children are merged one axis at a time, x first.
            let deepest = ROOT_CUTS + (dimension * (usize::from(address.depth) + 1)) as u16;
            for child in (0..1usize << dimension).rev() {
                let cut = if child == 0 { cut } else { deepest - child.trailing_zeros() as u16 };
                pending.push((node.children + child as u32, address.child(child), cut));
            }
        }
        cells.shrink_to_fit();

        let mut hanging = find_hanging(&forest, dimension, &cells);
        let mut numbers = vec![u32::MAX; forest.vertices()];
        let mut vertices = 0;
        for vertex in cells.iter_mut().flat_map(|cell| &mut cell.corners[..1 << dimension]) {
            let number = &mut numbers[*vertex as usize];
            if *number == u32::MAX {
                *number = vertices;
                vertices += 1;
            }
            *vertex = *number;
        }
        for each in &mut hanging {
            each.vertex = numbers[each.vertex as usize];
            each.parents[..each.count.into()].iter_mut().for_each(|parent| *parent = numbers[*parent as usize]);
        }
        Self { roots: Arc::clone(roots), cells, vertices: vertices as usize, hanging }
    }

    /// The mesh that refinement starts from: the coarse one, split until it has cells enough for an error estimate.
    pub fn first(roots: &Arc<Roots>) -> Self {
        let mut mesh = Self::reaching(roots, []);
        while mesh.cells().len() < FEWEST_FAMILIES * mesh.corners() {
            mesh = mesh.refined(std::iter::repeat(1));
        }
        mesh
    }

    /// The mesh in which each cell is halved as often as `splits` says, or more where its neighbours demand it.
    #[must_use]
    pub fn refined(&self, splits: impl IntoIterator<Item = u8>) -> Self {
        let mut addresses = Vec::with_capacity(2 * self.cells.len());
        for (cell, splits) in self.cells.iter().zip(splits) {
            let descendant = |path: usize| {
                let child = |step: u8| path >> (self.dimension() * usize::from(step)) & (self.corners() - 1);
                (0..splits).fold(cell.address, |address, step| address.child(child(step)))
            };
            addresses.extend((0..self.corners().pow(splits.into())).map(descendant));
        }
        Self::reaching(&self.roots, addresses)
    }

    /// The mesh in which each family of leaves is merged, where its neighbours allow it. `None` if all are roots.
    pub fn coarsened(&self) -> Option<Self> {
        let parents = self.cells.iter().map(|cell| cell.address.ancestor(cell.address.depth.saturating_sub(1)));
        (self.cells.len() > self.roots.order.len()).then(|| Self::reaching(&self.roots, parents))
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.roots.coarse().dimension
    }

    /// The number of corners of a cell.
    pub fn corners(&self) -> usize {
        1 << self.dimension()
    }

    /// The coarse mesh.
    pub fn roots(&self) -> &Roots {
        &self.roots
    }

    /// The leaves. Those of any cell of the forest follow each other.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// The number of vertices, hanging ones included.
    pub fn vertices(&self) -> usize {
        self.vertices
    }

    /// The hanging vertices.
    pub fn hanging(&self) -> &[Hanging] {
        &self.hanging
    }

    /// The map onto a cell of the forest.
    pub fn map(&self, address: Address) -> CellMap {
        self.roots.map(address.root).part(address.origin(), address.side())
    }

    /// The measure of each cell, by the midpoint rule.
    pub fn volumes(&self) -> Vec<f64> {
        let volume = |address: Address| {
            let centre = address.origin().map(|x| x + address.side() / 2.0);
            self.roots.map(address.root).jacobian(centre).volume * address.side().powi(self.dimension() as i32)
        };
        self.cells.iter().map(|cell| volume(cell.address)).collect()
    }

    /// The place of each vertex.
    pub fn positions(&self) -> Vec<Point> {
        let mut positions = Vec::with_capacity(self.vertices);
        for cell in &self.cells {
            let map = self.map(cell.address);
            for (corner, &vertex) in cell.corners[..self.corners()].iter().enumerate() {
                if vertex as usize == positions.len() {
                    positions.push(map.corner(corner));
                }
            }
        }
        positions
    }

    /// Each face on the boundary: the index of its cell, and the coarse face that it is part of.
    pub fn boundary(&self) -> impl Iterator<Item = (usize, &BoundaryFace)> {
        self.cells.iter().enumerate().flat_map(|(index, &Cell { address, .. })| {
            let ends = [0, (1 << address.depth) - 1];
            let touches = move |face: u8| address.index[usize::from(face / 2)] == ends[usize::from(face % 2)];
            self.roots.faces(address.root).iter().filter(move |face| touches(face.face)).map(move |face| (index, face))
        })
    }

    /// The index of a cell that holds a point of a root, and the point's reference coordinates in that cell.
    pub fn locate(&self, root: u32, reference: Point) -> Option<(usize, Point)> {
        self.cells.iter().enumerate().filter(|(_, cell)| cell.address.root == root).find_map(|(index, cell)| {
            let origin = cell.address.origin();
            let local: Point = std::array::from_fn(|axis| (reference[axis] - origin[axis]) / cell.address.side());
            local[..self.dimension()].iter().all(|x| (0.0..=1.0).contains(x)).then_some((index, local))
        })
    }
}

fn find_hanging(forest: &Forest, dimension: usize, cells: &[Cell]) -> Vec<Hanging> {
    let all = (1usize << dimension) - 1;
    let parts = (1..all).flat_map(|axes| (0..all).filter(move |corner| corner & axes == 0).map(move |c| (c, axes)));
    let (edges, faces): (Vec<_>, Vec<_>) = parts.partition(|part| part.1.is_power_of_two());
    let mut hanging = Vec::new();
    let mut seen = vec![false; forest.vertices()];
    for cell in cells {
        let mut visit = |&(corner, axes): &(usize, usize)| {
            let Some(vertex) = forest.midpoint(&cell.corners, corner, axes) else { return 0 };
            if !std::mem::replace(&mut seen[vertex as usize], true) {
                let mut parents = [0; 4];
                parents.iter_mut().zip(span(corner, axes)).for_each(|(parent, corner)| *parent = cell.corners[corner]);
                hanging.push(Hanging { vertex, parents, count: 1 << axes.count_ones() });
            }
            1
        };
        // A face has a centre only if its four edges have midpoints.
        if edges.iter().map(&mut visit).sum::<usize>() >= 4 {
            faces.iter().for_each(|face| _ = visit(face));
        }
    }
    hanging
}
