//! The residual of a solution, tested with each hat and bubble.

use lane_solve::{Buffer, Lanes, Simd};
use problem::Point;

use crate::discretisation::Discretisation;
use crate::kernel::Solution;
use crate::reference::{GAUSS_OFFSET, Reference};

/// What one border's solution gives.
pub(crate) struct Residual<S: Simd> {
    /// Its value at each vertex.
    pub(crate) values: Buffer<S::f64s>,
    /// The largest of those in absolute value.
    pub(super) size: S::f64s,
    /// `functional(φ) − a(solution, φ)` for each slot's function φ.
    pub(super) tested: Buffer<S::f64s>,
    /// `a(solution, solution)` in each cell, if that was asked for.
    pub(super) energies: Buffer<S::f64s>,
}

/// The metric at each Gauss point, times its weight.
struct Metrics<'a> {
    discretisation: &'a Discretisation,
    /// The root and depth for which they hold, if that root is affine.
    valid: Option<(u32, u8)>,
    values: [[Point; 3]; 8],
}

impl<'a> Metrics<'a> {
    fn new(discretisation: &'a Discretisation) -> Self {
        Self { discretisation, valid: None, values: Default::default() }
    }

    #[inline(never)]
    fn of(&mut self, cell: usize) -> &[[Point; 3]; 8] {
        let Discretisation { mesh, equation, .. } = self.discretisation;
        let address = mesh.cells()[cell].address;
        let name = (address.root, if mesh.dimension() == 2 { 0 } else { address.depth });
        if self.valid != Some(name) {
            let (map, points) = (mesh.map(address), &equation.reference.points);
            let metric = |at: Point| map.jacobian(at).metric().map(|row| row.map(|x| x / points.len() as f64));
            self.valid = mesh.roots().map(address.root).is_affine().then_some(name);
            match self.valid {
                Some(_) => self.values.fill(metric(points[0])),
                None => self.values.iter_mut().zip(points).for_each(|(value, &at)| *value = metric(at)),
            }
        }
        &self.values
    }
}

impl<S: Simd> Residual<S> {
    pub(crate) fn new(s: S, on: &Discretisation, solution: &Solution<S>, border: usize, with_energies: bool) -> Self {
        let Discretisation { mesh, space, slots, .. } = on;
        let variables = &solution.variables[border * (space.unknowns + space.borders)..];
        let (mut values, mut tested) = (Buffer::take(mesh.vertices()), Buffer::take(slots.len()));
        let mut energies = Buffer::take(if with_energies { mesh.cells().len() } else { 0 });
        let size = s.kernel(
            #[inline(always)]
            || {
                let (values, tested, mut size) = (&mut *values, &mut *tested, s.zero());
                for (vertex, value) in values.iter_mut().enumerate() {
                    *value = s.zero();
                    for &(variable, weight) in space.terms(vertex as u32) {
                        *value = s.fma(s.splat(weight), variables[variable as usize], *value);
                    }
                    size = s.max_f64s(size, s.abs_f64s(*value));
                }
                for (residual, &value) in tested.iter_mut().zip(&on.functionals[border].values) {
                    *residual = s.splat(value);
                }
                match mesh.dimension() {
                    2 => subtract_stiffness::<S, 2, 4, 8>(s, on, &solution.conductivity, values, tested, &mut energies),
                    _ => {
                        subtract_stiffness::<S, 3, 8, 20>(s, on, &solution.conductivity, values, tested, &mut energies)
                    }
                }
                for leak in &on.leaks {
                    let own = slots.of(leak.cell);
                    for (&slot, row) in own.iter().zip(&leak.matrix) {
                        for (&vertex, &entry) in own[..mesh.corners()].iter().zip(row) {
                            tested[slot as usize] =
                                s.fnma(s.splat(entry), values[vertex as usize], tested[slot as usize]);
                        }
                    }
                }
                for flux in on.face_fluxes.iter().filter(|flux| flux.border == border) {
                    let conductivity = &solution.conductivity[flux.cell * mesh.corners()..][..mesh.corners()];
                    for (&a, weights) in conductivity.iter().zip(&flux.weights) {
                        for (&slot, &weight) in slots.of(flux.cell).iter().zip(weights) {
                            tested[slot as usize] = s.fma(s.splat(weight), a, tested[slot as usize]);
                        }
                    }
                }
                for &(edge, part, weight) in &slots.extensions {
                    tested[edge as usize] = s.fma(s.splat(weight), tested[part as usize], tested[edge as usize]);
                }
                size
            },
        );
        Self { values, size, tested, energies }
    }
}

/// In `D` dimensions, with `C` corners and `F` functions.
#[inline(always)]
fn subtract_stiffness<S: Simd, const D: usize, const C: usize, const F: usize>(
    s: S,
    on: &Discretisation,
    conductivity: &[S::f64s],
    values: &[S::f64s],
    tested: &mut [S::f64s],
    energies: &mut [S::f64s],
) {
    let (mut metrics, gradients) = (Metrics::new(on), &on.equation.reference.gradients);
    for (cell, conductivity) in conductivity.as_chunks::<C>().0.iter().enumerate() {
        let (slots, metrics) = (&on.slots.of(cell)[..F], metrics.of(cell));
        // Differences from the first corner keep the digits of a gradient that is small beside the values.
        let (mut own, mut sums) = ([s.zero(); C], [s.zero(); F]);
        for corner in 1..C {
            own[corner] = s.sub(values[slots[corner] as usize], values[slots[0] as usize]);
        }
        for point in 0..C {
            let mut gradient = [s.zero(); D];
            for (value, slopes) in own.iter().zip(&gradients[point]).skip(1) {
                for axis in 0..D {
                    gradient[axis] = s.fma(s.splat(slopes[axis]), *value, gradient[axis]);
                }
            }
            for axis in 0..D {
                let mut flux = s.zero();
                for (&entry, &slope) in metrics[point][axis].iter().zip(&gradient) {
                    flux = s.fma(s.splat(entry), slope, flux);
                }
                flux = s.mul(flux, conductivity[point]);
                for (sum, slopes) in sums.iter_mut().zip(&gradients[point]) {
                    *sum = s.fma(s.splat(slopes[axis]), flux, *sum);
                }
            }
        }
        for (&slot, &sum) in slots.iter().zip(&sums) {
            tested[slot as usize] = s.sub(tested[slot as usize], sum);
        }
        if let Some(energy) = energies.get_mut(cell) {
            *energy = s.zero();
            for corner in 1..C {
                *energy = s.fma(own[corner], sums[corner], *energy);
            }
        }
    }
}

/// For each edge, `a(b, Σ b')` over the bubbles `b'` parallel to its own: `∫ a G_ss (4 − 8s)² · hat across`.
///
/// A quadratic solution has the same multiple of all those bubbles as its error, so residual over this is that multiple.
pub(super) fn lumped_stiffness<S: Simd>(s: S, on: &Discretisation, conductivity: &[S::f64s]) -> Buffer<S::f64s> {
    let Discretisation { slots, leaks, .. } = on;
    let Reference { dimension, corners, edges, .. } = on.equation.reference;
    let mut weights = [[0.0; 8]; 12];
    for (edge, weights) in edges.iter().zip(&mut weights) {
        for (point, weight) in weights.iter_mut().enumerate() {
            let hat =
                |axis: usize| 0.5 + if (point ^ edge.ends[0]) >> axis & 1 == 0 { GAUSS_OFFSET } else { -GAUSS_OFFSET };
            *weight = 16.0 / 3.0 * (0..*dimension).filter(|&axis| axis != edge.axis).map(hat).product::<f64>();
        }
    }
    let (mut lumped, mut metrics) = (Buffer::zeroed(slots.shares.len()), Metrics::new(on));
    // For each vertex, about `a(φ, φ)` of its hat.
    let (mut hats, hat_weight) = (Buffer::zeroed(slots.vertices), 2.0 * (2.0f64 / 3.0).powi(*dimension as i32 - 1));
    s.kernel(
        #[inline(always)]
        || {
            let hats = &mut *hats;
            let (lumped, edge_of) = (&mut *lumped, |slot: u32| slot as usize - slots.vertices);
            for (cell, conductivity) in conductivity.chunks_exact(*corners).enumerate() {
                let metrics = metrics.of(cell);
                for ((&vertex, &a), metric) in slots.of(cell).iter().zip(conductivity).zip(metrics) {
                    let trace: f64 = (0..*dimension).map(|axis| metric[axis][axis]).sum();
                    hats[vertex as usize] = s.fma(s.splat(hat_weight * trace), a, hats[vertex as usize]);
                }
                for ((edge, weights), &slot) in edges.iter().zip(&weights).zip(&slots.of(cell)[*corners..]) {
                    let mut sum = lumped[edge_of(slot)];
                    for ((&a, weight), metric) in conductivity.iter().zip(weights).zip(metrics) {
                        sum = s.fma(s.splat(weight * metric[edge.axis][edge.axis]), a, sum);
                    }
                    lumped[edge_of(slot)] = sum;
                }
            }
            for leak in leaks {
                // ∫ b² = 0.8 ∫ b.
                for (&slot, row) in slots.of(leak.cell).iter().zip(&leak.matrix).skip(*corners) {
                    lumped[edge_of(slot)] = s.add(lumped[edge_of(slot)], s.splat(0.8 * row.iter().sum::<f64>()));
                }
            }
            // The finer side counts as a coarse cell would, whose stiffness is 2^(d−2) times that of a child.
            let weight = s.splat(if *dimension == 2 { 0.5 } else { 1.0 });
            for &(edge, [a, b]) in &slots.halves {
                lumped[edge_of(edge)] =
                    s.fma(weight, s.add(lumped[edge_of(a)], lumped[edge_of(b)]), lumped[edge_of(edge)]);
            }
            // A hanging vertex has no parallel neighbours to move with. On stretched cells its own stiffness rules.
            for &(edge, part, weight) in &slots.extensions {
                if let Some(&hat) = hats.get(part as usize) {
                    let own = s.mul(s.splat(weight * weight), hat);
                    lumped[edge_of(edge)] = s.max_f64s(lumped[edge_of(edge)], own);
                }
            }
        },
    );
    lumped
}
