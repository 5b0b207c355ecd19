//! The coarse cells as the roots of trees, in the order of a nested dissection.

use problem::{Aabb, Point};

use crate::cell_map::CellMap;
use crate::coarse::{BoundaryFace, CoarseMesh};

/// The dissection of the roots is less deep than this.
pub(crate) const ROOT_CUTS: u16 = 256;

/// A coarse mesh, prepared for refinement.
#[derive(Debug)]
pub struct Roots {
    coarse: CoarseMesh,
    maps: Vec<CellMap>,
    diameter: f64,
    /// Where each cell's faces start in the coarse mesh's boundary.
    face_starts: Vec<usize>,
    /// Each cell, and the depth of the cut that parts it from the one before.
    pub(crate) order: Vec<(u32, u16)>,
}

impl Roots {
    /// Bisects the cells recursively, each time across few vertices.
    pub fn new(coarse: CoarseMesh) -> Self {
        let map = |cell: &[u32; 8]| CellMap::new(coarse.dimension, cell.map(|vertex| coarse.vertices[vertex as usize]));
        let maps: Vec<CellMap> = coarse.cells.iter().map(map).collect();
        let start = |cell: usize| coarse.boundary.partition_point(|face| (face.cell as usize) < cell);
        let face_starts = (0..=maps.len()).map(start).collect();
        let mut order: Vec<(u32, u16)> = (0..maps.len() as u32).map(|cell| (cell, 0)).collect();
        let centres: Vec<Point> = maps.iter().map(|map| map.at([0.5; 3])).collect();
        let spans = vec![(0, 0); coarse.vertices.len()];
        Bisection { coarse: &coarse, centres, spans }.bisect(&mut order, 0);
        let diameter = Aabb::around(coarse.vertices.iter().copied()).diameter();
        Self { coarse, maps, diameter, face_starts, order }
    }

    /// The coarse mesh.
    pub fn coarse(&self) -> &CoarseMesh {
        &self.coarse
    }

    /// The diagonal of the box around the domain.
    pub fn diameter(&self) -> f64 {
        self.diameter
    }

    /// The map of a coarse cell.
    pub fn map(&self, root: u32) -> &CellMap {
        &self.maps[root as usize]
    }

    /// The faces of a coarse cell that lie on the boundary.
    pub fn faces(&self, root: u32) -> &[BoundaryFace] {
        &self.coarse.boundary[self.face_starts[root as usize]..self.face_starts[root as usize + 1]]
    }
}

struct Bisection<'a> {
    coarse: &'a CoarseMesh,
    centres: Vec<Point>,
    /// Scratch: the first and last place of each vertex in a row of cells.
    spans: Vec<(usize, usize)>,
}

impl Bisection<'_> {
    fn bisect(&mut self, cells: &mut [(u32, u16)], depth: u16) {
        if cells.len() < 2 {
            return;
        }
        let extent = Aabb::around(cells.iter().map(|cell| self.centres[cell.0 as usize])).extent();
        // Of equally good cuts the first wins: that across the longest extent.
        let mut axes: Vec<usize> = (0..self.coarse.dimension).collect();
        axes.sort_by(|&a, &b| extent[b].total_cmp(&extent[a]));
        let cuts = axes.iter().map(|&axis| (self.best_cut(cells, axis), axis));
        let Some(((_, place), axis)) = cuts.min_by(|a, b| a.0.0.total_cmp(&b.0.0)) else { return };
        self.sort(cells, axis);
        let (before, after) = cells.split_at_mut(place);
        self.bisect(before, depth + 1);
        self.bisect(after, depth + 1);
        after[0].1 = depth;
    }

    fn sort(&self, cells: &mut [(u32, u16)], axis: usize) {
        let place = |cell: &(u32, u16)| self.centres[cell.0 as usize][axis];
        cells.sort_unstable_by(|a, b| place(a).total_cmp(&place(b)).then(a.0.cmp(&b.0)));
    }

    /// The least of `shared vertices / (cells before · cells after)` in the middle third, and where it is.
    fn best_cut(&mut self, cells: &mut [(u32, u16)], axis: usize) -> (f64, usize) {
        self.sort(cells, axis);
        let coarse = self.coarse;
        let count = cells.len();
        let corners = |place: usize| coarse.cells[cells[place].0 as usize].into_iter().take(1 << coarse.dimension);
        for place in 0..count {
            corners(place).for_each(|vertex| self.spans[vertex as usize].1 = place);
            corners(count - 1 - place).for_each(|vertex| self.spans[vertex as usize].0 = count - 1 - place);
        }
        let mut shared = 0.0;
        let mut best = (f64::INFINITY, count / 2);
        for before in 1..=2 * count / 3 {
            for (first, last) in corners(before - 1).map(|vertex| self.spans[vertex as usize]) {
                shared += f64::from(first == before - 1) - f64::from(last == before - 1);
            }
            let score = shared / (before * (count - before)) as f64;
            if 3 * before >= count && score < best.0 {
                best = (score, before);
            }
        }
        best
    }
}
