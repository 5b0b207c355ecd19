//! Integrals of the kernel against products of Legendre polynomials, accurate however rough it is.

use problem::{Family, Point};

use crate::correlation::{Correlation, Kernels, Single};
use crate::dense::{self, Matrix};
use crate::iterated;
use crate::legendre::{self, LANES};
use crate::matern::Matern;
use crate::part::Part;
use crate::profile::Profile;

/// A Gaussian is below rounding beyond this many standard deviations, in space and in wavenumber.
const GAUSSIAN_REACH: f64 = 9.0;
/// The ratio of neighbouring panels on the way to a singularity.
const GRADING: f64 = 3.0;
/// A Gaussian whose integral is below this share of that of the wider ones changes no digit.
const NEGLIGIBLE_MASS: f64 = 1e-18;
/// Degrees past a Gaussian's highest wavenumber whose moments are still above rounding.
const SPARE_DEGREES: f64 = 24.0;
/// The share of the integral that the innermost panel round a cusp may hold.
const CUSP_MASS: f64 = 1e-11;
/// Grading stops at this distance, before it overflows.
const FARTHEST_BREAK: f64 = 1e300;

/// `∫ k(x − centre) Π_i P_{a_i}(x_i) dx` over the cube for `a_i < counts[i]`, without the constant term and at unit
/// variance. The last axis runs fastest. `mirror` reflects the kernel in some of its slanted axes, but not in the last.
pub(crate) fn kernel_moments(
    correlation: &Correlation,
    centre: Point,
    counts: [usize; 3],
    mirror: [bool; 3],
) -> Vec<f64> {
    let dimension = correlation.dimension;
    match &correlation.kernels {
        Kernels::Single(single @ Single { kernel, .. }) if kernel.is_rotated() => {
            dense::flat(&along_ridge(single, if mirror[0] { -kernel.shear } else { kernel.shear }, centre, counts))
        }
        Kernels::Single(Single { kernel, matern, .. }) => {
            dense::flat(&separated(matern, &kernel.lengths[..dimension], centre, counts))
        }
        Kernels::Sum(parts) => {
            let mut sums = vec![0.0; counts.iter().product()];
            for (part, profile) in parts {
                let moments = of_part(&part.mirrored(mirror), profile, dimension, centre, counts);
                sums.iter_mut().zip(moments).for_each(|(sum, moment)| *sum += part.share * moment);
            }
            sums
        }
    }
}

/// The moments of one structure, as products over the axes where it allows that.
fn of_part(part: &Part, profile: &Profile, dimension: usize, centre: Point, counts: [usize; 3]) -> Vec<f64> {
    let lengths = &part.axis_lengths()[..dimension];
    match part.family {
        Family::Matern if !part.is_slanted() => dense::flat(&separated(&profile.matern, lengths, centre, counts)),
        Family::SeparableExponential if !part.is_slanted() => (0..dimension).fold(vec![1.0], |products, axis| {
            let line = Part { images: [[lengths[axis].recip(), 0.0, 0.0], [0.0; 3], [0.0; 3]], ..*part };
            let factors = iterated::moments(&line, profile, 1, [centre[axis], 0.0, 0.0], [counts[axis], 1, 1]);
            products.iter().flat_map(|product| factors.iter().map(move |factor| product * factor)).collect()
        }),
        _ => iterated::moments(part, profile, dimension, centre, counts),
    }
}

/// The moments without an angle, where each Gaussian of the mixture is a product over the axes. There is a column per
/// degree of the first axis.
fn separated(matern: &Matern, lengths: &[f64], centre: Point, counts: [usize; 3]) -> Matrix {
    let mut mass_so_far = 0.0;
    let parts = matern.mixture().iter().filter(|part| {
        let mass = part.weight * lengths.iter().map(|length| (part.deviation * length).min(1.0)).product::<f64>();
        mass_so_far += mass;
        mass > NEGLIGIBLE_MASS * mass_so_far
    });
    let factors: Vec<(f64, [Vec<f64>; 3])> = parts
        .map(|part| {
            let along = |axis: usize| match lengths.get(axis) {
                Some(length) => gaussian_moments(centre[axis], part.deviation * length, counts[axis]),
                None => vec![1.0],
            };
            (part.weight, std::array::from_fn(along))
        })
        .collect();
    let first = Matrix::from_fn(factors.len(), counts[0], |part, a| factors[part].0 * factors[part].1[0][a]);
    let rest = Matrix::from_fn(counts[1] * counts[2], factors.len(), |row, part| {
        let [_, second, third] = &factors[part].1;
        second[row / counts[2]] * third[row % counts[2]]
    });
    dense::product(rest.as_ref(), first.as_ref())
}

/// `∫ exp(−(x − centre)² / 2 deviation²) P_k(x) dx` over [−1, 1], for k below `count`.
fn gaussian_moments(centre: f64, deviation: f64, count: usize) -> Vec<f64> {
    let significant = count.min((GAUSSIAN_REACH / deviation + SPARE_DEGREES) as usize);
    let reach = GAUSSIAN_REACH * deviation;
    let own = [-6.0, -3.0, 0.0, 3.0, 6.0].map(|multiple| multiple * deviation);
    let breaks = legendre::resolving_breaks(significant).into_iter().map(|at| at - centre).chain(own);
    let ends = legendre::cut((-1.0 - centre).max(-reach), (1.0 - centre).min(reach), breaks);
    let mut moments = legendre::moments(&ends, centre, significant, |t| (-0.5 * (t / deviation).powi(2)).exp());
    moments.resize(count, 0.0);
    moments
}

/// The moments with an angle, where the kernel is a ridge along `v = shear · u`. The inner rule, in v, is graded
/// towards the ridge; the outer one towards the cusp at u = 0 and the places where the ridge leaves the square.
fn along_ridge(single: &Single, shear: f64, centre: Point, counts: [usize; 3]) -> Matrix {
    let [length, width, _] = single.kernel.lengths;
    let reach = single.matern.reach();
    // A cusp r^2ν within a distance h holds about h^(2ν+2), and the innermost panel misses a ten-thousandth of that.
    let finest = single.kernel.smoothness.map_or(1.0, |nu| CUSP_MASS.powf(1.0 / (2.0 * nu + 2.0)));
    let inner_breaks = legendre::resolving_breaks(counts[1]);
    let ends = outer_panels(single, shear, centre, counts, finest);

    let across = |u: f64| {
        let ridge = centre[1] + shear * u;
        let squared = (u / length).powi(2);
        let smooth_within = (width * squared.sqrt()).clamp(finest * width.min(1.0), width);
        // Offsets from a ridge far outside the square would have no digits left.
        let origin = ridge.clamp(-1.0, 1.0);
        let offset = ridge - origin;
        let breaks = inner_breaks.iter().map(|at| at - origin).chain(graded(offset, smooth_within, width, reach));
        let from = (-1.0 - origin).max(offset - reach * width);
        let to = (1.0 - origin).min(offset + reach * width);
        let kernel = |t: f64| single.matern.at(squared + ((t - offset) / width).powi(2));
        legendre::moments(&legendre::cut(from, to, breaks), origin, counts[1], kernel)
    };
    let mut moments = Matrix::zeros(counts[1], counts[0]);
    let mut outer = Matrix::zeros(LANES, counts[0]);
    for pair in ends.windows(2) {
        let (offsets, weights) = legendre::panel(pair[0], pair[1]);
        let inner = offsets.map(across);
        let inner = Matrix::from_fn(counts[1], LANES, |b, lane| inner[lane][b]);
        legendre::for_each_degree(&offsets.map(|u| centre[0] + u), &weights, counts[0], |a, values| {
            outer.col_as_slice_mut(a).copy_from_slice(values);
        });
        dense::add_product(moments.as_mut(), 1.0, inner.as_ref(), outer.as_ref());
    }
    moments
}

/// The ends of the outer rule's panels, as offsets u from the centre. `finest` is the relative size of a cusp's panel.
fn outer_panels(single: &Single, shear: f64, centre: Point, counts: [usize; 3], finest: f64) -> Vec<f64> {
    let [length, width, _] = single.kernel.lengths;
    let reach = single.matern.reach();
    let [outer_breaks, inner_breaks] = [counts[0], counts[1]].map(legendre::resolving_breaks);
    let crossing = |v: f64| (v - centre[1]) / shear;
    let ridge_length = width / shear.abs();
    let resolved = (1.0 / counts[0] as f64).min(length).min(ridge_length);

    let mut breaks: Vec<f64> = outer_breaks.iter().map(|at| at - centre[0]).collect();
    breaks.extend(inner_breaks.iter().map(|&v| crossing(v)));
    breaks.extend(graded(0.0, finest * resolved, length, reach));
    for edge in [-1.0, 1.0] {
        let exit = crossing(edge);
        let smooth_within = ridge_length * (exit.abs() / length).clamp(finest, 1.0);
        breaks.extend(graded(exit, smooth_within, ridge_length, reach));
    }
    let from = (-1.0 - centre[0]).max(-reach * length);
    let to = (1.0 - centre[0]).min(reach * length);
    legendre::cut(from, to, breaks.into_iter())
}

/// Breaks on both sides of `centre`: geometric from `finest` up to the kernel's `length`, then as its decay needs.
fn graded(centre: f64, finest: f64, length: f64, reach: f64) -> impl Iterator<Item = f64> {
    let next = move |&at: &f64| Some((GRADING * at).min(1.5 * at + 2.0 * length));
    let distances = std::iter::successors(Some(finest.max(f64::MIN_POSITIVE)), next);
    let distances = distances.take_while(move |&at| at < (reach * length).min(FARTHEST_BREAK));
    distances.flat_map(move |at| [centre - at, centre + at]).chain([centre])
}
