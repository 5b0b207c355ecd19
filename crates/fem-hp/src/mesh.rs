//! Cells that fill the coarse mesh.

use std::sync::Arc;

use mesh_adapt::Roots;

use crate::cell::Cell;
use crate::topology::Topology;

/// Cells of any sizes and degrees. Where two share a part of a face, one's face lies within the other's.
#[derive(Clone, Debug)]
pub struct Mesh {
    roots: Arc<Roots>,
    cells: Vec<Cell>,
    topology: Arc<Topology>,
}

impl Mesh {
    /// The mesh of cells that fill the roots without overlap. They are halved further where their faces would cross.
    pub fn new(roots: &Arc<Roots>, mut cells: Vec<Cell>) -> Self {
        loop {
            let halvings = match Topology::new(roots.coarse(), &cells) {
                Ok(topology) => return Self { roots: Arc::clone(roots), cells, topology: Arc::new(topology) },
                Err(halvings) => halvings,
            };
            // One halving may settle a cell's other crossings.
            for of_cell in halvings.chunk_by(|a, b| a.0 == b.0) {
                let (cell, axis) = of_cell[0];
                let [lower, upper] = cells[cell].halves(axis);
                cells[cell] = lower;
                cells.push(upper);
            }
        }
    }

    /// The coarse mesh, with one degree throughout.
    pub fn uniform(roots: &Arc<Roots>, degree: u8) -> Self {
        let coarse = roots.coarse();
        Self::new(
            roots,
            (0..coarse.cells.len() as u32).map(|root| Cell::root(root, coarse.dimension, degree)).collect(),
        )
    }

    /// The same cells with each degree raised by one.
    #[must_use]
    pub fn raised(&self) -> Self {
        let mut raised = self.clone();
        raised.cells.iter_mut().flat_map(|cell| &mut cell.degree[..self.dimension()]).for_each(|degree| *degree += 1);
        raised
    }

    /// The mesh in which each cell is halved along all axes. `None` if one is too small for that.
    pub fn halved(&self) -> Option<Self> {
        let mut cells = self.cells.clone();
        for axis in 0..self.dimension() {
            let halves = cells.iter().map(|cell| cell.can_be_halved(axis).then(|| cell.halves(axis)));
            cells = halves.collect::<Option<Vec<_>>>()?.concat();
        }
        Some(Self::new(&self.roots, cells))
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.roots.coarse().dimension
    }

    /// The coarse mesh.
    pub fn roots(&self) -> &Arc<Roots> {
        &self.roots
    }

    /// The cells.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    pub(crate) fn topology(&self) -> &Topology {
        &self.topology
    }
}
