//! From the nodes of a lattice to points between them.

use std::ops::Range;

use lane_solve::{Lanes, Simd};
use problem::Point;

use super::splines::Splines;
use super::tiling::{Item, nodes_around};
use crate::kernels::stencil::{Stencil, products};
use crate::lattice::block::Block;
use crate::lattice::frame::Frame;
use crate::lattice::spline::{self, HAT_MARGIN, ORDER, REACH};
use crate::octaves::spectrum::spacing;

/// A box is thin along an axis if its half-width is below this many spacings. Its grid's steps are then at most this long.
const THIN: f64 = 1.5;
const LONGEST_STEP_ACROSS: f64 = 0.5;

/// A point's lowest node of the grid, and its distance from that along each axis.
#[derive(Clone, Copy)]
struct Place {
    node: u32,
    fractions: [f32; 3],
}

/// The grid along one axis, in the lattice's spacings.
struct Axis {
    first: f64,
    step: f64,
    /// The nodes whose coefficients it needs, and the map from those to its values.
    nodes: Range<i64>,
    stencil: Stencil,
}

impl Axis {
    /// The lattice's own nodes.
    fn of_nodes(nodes: Range<i64>) -> Self {
        let stencil = spline::to_hats((nodes.end - nodes.start) as usize);
        Self { first: nodes.start as f64, step: 1.0, nodes: nodes.start - HAT_MARGIN..nodes.end + HAT_MARGIN, stencil }
    }

    /// A finer grid across a thin box. Its points fall at too few places between the nodes for their errors to cancel.
    fn across(half_width: f64) -> Self {
        let steps = (2.0 * half_width / LONGEST_STEP_ACROSS).ceil().max(1.0);
        let step = 2.0 * half_width / steps;
        let nodes = (-half_width).floor() as i64 + 1 - REACH..half_width as i64 + REACH + 1;
        let mut stencil = Stencil::new((nodes.end - nodes.start) as usize);
        for index in 0..=steps as usize {
            // On average, a chord lies above a curve by a twelfth of its squared length times the second derivative.
            let (first, values) =
                spline::values_at((index as f64 * step - half_width).min(half_width), step * step / 12.0);
            stencil.push((first - nodes.start) as usize, values);
        }
        Self { first: -half_width, step: step.max(f64::MIN_POSITIVE), nodes, stencil }
    }
}

/// Multilinear interpolation at some points, in a grid of values that follow from the splines' coefficients. Or else
/// those splines themselves, whose grid is their coefficients.
pub(super) struct Interpolation {
    /// The nodes whose coefficients it needs, and the map from those to the grid along each axis.
    pub nodes: Block,
    pub stencils: Vec<Stencil>,
    /// The grid's size along the first two axes.
    size: [usize; 2],
    points: Vec<Range<usize>>,
    /// One of these has an entry for each point.
    places: Vec<Place>,
    splines: Vec<Splines>,
}

impl Interpolation {
    /// At the points of at least one item.
    pub fn new(frame: &Frame, all: &[Point], items: &[Item], depth: usize, is_smooth: bool) -> Self {
        let mut points: Vec<Range<usize>> = items.iter().map(|item| item.points.clone()).collect();
        points.sort_by_key(|points| points.start);
        let scale = 1.0 / spacing(depth);
        if is_smooth {
            let own = points.iter().flat_map(|points| &all[points.clone()]);
            let places: Vec<Point> = own.map(|&at| frame.place_within(at).map(|x| x * scale)).collect();
            let (nodes, splines) = Splines::at(frame.dimension, &places);
            let size = nodes.size();
            let stencils = size[..frame.dimension].iter().map(|&count| Stencil::convolution(count, &[1.0])).collect();
            return Self { nodes, stencils, size: [size[0], size[1]], points, places: Vec::new(), splines };
        }
        let around = nodes_around(frame.dimension, items, depth);
        let axis = |axis: usize| match frame.half_widths[axis] * scale {
            half_width @ ..THIN => Axis::across(half_width),
            _ => Axis::of_nodes(around.along(axis)),
        };
        let axes: Vec<Axis> = (0..frame.dimension).map(axis).collect();
        let size: [usize; 3] = std::array::from_fn(|axis| axes.get(axis).map_or(1, |axis| axis.stencil.rows().len()));
        let maps: [(f64, f64); 3] =
            std::array::from_fn(|axis| axes.get(axis).map_or((0.0, 0.0), |axis| (axis.first, 1.0 / axis.step)));
        let place = |&at: &Point| {
            let place = frame.place_within(at);
            let steps: Point = std::array::from_fn(|axis| (place[axis] * scale - maps[axis].0) * maps[axis].1);
            let [x, y, z]: [usize; 3] =
                std::array::from_fn(|axis| (steps[axis] as u32 as usize).min(size[axis].saturating_sub(2)));
            let fractions =
                [steps[0] - x as f64, steps[1] - y as f64, steps[2] - z as f64].map(|fraction| fraction as f32);
            Place { node: (x + size[0] * (y + size[1] * z)) as u32, fractions }
        };
        let mut places = Vec::with_capacity(points.iter().map(Range::len).sum());
        points.iter().for_each(|points| places.extend(all[points.clone()].iter().map(place)));
        let nodes = Block::new(frame.dimension, |axis| axes[axis].nodes.clone());
        Self {
            nodes,
            stencils: axes.into_iter().map(|axis| axis.stencil).collect(),
            size: [size[0], size[1]],
            points,
            places,
            splines: Vec::new(),
        }
    }

    /// The vector operations that it takes, from the coefficients on.
    pub fn products(&self) -> f64 {
        let of_splines = self.splines.len() * (ORDER + ORDER.pow(self.nodes.dimension as u32));
        products(&self.stencils) + (of_splines + self.places.len() * (4 + (3 << self.nodes.dimension))) as f64
    }

    /// Adds the interpolant of the grid's `values` to `out`, which has an entry for every point.
    pub fn add<S: Simd>(&self, s: S, values: &[S::f64s], out: &mut [S::f64s]) {
        s.vectorized(
            #[inline(always)]
            || match self.nodes.dimension {
                1 => self.add_in::<S, 1>(s, values, out),
                2 => self.add_in::<S, 2>(s, values, out),
                _ => self.add_in::<S, 3>(s, values, out),
            },
        );
    }

    #[inline(always)]
    fn add_in<S: Simd, const D: usize>(&self, s: S, values: &[S::f64s], out: &mut [S::f64s]) {
        if !self.splines.is_empty() {
            for (point, splines) in self.points.iter().cloned().flatten().zip(&self.splines) {
                out[point] = s.add(out[point], splines.sum::<S, D>(s, values, self.size));
            }
            return;
        }
        let [length, width] = self.size;
        let mut places = &self.places[..];
        for points in &self.points {
            let own;
            (own, places) = places.split_at(points.len());
            for (out, &Place { node, fractions: [x, y, z] }) in out[points.clone()].iter_mut().zip(own) {
                let values = &values[node as usize..];
                let mut value =
                    if D == 1 { between(s, values[0], values[1], x) } else { in_plane(s, values, length, [x, y]) };
                if D == 3 {
                    value = between(s, value, in_plane(s, &values[length * width..], length, [x, y]), z);
                }
                *out = s.add(*out, value);
            }
        }
    }
}

#[inline(always)]
fn in_plane<S: Simd>(s: S, values: &[S::f64s], stride: usize, [x, y]: [f32; 2]) -> S::f64s {
    let values = &values[..stride + 2];
    between(s, between(s, values[0], values[1], x), between(s, values[stride], values[stride + 1], x), y)
}

#[inline(always)]
fn between<S: Simd>(s: S, low: S::f64s, high: S::f64s, fraction: f32) -> S::f64s {
    s.fma(s.splat(fraction.into()), s.sub(high, low), low)
}
