//! The coordinates in which a kernel is isotropic, and the root's lattice has the spacing 1.

use field_kl::Structure;
use problem::{Aabb, Kernel, Point};
use serde::{Deserialize, Serialize};

/// The root's spacings across a line, a square and a cube. No power of two is near, so that a mesh's points fall at all places
/// between the nodes, and the errors of interpolation average out.
const SPACINGS: [f64; 3] = [147.2, 18.4, 9.2];
/// A lattice with this many spacings across the box holds waves down to about its length.
const SPACINGS_OF_LONG_WAVES: f64 = 4.6;
/// A side takes about as many modes as this many more spacings would.
const SPARE_SPACINGS: f64 = 4.0;
/// The most spacings in a correlation length. A longer one leaves no variation that counts.
const LONGEST: f64 = 1e12;
/// Lengths beyond this many diameters of the box, or below its inverse, are as good as infinite or zero.
const EXTREME_LENGTH: f64 = 1e30;
/// The field is taken to be constant along an axis if the box's side there is at most this share of a correlation length
/// and of the longest side, and the correlation across it lacks no more than this. A band on a box that is thinner than
/// its spacing has long waves too, which make the levels' differences vary far more.
const FLAT_SIDE: f64 = 1e-4;
const FLAT_LOSS: f64 = 2e-5;
/// What rounding can do to a place, even in map coordinates.
const ROUNDING: f64 = 1e-6;
const BISECTIONS: usize = 40;

/// An affine map from the user's coordinates to the root's lattice.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Frame {
    /// The number of axes along which the field varies. They come first.
    pub dimension: usize,
    /// The point that goes to node 0.
    pub centre: Point,
    /// The gradient of each of the lattice's coordinates.
    pub rows: [Point; 3],
    /// Half the sides of the box on which the root holds.
    pub half_widths: [f64; 3],
    /// The correlation length.
    pub length: f64,
    /// What the correlation lacks of 1 across the box, along the other axes together.
    pub flat_loss: f64,
}

impl Frame {
    /// The frame whose box is the smallest along the kernel's axes that holds some points.
    pub fn around(dimension: usize, kernel: &Kernel, structure: &Structure, points: &[Point]) -> Self {
        let axes = kernel.axes();
        let origin = points[0];
        let turned = |at: &Point| axes.map(|axis| dot(axis, difference(*at, origin)));
        let bounds = Aabb::around(points.iter().map(turned));
        let diameter = bounds.diameter().max(f64::MIN_POSITIVE * EXTREME_LENGTH);
        let lengths = kernel.lengths.map(|length| length.clamp(diameter / EXTREME_LENGTH, diameter * EXTREME_LENGTH));
        let side = |axis: usize| bounds.extent()[axis] / lengths[axis];
        let loss = |axis: usize| {
            1.0 - structure.between([0.0; 3], axes[axis].map(|entry| entry * bounds.extent()[axis])) / kernel.variance
        };
        let longest = (0..dimension).map(side).fold(0.0, f64::max);
        let is_flat = |&axis: &usize| side(axis) < FLAT_SIDE * longest.min(1.0) && loss(axis) <= FLAT_LOSS;
        let (flat, varying): (Vec<usize>, Vec<usize>) = (0..dimension).partition(is_flat);
        let length = spacings_per_length(&varying.iter().map(|&axis| side(axis)).collect::<Vec<_>>());
        let middle: Point = std::array::from_fn(|axis| 0.5 * (bounds.min[axis] + bounds.max[axis]));
        let order: Vec<usize> = varying.iter().chain(&flat).copied().collect();
        Self {
            dimension: varying.len(),
            centre: std::array::from_fn(|i| origin[i] + dot(middle, axes.map(|axis| axis[i]))),
            rows: std::array::from_fn(|i| {
                order.get(i).map_or([0.0; 3], |&axis| axes[axis].map(|entry| entry * length / lengths[axis]))
            }),
            half_widths: std::array::from_fn(|i| order.get(i).map_or(0.0, |&axis| 0.5 * side(axis) * length)),
            length,
            flat_loss: flat.into_iter().map(loss).sum(),
        }
    }

    /// A difference of two points in spacings, along the axes on which the field varies.
    #[inline]
    pub fn lag(&self, lag: Point) -> Point {
        std::array::from_fn(|axis| if axis < self.dimension { dot(self.rows[axis], lag) } else { 0.0 })
    }

    /// The place of a point, which may lie outside the box.
    #[inline]
    pub fn place(&self, at: Point) -> Point {
        self.rows.map(|row| dot(row, difference(at, self.centre)))
    }

    /// The nearest place to a point's within the box.
    #[inline]
    pub fn place_within(&self, at: Point) -> Point {
        let place = self.place(at);
        std::array::from_fn(|axis| place[axis].max(-self.half_widths[axis]).min(self.half_widths[axis]))
    }

    /// How far a point lies outside the box, along each axis.
    pub fn beyond(&self, at: Point) -> Point {
        difference(self.place(at), self.place_within(at))
    }

    /// Whether a point lies in the box, up to rounding.
    pub fn holds(&self, at: Point) -> bool {
        norm(self.beyond(at)) <= ROUNDING
    }

    /// The depth, at most 0, of the lattice that would hold just the waves that are about as long as the box.
    pub fn long_waves(&self) -> i32 {
        let longest = 2.0 * self.half_widths.into_iter().fold(0.0, f64::max);
        ((SPACINGS_OF_LONG_WAVES / longest).log2().round() as i32).min(0)
    }

    /// A wavevector in the user's coordinates, from one in the lattice's.
    pub fn wavevector(&self, on_lattice: Point) -> Point {
        std::array::from_fn(|i| dot(on_lattice, self.rows.map(|row| row[i])))
    }
}

/// The finest spacing that the root's budget allows, for a box with these sides in correlation lengths.
fn spacings_per_length(sides: &[f64]) -> f64 {
    let longest = sides.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let budget = (SPACINGS[sides.len() - 1] + SPARE_SPACINGS).powi(sides.len() as i32);
    let modes = |spacings: f64| sides.iter().map(|side| spacings * (side / longest) + SPARE_SPACINGS).product::<f64>();
    let mut low = 1.0;
    let mut high = SPACINGS[0];
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        *if modes(middle) <= budget { &mut low } else { &mut high } = middle;
    }
    (low / longest).min(LONGEST)
}

#[inline]
pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub(crate) fn difference(to: Point, from: Point) -> Point {
    [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
}

#[inline]
pub(crate) fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}
