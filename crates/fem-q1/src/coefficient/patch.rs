//! Cells of the forest on which cubics stand in for the modes.

use field_kl::Field;
use lane_solve::RUN;
use mesh_adapt::{Address, Mesh};
use problem::{Fault, Point};

use super::{Run, into_blocks, modes_at};
use crate::reference::GAUSS_OFFSET;
use crate::threads::Threads;

/// The four Gauss points of `[−1, 1]`. An interpolant at them has an error that integrals hardly see.
const NODES: [f64; 4] =
    [-0.861_136_311_594_052_6, -0.339_981_043_584_856_3, 0.339_981_043_584_856_3, 0.861_136_311_594_052_6];

/// A cell within a patch `[−1, 1]^d`.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    /// The two coordinates of its Gauss points on each axis.
    pub(super) coordinates: [[f64; 2]; 3],
    /// The axes below this one differ from those of the cell before.
    pub(super) changed: u8,
}

/// Covers the mesh with patches where `field` is given and smooth enough, and with short runs elsewhere. The modes of
/// the latter are left empty.
pub(super) fn cover(
    mesh: &Mesh,
    field: Option<&Field>,
    kept: usize,
    tolerance: f64,
    threads: Threads,
) -> Result<Vec<Run>, Fault> {
    let pointwise = |cells| Run { cells, placements: Vec::new(), modes: Vec::new() };
    let mut patches = Vec::new();
    if let Some(field) = field {
        let search = Search { mesh, field, kept, tolerance, threads };
        patches = search.within(0..mesh.cells().len(), 0)?;
    }
    let (mut runs, mut covered) = (Vec::new(), 0);
    for patch in patches.into_iter().map(Some).chain([None]) {
        let end = patch.as_ref().map_or(mesh.cells().len(), |patch| patch.cells.start);
        runs.extend((covered..end).step_by(RUN).map(|start| pointwise(start..end.min(start + RUN))));
        covered = patch.as_ref().map_or(end, |patch| patch.cells.end);
        runs.extend(patch);
    }
    Ok(runs)
}

struct Search<'a> {
    mesh: &'a Mesh,
    field: &'a Field,
    /// The number of terms that are summed.
    kept: usize,
    /// For the standard deviation of the error at a patch's corners, where it is largest.
    tolerance: f64,
    threads: Threads,
}

impl Search<'_> {
    /// The patches of at least this depth among some cells.
    fn within(&self, cells: std::ops::Range<usize>, depth: u8) -> Result<Vec<Run>, Fault> {
        let (mut families, mut start) = (Vec::new(), cells.start);
        for family in self.mesh.cells()[cells].chunk_by(|a, b| a.address.ancestor(depth) == b.address.ancestor(depth)) {
            // A patch has as many coefficients as 2^d cells have points.
            if family.len() > self.mesh.corners() {
                families.push(start..start + family.len());
            }
            start += family.len();
        }
        let search = |cells: std::ops::Range<usize>| {
            let address = self.mesh.cells()[cells.start].address.ancestor(depth);
            match self.fit(address)? {
                Some(rows) => {
                    let modes = into_blocks(&rows, self.field.terms(), self.kept);
                    Ok(vec![Run { placements: self.placements(address, cells.clone()), cells, modes }])
                }
                None => self.within(cells, depth + 1),
            }
        };
        let found = self.threads.map(families, search).into_iter().collect::<Result<Vec<_>, Fault>>()?;
        Ok(found.into_iter().flatten().collect())
    }

    /// For each monomial, x fastest, a row of its coefficients in the modes. `None` if they miss the tolerance.
    fn fit(&self, address: Address) -> Result<Option<Vec<f64>>, Fault> {
        let (dimension, terms, map) = (self.mesh.dimension(), self.field.terms(), self.mesh.map(address));
        let (count, power) = (1 << (2 * dimension), |monomial: usize, axis: usize| monomial >> (2 * axis) & 3);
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

    fn placements(&self, patch: Address, cells: std::ops::Range<usize>) -> Vec<Placement> {
        let mut before = [[f64::NAN; 2]; 3];
        let place = |address: Address| {
            let levels = address.depth - patch.depth;
            let side = 2.0 / (1u64 << levels) as f64;
            let coordinates: [[f64; 2]; 3] = std::array::from_fn(|axis| {
                let middle = (address.index[axis] - (patch.index[axis] << levels)) as f64 + 0.5;
                [-GAUSS_OFFSET, GAUSS_OFFSET].map(|offset| (middle + offset) * side - 1.0)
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
    let (inner, outer) = (NODES[2], NODES[3]);
    let line = |near: f64, far: f64| {
        let slope = (far - near) * (1.0 / (outer * outer - inner * inner));
        (near - slope * (inner * inner), slope)
    };
    let even = line(0.5 * (values[2] + values[1]), 0.5 * (values[3] + values[0]));
    let odd = line((0.5 / inner) * (values[2] - values[1]), (0.5 / outer) * (values[3] - values[0]));
    [even.0, odd.0, even.1, odd.1]
}
