//! A first guess at the basis that holds the leading modes of a correlation.

use std::f64::consts::FRAC_PI_2;

use problem::Family;

use crate::basis::{Basis, LEAST_EXTENT, Outline};
use crate::correlation::{Correlation, Kernels};
use crate::cross;
use crate::part::Part;

/// At this power the region of degrees is as good as a box.
const HIGHEST_POWER: f64 = 16.0;
/// The ratio of successive numbers of half waves that are tried.
const SEARCH_STEP: f64 = 1.02;
/// The basis of nested structures is at most this many times the largest of their own, since they share the modes.
const NESTED_SIZE: usize = 2;
/// The arms of a cross reach this much further than the modes, which leaves room across them.
const ARM_SLACK: f64 = 1.1;
/// The degrees by which the knee of the basis lies beyond that of the eigenvalues.
const KNEE_MARGIN: f64 = 0.5;
/// A cross holds an ellipsoid with about this many knees to an axis.
const KNEES_PER_AXIS: f64 = 6.0;

/// A basis for the leading `modes`.
pub(crate) fn basis(correlation: &Correlation, modes: usize) -> Basis {
    let parts = match &correlation.kernels {
        Kernels::Single(single) => {
            let lengths = single.kernel.axis_lengths();
            let thinness = single.kernel.is_rotated().then(|| (lengths[0] / single.kernel.lengths[0]).min(1.0));
            let (extents, outline) = ellipsoid(&lengths[..correlation.dimension], thinness, modes);
            return Basis::new(correlation.dimension, extents, outline, correlation.slanted_axes);
        }
        Kernels::Sum(parts) => parts,
    };
    let own: Vec<Basis> = parts.iter().map(|(part, _)| of_part(correlation, part, modes)).collect();
    let largest = own.iter().map(Basis::len).fold(0, usize::max);
    own.iter().copied().fold(own[0], Basis::union).limited(|size| size <= NESTED_SIZE * largest)
}

/// The basis that a structure would need if it were the only one, with the outline that all have in common.
fn of_part(correlation: &Correlation, part: &Part, modes: usize) -> Basis {
    let dimension = correlation.dimension;
    let lengths = &part.axis_lengths()[..dimension];
    let (extents, outline) = if correlation.has_cross && part.family == Family::SeparableExponential {
        let knees = part.axis_lengths().map(|length| if length.is_finite() { cross::knee(length) } else { 1.0 });
        let extents = cross::half_waves_for(modes, &knees[..dimension]).map(|waves| extent(ARM_SLACK * waves));
        (extents, Outline::Cross { knees: knees.map(|knee| knee + KNEE_MARGIN) })
    } else {
        let (extents, outline) = ellipsoid(lengths, part.is_slanted().then(|| part.thinness(dimension)), modes);
        let as_cross = Outline::Cross { knees: extents.map(|extent| extent / KNEES_PER_AXIS) };
        (extents, if correlation.has_cross { as_cross } else { outline })
    };
    Basis::new(dimension, extents, outline, correlation.slanted_axes)
}

/// The extents and the outline for a kernel with these `lengths` along the box's axes, and a `thinness` if it is slanted.
fn ellipsoid(lengths: &[f64], thinness: Option<f64>, modes: usize) -> ([f64; 3], Outline) {
    // A slanted ellipsoid of wavenumbers is thinner than its extents suggest, and reaches into the corners.
    let thinness = thinness.unwrap_or(1.0);
    let tilt = (1.0 - thinness * thinness).sqrt();
    let shortest = lengths.iter().copied().fold(f64::INFINITY, f64::min);
    let ratios = std::array::from_fn(|i| lengths.get(i).map_or(0.0, |length| shortest / length));
    let half_waves = half_waves_for(modes, ratios, thinness, tilt);
    let power = (2.0 / (2.0 / (1.0 + tilt)).log2()).clamp(2.0, HIGHEST_POWER);
    (ratios.map(|ratio| extent(half_waves * ratio)), Outline::Ball { power })
}

/// Polynomials need π/2 degrees per half wave, and a margin that grows like the cube root.
fn extent(half_waves: f64) -> f64 {
    FRAC_PI_2 * half_waves + 2.0 * half_waves.cbrt() + LEAST_EXTENT
}

/// The modes are close to cosines whose numbers of half waves fill an ellipsoid with axes in the given `ratios`.
/// Returns the longest axis of the one that holds `modes` of them.
fn half_waves_for(modes: usize, mut ratios: [f64; 3], thinness: f64, tilt: f64) -> f64 {
    ratios.sort_by(|a, b| b.total_cmp(a));
    let count = |waves: f64| {
        let [long, middle, short] = ratios.map(|ratio| ratio * waves);
        let mut count = tilt * middle;
        for i in 0..=long as usize {
            let section = (1.0 - (i as f64 / long).powi(2)).max(0.0).sqrt();
            for k in 0..=(short * section) as usize {
                let left = section * section - if k == 0 { 0.0 } else { (k as f64 / short).powi(2) };
                count += (thinness * middle * left.max(0.0).sqrt()).floor() + 1.0;
            }
        }
        count
    };
    let mut waves = 1.0;
    while count(waves) < modes as f64 {
        waves *= SEARCH_STEP;
    }
    waves
}
