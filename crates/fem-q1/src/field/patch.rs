//! Cells of the forest on which cubics stand in for the modes.

use std::ops::Range;

use field_kl::Field;
use lane_solve::CHUNK;
use mesh_adapt::{Address, Mesh};
use problem::{Fault, Point};
use resources::Parallelism;

use super::cubic::Placement;
use super::modes::{BLOCK, into_blocks, into_pairs, modes_at};
use crate::element::GAUSS_OFFSET;

/// The four Gauss points of `[−1, 1]`. An interpolant at them has an error that integrals hardly see.
const NODES: [f64; 4] =
    [-0.861_136_311_594_052_6, -0.339_981_043_584_856_3, 0.339_981_043_584_856_3, 0.861_136_311_594_052_6];

/// Consecutive cells whose values are found in the same way.
pub(super) struct Run {
    pub(super) cells: Range<usize>,
    /// For a patch, where each cell lies in it. Otherwise empty.
    pub(super) placements: Vec<Placement>,
    /// The modes at its points or their coefficients on its patch, as `[block][term][row]`.
    pub(super) modes: Vec<[f64; BLOCK]>,
}

/// Covers the `cells` between the patches with short runs, whose modes are left empty.
pub(super) fn fill_gaps(patches: Vec<Run>, cells: usize) -> Vec<Run> {
    let pointwise = |cells| Run { cells, placements: Vec::new(), modes: Vec::new() };
    let mut runs = Vec::new();
    let mut covered = 0;
    for patch in patches.into_iter().map(Some).chain([None]) {
        let end = patch.as_ref().map_or(cells, |patch| patch.cells.start);
        runs.extend((covered..end).step_by(CHUNK).map(|start| pointwise(start..end.min(start + CHUNK))));
        covered = patch.as_ref().map_or(end, |patch| patch.cells.end);
        runs.extend(patch);
    }
    runs
}

pub(super) struct Search<'a> {
    pub(super) mesh: &'a Mesh,
    pub(super) field: &'a Field,
    /// The number of terms that are summed.
    pub(super) kept: usize,
    /// The most that the standard deviation of the error may be at a patch's corners, where it is largest.
    pub(super) tolerance: f64,
    /// Whether the modes are kept as pairs of single precision.
    pub(super) is_packed: bool,
    pub(super) parallelism: Parallelism,
}

impl Search<'_> {
    /// The largest cells of the forest on which the field is smooth enough, in order.
    pub(super) fn patches(&self) -> Result<Vec<Run>, Fault> {
        self.within(0..self.mesh.cells().len(), 0)
    }

    /// The patches of at least this depth among some cells.
    fn within(&self, cells: Range<usize>, depth: u8) -> Result<Vec<Run>, Fault> {
        let mut families = Vec::new();
        let mut start = cells.start;
        for family in self.mesh.cells()[cells].chunk_by(|a, b| a.address.ancestor(depth) == b.address.ancestor(depth)) {
            // A patch has as many coefficients as 2^d cells have points.
            if family.len() > self.mesh.corners() {
                families.push(start..start + family.len());
            }
            start += family.len();
        }
        let search = |cells: Range<usize>| {
            let address = self.mesh.cells()[cells.start].address.ancestor(depth);
            match self.fit(address)? {
                Some(rows) => {
                    let rows = if self.is_packed { into_pairs(&rows, self.field.terms(), 1) } else { rows };
                    let modes = into_blocks(&rows, self.field.terms(), self.kept);
                    Ok(vec![Run { placements: self.placements(address, cells.clone()), cells, modes }])
                }
                None => self.within(cells, depth + 1),
            }
        };
        let found = self.parallelism.try_map(families, search)?;
        Ok(found.into_iter().flatten().collect())
    }

    /// For each monomial, x fastest, a row of its coefficients in the modes. `None` if they miss the tolerance.
    fn fit(&self, address: Address) -> Result<Option<Vec<f64>>, Fault> {
        let dimension = self.mesh.dimension();
        let terms = self.field.terms();
        let map = self.mesh.map(address);
        let count = 1 << (2 * dimension);
        let power = |monomial: usize, axis: usize| monomial >> (2 * axis) & 3;
        let nodes = (0..count).map(|node| map.at(std::array::from_fn(|axis| 0.5 + 0.5 * NODES[power(node, axis)])));
        let points: Vec<Point> = nodes.chain((0..1 << dimension).map(|corner| map.corner(corner))).collect();
        let mut rows = modes_at(self.field, &points, dimension)?;
        let (coefficients, corners) = rows.split_at_mut(count * terms);
        for axis in 0..dimension {
            let stride = terms << (2 * axis);
            for line in coefficients.chunks_exact_mut(4 * stride) {
                for offset in 0..stride {
                    let cubic = through_nodes(std::array::from_fn(|node| line[node * stride + offset]));
                    (0..4).for_each(|power| line[power * stride + offset] = cubic[power]);
                }
            }
        }
        for (corner, errors) in corners.chunks_exact_mut(terms).enumerate() {
            for (monomial, row) in coefficients.chunks_exact(terms).enumerate() {
                let flips: usize = (0..dimension).map(|axis| power(monomial, axis) * (!corner >> axis & 1)).sum();
                let sign = if flips.is_multiple_of(2) { 1.0 } else { -1.0 };
                errors.iter_mut().zip(row).for_each(|(error, coefficient)| *error -= sign * coefficient);
            }
            if errors.iter().map(|error| error * error).sum::<f64>() > self.tolerance.powi(2) {
                return Ok(None);
            }
        }
        rows.truncate(count * terms);
        Ok(Some(rows))
    }

    fn placements(&self, patch: Address, cells: Range<usize>) -> Vec<Placement> {
        let mut before = [[f32::NAN; 2]; 3];
        let place = |address: Address| {
            let levels = address.depth - patch.depth;
            let side = 2.0 / (1u64 << levels) as f64;
            let coordinates: [[f32; 2]; 3] = std::array::from_fn(|axis| {
                let middle = (address.index[axis] - (patch.index[axis] << levels)) as f64 + 0.5;
                [-GAUSS_OFFSET, GAUSS_OFFSET].map(|offset| ((middle + offset) * side - 1.0) as f32)
            });
            let changed = (0..3).rev().skip(3 - self.mesh.dimension()).find(|&axis| coordinates[axis] != before[axis]);
            before = coordinates;
            Placement { coordinates, changed: changed.map_or(0, |axis| axis as u8 + 1) }
        };
        self.mesh.cells()[cells].iter().map(|cell| cell.address).map(place).collect()
    }
}

/// The coefficients of the cubic with these values at the nodes. Its even and odd parts are linear in x².
fn through_nodes(values: [f64; 4]) -> [f64; 4] {
    let inner = NODES[2];
    let outer = NODES[3];
    let line = |near: f64, far: f64| {
        let slope = (far - near) * (1.0 / (outer * outer - inner * inner));
        (near - slope * (inner * inner), slope)
    };
    let even = line(0.5 * (values[2] + values[1]), 0.5 * (values[3] + values[0]));
    let odd = line((0.5 / inner) * (values[2] - values[1]), (0.5 / outer) * (values[3] - values[0]));
    [even.0, odd.0, even.1, odd.1]
}
