//! The excess stiffness of a multilinear element, for the waves that it resolves.

use std::f64::consts::{PI, TAU};

use problem::Point;

use super::tensor::{Tensor, add_along};
use crate::lattice::frame::{dot, norm};
use crate::octaves::pyramid::Pyramid;
use crate::octaves::spectrum::Window;

/// Directions in a quarter of a circle, and in 3-D in a quarter of each of three parallels.
const AZIMUTHS: [usize; 2] = [8, 3];
/// The Gauss rule on `[0, 1]` that places those parallels.
const PARALLELS: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 4.0 / 9.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];
/// The flow avoids steep places, which makes an element's excess smaller by about this share for each unit of variance.
/// In flow cells with short correlation it is 0.06 for the exponential kernel and 0.2 for the Gaussian.
const DAMPING: f64 = 0.13;

/// A plane wave of `log a`.
struct Wave {
    /// In the user's coordinates.
    vector: Point,
    variance: f64,
}

/// A few waves that have the second and fourth moments of those that make an element too stiff.
pub(crate) struct Stiffening {
    waves: Vec<Wave>,
    pub variance: f64,
}

impl Stiffening {
    /// For a cell that has the waves up to a `depth`, which is negative if it is coarser than the root.
    pub fn new(pyramid: &Pyramid, depth: i32) -> Self {
        let waves = resolved_waves(pyramid, depth);
        Self { variance: waves.iter().map(|wave| wave.variance).sum(), waves }
    }

    /// The logarithm of the factor that takes away the excess stiffness of an element with these edges.
    pub fn logarithm(&self, edges: &[Point; 3]) -> Tensor {
        let mut logarithm = [[0.0; 3]; 3];
        let inverse_heights = inverse_heights(edges);
        let damping = 1.0 + DAMPING * self.variance;
        for Wave { vector, variance } in &self.waves {
            // The energy of a wave's interpolation error, over its own. The share that is missed saturates at 1.
            let along = |axis: usize| (inverse_heights[axis] * dot(*vector, edges[axis]).powi(2)).powi(2);
            let missed = (0..3).map(along).sum::<f64>() / (12.0 * dot(*vector, *vector));
            add_along(
                &mut logarithm,
                *vector,
                -variance / damping * missed / (1.0 + missed * (0.4 + missed / 12.0)).max(missed),
            );
        }
        logarithm
    }
}

/// For each edge of a parallelepiped, one over the distance of the two faces that it joins.
fn inverse_heights([a, b, c]: &[Point; 3]) -> Point {
    let cross =
        |u: &Point, v: &Point| [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
    let volume = dot(*a, cross(b, c)).abs();
    [cross(b, c), cross(c, a), cross(a, b)].map(|normal| norm(normal.map(|entry| entry / volume)))
}

fn resolved_waves(pyramid: &Pyramid, depth: i32) -> Vec<Wave> {
    let dimension = pyramid.frame.dimension;
    let [_, second, fourth] =
        pyramid.spectrum.moments(Window { coarse: 0.5f64.powi(pyramid.last_estimated()), fine: 0.5f64.powi(depth) });
    if fourth <= 0.0 {
        return Vec::new();
    }
    let wavenumber = (fourth / second).sqrt();
    let share = second * second / fourth;
    let directions = if pyramid.is_separable {
        // Along each axis the wavenumber is that one, of either sign, or else about zero.
        let rest = (1.0 - pyramid.share_beyond(depth.max(0) as usize) - share).max(0.0);
        let count = 3usize.pow(dimension as u32);
        let direction = |code: usize| {
            let step =
                |axis: usize| if axis < dimension { (code / 3usize.pow(axis as u32) % 3) as f64 - 1.0 } else { 0.0 };
            let factor = |axis: usize| if step(axis) == 0.0 { rest } else { 0.5 * share };
            (std::array::from_fn(step), 2.0 * (0..dimension).map(factor).product::<f64>())
        };
        (0..count / 2).map(direction).collect()
    } else {
        directions(dimension, share)
    };
    let wave = |(direction, share): (Point, f64)| Wave {
        vector: pyramid.frame.wavevector(direction.map(|entry| wavenumber * entry)),
        variance: share * pyramid.variance,
    };
    directions.into_iter().map(wave).collect()
}

/// A rule for a mean over the directions, times `total`. It has the symmetries that keep an isotropic tensor so.
fn directions(dimension: usize, total: f64) -> Vec<(Point, f64)> {
    if dimension == 1 {
        return vec![([1.0, 0.0, 0.0], total)];
    }
    let count = AZIMUTHS[dimension - 2];
    let azimuths =
        |turn: f64, count: usize| (0..count).map(move |i| (turn * (i as f64 + 0.5) / count as f64).sin_cos());
    if dimension == 2 {
        return azimuths(PI, 2 * count).map(|(sin, cos)| ([cos, sin, 0.0], total / (2 * count) as f64)).collect();
    }
    let mut all = Vec::new();
    for (z, weight) in PARALLELS {
        for (sin, cos) in azimuths(TAU, 4 * count) {
            let direction = [cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z];
            let turned = |turn: usize| std::array::from_fn(|axis| direction[(axis + turn) % 3]);
            all.extend((0..3).map(|turn| (turned(turn), total * weight / (12 * count) as f64)));
        }
    }
    all
}
