//! Cells of the forest on which cubics stand in for the modes.

use field_kl::Field;
use lane_solve::{Lanes, RUN, Simd, Twins};
use mesh_adapt::{Address, Mesh};
use problem::{Fault, Point};

use super::{Run, into_blocks, into_twins, modes_at};
use crate::reference::GAUSS_OFFSET;
use crate::threads::Threads;

/// The four Gauss points of `[−1, 1]`. An interpolant at them has an error that integrals hardly see.
const NODES: [f64; 4] =
    [-0.861_136_311_594_052_6, -0.339_981_043_584_856_3, 0.339_981_043_584_856_3, 0.861_136_311_594_052_6];

/// The vectors that hold a patch's polynomial: as it is, at a cell's z, and at its (y, z).
pub(super) const ROOM: usize = 64 + 32 + 16;

/// A cell within a patch `[−1, 1]^d`.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    /// The two coordinates of its Gauss points on each axis.
    coordinates: [[f32; 2]; 3],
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
    as_twins: bool,
    threads: Threads,
) -> Result<Vec<Run>, Fault> {
    let pointwise = |cells| Run { cells, placements: Vec::new(), modes: Vec::new() };
    let mut patches = Vec::new();
    if let Some(field) = field {
        let search = Search { mesh, field, kept, tolerance, as_twins, threads };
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
    as_twins: bool,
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
                    let rows = if self.as_twins { into_twins(&rows, self.field.terms(), 1) } else { rows };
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
    let (inner, outer) = (NODES[2], NODES[3]);
    let line = |near: f64, far: f64| {
        let slope = (far - near) * (1.0 / (outer * outer - inner * inner));
        (near - slope * (inner * inner), slope)
    };
    let even = line(0.5 * (values[2] + values[1]), 0.5 * (values[3] + values[0]));
    let odd = line((0.5 / inner) * (values[2] - values[1]), (0.5 / outer) * (values[3] - values[0]));
    [even.0, odd.0, even.1, odd.1]
}

/// Evaluates a patch's polynomial at the Gauss points of some cells, by Horner's rule, last axis first. That axis's two
/// points may be twins. Consecutive cells mostly differ in x alone, and then share the other axes' work.
#[inline(always)]
pub(super) fn evaluate<S: Simd, const D: usize, const AS_TWINS: bool>(
    s: S,
    polynomial: &mut [S::f64s],
    cells: &[Placement],
    out: &mut [S::f64s],
) {
    let (whole, rest) = polynomial.split_at_mut(64);
    let ((plane, lines), per_cell) = (rest.split_at_mut(32), 1 << (D - usize::from(AS_TWINS)));
    for (cell, out) in cells.iter().zip(out.chunks_exact_mut(per_cell)) {
        let [x, y, z] = &cell.coordinates;
        if D == 3 && cell.changed > 2 {
            fix_first::<S, 16, AS_TWINS>(s, whole, z, plane);
        }
        if D == 3 && cell.changed > 1 {
            fix_last_axis::<S, 4, 2, AS_TWINS>(s, &plane[..4 * per_cell], apart::<S, AS_TWINS>(s, y), lines);
        } else if cell.changed > 1 {
            fix_first::<S, 4, AS_TWINS>(s, &whole[..16], y, lines);
        }
        fix_last_axis::<S, 1, 2, AS_TWINS>(s, &lines[..2 * per_cell], apart::<S, AS_TWINS>(s, x), out);
    }
}

/// A vector for each of two coordinates.
#[inline(always)]
fn apart<S: Simd, const AS_TWINS: bool>(s: S, at: &[f32; 2]) -> [S::f64s; 2] {
    if AS_TWINS { [s.splat_twice(at[0]), s.splat_twice(at[1])] } else { [s.splat(at[0].into()), s.splat(at[1].into())] }
}

/// The first step of [`evaluate`], at which twins part.
#[inline(always)]
fn fix_first<S: Simd, const INNER: usize, const AS_TWINS: bool>(
    s: S,
    cubic: &[S::f64s],
    at: &[f32; 2],
    out: &mut [S::f64s],
) {
    if AS_TWINS {
        fix_last_axis::<S, INNER, 1, true>(s, cubic, [s.splat_twins(*at)], out);
    } else {
        fix_last_axis::<S, INNER, 2, false>(s, cubic, apart::<S, false>(s, at), out);
    }
}

/// Turns each cubic whose coefficients are `INNER` vectors into its values at some coordinates.
#[inline(always)]
fn fix_last_axis<S: Simd, const INNER: usize, const AT: usize, const AS_TWINS: bool>(
    s: S,
    cubics: &[S::f64s],
    at: [S::f64s; AT],
    out: &mut [S::f64s],
) {
    let (cubics, out) = (cubics.as_chunks::<INNER>().0.as_chunks::<4>().0, out.as_chunks_mut::<INNER>().0);
    for (cubic, out) in cubics.iter().zip(out.as_chunks_mut::<AT>().0) {
        for i in 0..INNER {
            let [c0, c1, c2, c3] = [cubic[0][i], cubic[1][i], cubic[2][i], cubic[3][i]];
            for (values, x) in out.iter_mut().zip(at) {
                values[i] = if AS_TWINS {
                    s.twin_fma(s.twin_fma(s.twin_fma(c3, x, c2), x, c1), x, c0)
                } else {
                    s.fma(s.fma(s.fma(c3, x, c2), x, c1), x, c0)
                };
            }
        }
    }
}
