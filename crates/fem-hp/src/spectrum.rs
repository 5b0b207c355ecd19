//! The energy of solutions in a cell, degree by degree along each axis.
//!
//! In orthonormal Legendre polynomials, each coefficient of each derivative has an energy of its own. Along the axis of the
//! derivative, the coefficient k comes from the degree k + 1.

use fem::Cells;
use lane_solve::{InstructionSet, Lanes, Simd, lanes_of, vectors_of, with_lanes};

use crate::basis::{FUNCTIONS, end_value, gauss, legendre};
use crate::indicator::{Indicator, Terms};
use crate::space::{Shape, Space, indices};

/// Coefficients below this share of the largest one in their cell are rounding noise.
const NOISE: f64 = 2e-14;

/// The primal and one dual solution on a [raised](crate::Mesh::raised) mesh, with the lanes interleaved.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    /// The coefficient at all points.
    pub a: &'a [f64],
    /// The variables of both solutions.
    pub variables: [&'a [f64]; 2],
    /// The value that the primal solution's size is measured from.
    pub centre: &'a [f64],
}

/// For each lane, the indicators of the mesh before it was raised.
pub fn indicators(set: InstructionSet, space: &Space, pair: Pair) -> Vec<Vec<Indicator>> {
    with_lanes!(set, |s| s.vectorized(
        #[inline(always)]
        || on_lanes(s, space, pair)
    ))
}

/// One solution in one cell.
struct Spectrum<V> {
    /// The coefficient of each shape function.
    coefficients: Vec<V>,
    derivative: Vec<V>,
    /// For each axis and degree, `∫ |∇u|²` of the part that has that degree.
    energies: [[V; FUNCTIONS]; 3],
    /// For each axis, the inner product of the highest two degrees' coefficients.
    overlaps: [V; 3],
    size: V,
}

/// What a cell looks like to both solutions.
#[derive(Clone, Copy)]
struct Geometry {
    dimension: usize,
    shape: Shape,
    /// The raised degrees.
    top: [usize; 3],
    /// The diagonal of the metric in its middle.
    metric: [f64; 3],
}

impl Geometry {
    fn stride(&self, axis: usize) -> usize {
        self.shape[..axis].iter().product()
    }

    /// The functions that are the hats of the corners.
    fn hats(&self) -> impl Iterator<Item = usize> {
        (0..1 << self.dimension).map(|corner: usize| (0..3).map(|axis| (corner >> axis & 1) * self.stride(axis)).sum())
    }
}

#[inline(always)]
fn on_lanes<S: Simd>(s: S, space: &Space, pair: Pair) -> Vec<Vec<Indicator>> {
    let zero = s.zero();
    let mut spectra = [(); 2].map(|()| Spectrum {
        coefficients: Vec::new(),
        derivative: Vec::new(),
        energies: [[zero; FUNCTIONS]; 3],
        overlaps: [zero; 3],
        size: zero,
    });
    let centre = s.by_lane(|lane| pair.centre[lane]);
    let mut missed = vec![[0.0; 3]; space.count()];
    space.missed.iter().for_each(|each| missed[each.cell][each.across] += each.error);
    let mut found = vec![Vec::with_capacity(space.count()); S::F64_LANES];
    for (index, cell) in space.mesh().cells().iter().enumerate() {
        let metric = space.map(index).jacobian([0.5; 3]).metric();
        let geometry = Geometry {
            dimension: space.dimension(),
            shape: space.shape(index),
            top: cell.degree.map(usize::from),
            metric: [0, 1, 2].map(|axis| metric[axis][axis]),
        };
        for (border, spectrum) in spectra.iter_mut().enumerate() {
            spectrum.read(s, space, index, vectors_of(pair.variables[border]));
            spectrum.measure(s, geometry, if border == 0 { centre } else { zero });
        }
        let (mean, variations) = coefficient_spectrum(s, geometry, &vectors_of(pair.a)[space.range(index)]);
        let faces =
            space.mesh().roots().faces(cell.root).iter().map(|face| face.face).filter(|&face| cell.touches(face));
        let mut prescribed = [[zero; 3]; 2];
        for face in faces {
            for (own, spectrum) in prescribed.iter_mut().zip(&spectra) {
                add_prescribed(s, space, index, geometry, face, &spectrum.coefficients, own);
            }
        }
        for (lane, found) in found.iter_mut().enumerate() {
            found.push(of_lane(geometry, &spectra, &prescribed, mean, &variations, missed[index], lane));
        }
    }
    found
}

impl<V: bytemuck::Pod> Spectrum<V> {
    #[inline(always)]
    fn read<S: Simd<f64s = V>>(&mut self, s: S, space: &Space, cell: usize, variables: &[V]) {
        let mut noise = s.zero();
        self.coefficients.clear();
        for dof in space.range(cell) {
            let mut sum = s.zero();
            for &(variable, weight) in space.rows().row(dof as u32) {
                sum = s.fma(s.splat(weight), variables[variable as usize], sum);
            }
            noise = s.max_f64s(noise, s.mul(s.abs_f64s(sum), s.splat(NOISE)));
            self.coefficients.push(sum);
        }
        for value in &mut self.coefficients {
            *value = s.keep_if_greater(s.abs_f64s(*value), noise, *value);
        }
    }

    #[inline(always)]
    fn measure<S: Simd<f64s = V>>(&mut self, s: S, geometry: Geometry, centre: V) {
        let Geometry { dimension, shape, top, metric } = geometry;
        self.size = s.zero();
        for hat in geometry.hats() {
            let distance = s.abs_f64s(s.sub(self.coefficients[hat], centre));
            self.size = s.fma(s.splat(1.0 / f64::from(1 << dimension)), distance, self.size);
        }
        self.energies = [[s.zero(); FUNCTIONS]; 3];
        self.overlaps = [s.zero(); 3];
        for (along, &metric) in metric[..dimension].iter().enumerate() {
            self.derivative.clone_from(&self.coefficients);
            // Differences come first, which keeps the digits of a small gradient.
            for axis in (along..dimension).chain(0..along) {
                to_legendre(s, &mut self.derivative, geometry.stride(axis), shape[axis], axis == along);
            }
            for axis in 0..dimension {
                let stride = geometry.stride(axis);
                for block in self.derivative.chunks_exact(stride * shape[axis]) {
                    for (energy, values) in self.energies[axis].iter_mut().zip(block.chunks_exact(stride)) {
                        for &value in values {
                            *energy = s.fma(s.mul(value, s.splat(metric)), value, *energy);
                        }
                    }
                    let highest = &block[top[axis] * stride..][..stride];
                    for (&value, &previous) in highest.iter().zip(&block[(top[axis] - 1) * stride..]) {
                        self.overlaps[axis] = s.fma(s.mul(value, s.splat(metric)), previous, self.overlaps[axis]);
                    }
                }
            }
        }
    }
}

/// Along one axis, turns the coefficients of `count` polynomials into those of Legendre's: of the function, or of its
/// derivative. The derivative's are kept at the degree that they come from.
#[inline(always)]
fn to_legendre<S: Simd>(s: S, values: &mut [S::f64s], stride: usize, count: usize, is_derivative: bool) {
    // φ_k = (L_k / √(2k + 1) − L_(k−2) / √(2k − 3)) / (2 √(2k − 1))
    let weight = |k: usize, j: usize| 0.5 / (end_value(k - 1) * end_value(j));
    for block in values.chunks_exact_mut(stride * count) {
        let (lows, rest) = block.split_at_mut(stride);
        for (low, high) in lows.iter_mut().zip(rest) {
            let step = s.sub(*high, *low);
            *low = if is_derivative { s.zero() } else { s.fma(s.splat(0.5), step, *low) };
            *high = if is_derivative { step } else { s.mul(step, s.splat(weight(1, 1))) };
        }
        for k in 2..if is_derivative { 0 } else { count } {
            let [own, lower] = [weight(k, k), weight(k, k - 2)];
            for at in k * stride..(k + 1) * stride {
                block[at - 2 * stride] = s.fnma(s.splat(lower), block[at], block[at - 2 * stride]);
                block[at] = s.mul(block[at], s.splat(own));
            }
        }
    }
}

/// The mean of `a`, and for each axis the mean square of its coefficient of the raised degree.
#[inline(always)]
fn coefficient_spectrum<S: Simd>(s: S, geometry: Geometry, a: &[S::f64s]) -> (S::f64s, [S::f64s; 3]) {
    let rules = geometry.shape.map(gauss);
    let mut mean = s.zero();
    for (&a, at) in a.iter().zip(indices(geometry.shape)) {
        mean = s.fma(s.splat(rules[0][at[0]].1 * rules[1][at[1]].1 * rules[2][at[2]].1), a, mean);
    }
    let mut variations = [s.zero(); 3];
    for axis in 0..geometry.dimension {
        let count = geometry.shape[axis];
        let stride = geometry.stride(axis);
        let mut weights = [0.0; FUNCTIONS];
        for (own, &(node, weight)) in weights.iter_mut().zip(rules[axis]) {
            *own = weight * legendre(node)[geometry.top[axis]];
        }
        for block in a.chunks_exact(stride * count) {
            for line in 0..stride {
                let mut sum = s.zero();
                for (point, &weight) in weights[..count].iter().enumerate() {
                    sum = s.fma(s.splat(weight), s.sub(block[line + point * stride], mean), sum);
                }
                sum = s.div(sum, mean);
                variations[axis] = s.fma(s.mul(sum, s.splat(count as f64 / a.len() as f64)), sum, variations[axis]);
            }
        }
    }
    (mean, variations)
}

/// For each axis along a face, adds the squares of the prescribed coefficients of the raised degree, times the metric across.
#[inline(always)]
fn add_prescribed<S: Simd>(
    s: S,
    space: &Space,
    cell: usize,
    geometry: Geometry,
    face: u8,
    coefficients: &[S::f64s],
    sums: &mut [S::f64s; 3],
) {
    let across = usize::from(face / 2);
    let unknowns = space.rows().unknowns() as u32;
    for ((mode, dof), &value) in indices(geometry.shape).zip(space.range(cell)).zip(coefficients) {
        if mode[across] != usize::from(face % 2) || space.rows().row(dof as u32).iter().any(|entry| entry.0 < unknowns)
        {
            continue;
        }
        for axis in (0..geometry.dimension).filter(|&axis| axis != across && mode[axis] == geometry.top[axis]) {
            // A bubble's mean square is about 1 / (8 k²), and a hat's 1/3.
            let others = (0..geometry.dimension).filter(|&other| other != axis && other != across);
            let share: f64 = others
                .map(|other| if mode[other] < 2 { 1.0 / 3.0 } else { 0.125 / (mode[other] - 1).pow(2) as f64 })
                .product();
            sums[axis] = s.fma(s.mul(value, s.splat(share * geometry.metric[across])), value, sums[axis]);
        }
    }
}

fn of_lane<V: bytemuck::Pod>(
    geometry: Geometry,
    spectra: &[Spectrum<V>; 2],
    prescribed: &[[V; 3]; 2],
    mean: V,
    variations: &[V; 3],
    missed: [f64; 3],
    lane: usize,
) -> Indicator {
    let of = |vector: &V| lanes_of(std::slice::from_ref(vector))[lane];
    let a = of(&mean);
    let norms = spectra.each_ref().map(|own| own.energies[0][..geometry.shape[0]].iter().map(of).sum::<f64>().sqrt());
    let sizes = spectra.each_ref().map(|own| of(&own.size));
    let coupling = a * norms[0] * norms[1];
    let terms = |axis: usize| {
        if axis >= geometry.dimension {
            return Terms::default();
        }
        let top = geometry.top[axis];
        let norms = spectra.each_ref().map(|own| [0, 1, 2].map(|below| of(&own.energies[axis][top - below]).sqrt()));
        let last = [0, 1, 2].map(|below| a * norms[0][below] * norms[1][below]);
        // What the data lack on a face meets the other solution's flux of two degrees less, with the factor 1 / (4p).
        let of_faces: f64 = (0..2).map(|own| of(&prescribed[own][axis]).sqrt() * norms[1 - own][2]).sum();
        let correlation = |own: usize| of(&spectra[own].overlaps[axis]) / (norms[own][0] * norms[own][1]);
        // The solution whose coefficients fall more slowly has more say.
        let says = [0, 1].map(|own| (norms[own][0] / norms[own][1]).powi(2));
        let lean = last[0] * (says[0] * correlation(0) + says[1] * correlation(1)) / (says[0] + says[1]);
        Terms {
            last,
            of_data: a * of_faces / (4 * top - 4) as f64 + of(&variations[axis]) * coupling,
            lean: if lean.is_finite() { lean } else { 0.0 },
            singularity: None,
        }
    };
    let diagonal: f64 = geometry.metric[..geometry.dimension].iter().sum();
    let rounding = 0.5 * f64::EPSILON * a * diagonal * sizes[0] * sizes[1];
    let mut indicator = Indicator { axes: [0, 1, 2].map(terms), coupling, sizes, rounding, unresolved: [0.0; 3] };
    // An error in the Dirichlet data meets the dual solution's whole flux through the face.
    for across in (0..geometry.dimension).filter(|&across| missed[across] > 0.0) {
        let along = |axis: usize| {
            if axis != across && axis < geometry.dimension { of(&prescribed[0][axis]).sqrt() } else { 0.0 }
        };
        indicator.add_unresolved(a * missed[across] * geometry.metric[across].sqrt() * norms[1], [0, 1, 2].map(along));
    }
    indicator
}
