//! B-splines of degree 7. A lattice holds their coefficients, which pass to the next finer one without any error.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::kernels::stencil::Stencil;

/// The degree plus 1: the number of splines that meet at a point.
pub(crate) const ORDER: usize = 8;
/// A spline reaches this many nodes to either side.
pub(crate) const REACH: i64 = ORDER as i64 / 2;

/// A spline is the sum of those of half the spacing, with these weights over 128.
const TWO_SCALE: [f64; ORDER + 1] = [1.0, 8.0, 28.0, 56.0, 70.0, 56.0, 28.0, 8.0, 1.0];

/// The quintic spline at the nodes, times 120. A hat's transform times the quintic's is that of degree 7, so values
/// that are smoothed by it and then interpolated linearly have the spline's spectrum.
const QUINTIC: [f64; 5] = [1.0, 26.0, 66.0, 26.0, 1.0];
/// The nodes on either side that [`to_hats`] reads.
pub(crate) const HAT_MARGIN: i64 = QUINTIC.len() as i64 / 2;

/// The spline's Fourier transform.
pub(crate) fn transform(wavenumber: f64) -> f64 {
    sinc(0.5 * wavenumber).powi(ORDER as i32)
}

/// The amplitude, relative to a wave's variance, by which that varies between the nodes.
pub(crate) fn ripple(wavenumber: f64) -> f64 {
    2.0 * (wavenumber / (TAU - wavenumber)).powi(ORDER as i32)
}

pub(crate) fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.sin() / x }
}

/// The first node whose spline reaches a place, and the values of all that do, each less `bend` times its second derivative.
pub(crate) fn values_at(place: f64, bend: f64) -> (i64, [f64; ORDER]) {
    let fraction = place - place.floor();
    // The second derivative is the second difference of the splines two degrees lower.
    let lower = of_degree(ORDER - 3, fraction);
    let lower = |i: usize, back: usize| i.checked_sub(back).map_or(0.0, |i| lower[i]);
    let mut values = of_degree(ORDER - 1, fraction);
    (0..ORDER).for_each(|i| values[i] -= bend * (lower(i, 0) - 2.0 * lower(i, 1) + lower(i, 2)));
    (place.floor() as i64 + 1 - REACH, values)
}

/// The splines that reach a place this far beyond a node, by de Boor's recurrence.
fn of_degree(last: usize, fraction: f64) -> [f64; ORDER] {
    let mut values = [0.0; ORDER];
    values[0] = 1.0;
    for degree in 1..=last {
        for i in (0..=degree).rev() {
            let rising = if i > 0 { (fraction + (degree - i) as f64) * values[i - 1] } else { 0.0 };
            values[i] = (rising + ((i + 1) as f64 - fraction) * values[i]) / degree as f64;
        }
    }
    values
}

/// The nodes of the next coarser lattice that some nodes depend on.
pub(crate) fn parents(nodes: Range<i64>) -> Range<i64> {
    (nodes.start - REACH + 1).div_euclid(2)..(nodes.end - 1 + REACH).div_euclid(2) + 1
}

/// The coefficients at some nodes, from those at their [`parents`].
pub(crate) fn refinement(nodes: Range<i64>) -> Stencil {
    let all = parents(nodes.clone());
    let mut stencil = Stencil::new((all.end - all.start) as usize);
    for node in nodes {
        let own = parents(node..node + 1);
        let first = (own.start - all.start) as usize;
        stencil.push(first, own.map(|parent| TWO_SCALE[(node - 2 * parent + REACH) as usize] / 128.0));
    }
    stencil
}

/// The values to interpolate linearly between at this many nodes, from the coefficients at those and a margin.
pub(crate) fn to_hats(nodes: usize) -> Stencil {
    Stencil::convolution(nodes, &QUINTIC.map(|weight| weight / 120.0))
}
