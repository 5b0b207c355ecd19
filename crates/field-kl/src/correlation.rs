//! The field's correlation in the coordinates of the cube.

use problem::Point;

use crate::matern::Matern;
use crate::part::Part;
use crate::profile::Profile;
use crate::shape::{ScaledKernel, Shape};

/// The correlation of the structures and the constant term together, which is 1 at distance 0.
#[derive(Debug)]
pub(crate) struct Correlation {
    pub dimension: usize,
    pub kernels: Kernels,
    /// The constant term's share of the variance.
    pub constant_share: f64,
    /// The axes in which a reflection changes the correlation: none, two or three.
    pub slanted_axes: [bool; 3],
    /// See [`Shape::has_cross`].
    pub has_cross: bool,
}

/// A [`Shape`], ready to be evaluated.
#[derive(Debug)]
pub(crate) enum Kernels {
    Single(Single),
    Sum(Vec<(Part, Profile)>),
}

/// One Matérn kernel, turned only in 2-D.
#[derive(Debug)]
pub(crate) struct Single {
    pub kernel: ScaledKernel,
    pub matern: Matern,
    inverse_lengths: [f64; 3],
}

impl Correlation {
    pub fn new(dimension: usize, shape: &Shape, constant_share: f64) -> Self {
        let (kernels, slanted_axes) = match shape {
            &Shape::Single(kernel) => {
                let inverse_lengths = kernel.lengths.map(f64::recip);
                let single = Single { kernel, matern: Matern::new(kernel.smoothness), inverse_lengths };
                (Kernels::Single(single), [kernel.is_rotated(), kernel.is_rotated(), false])
            }
            Shape::Sum(parts) => {
                let prepared = parts.iter().map(|&part| (part, Profile::new(part.family, part.smoothness)));
                let slanted_axes = std::array::from_fn(|axis| parts.iter().any(|part| part.slanted_axes()[axis]));
                (Kernels::Sum(prepared.collect()), slanted_axes)
            }
        };
        Self { dimension, kernels, constant_share, slanted_axes, has_cross: shape.has_cross() }
    }

    pub fn kernel_share(&self) -> f64 {
        1.0 - self.constant_share
    }

    #[inline(always)]
    pub fn between(&self, from: Point, to: Point) -> f64 {
        let [u, v, w] = [to[0] - from[0], to[1] - from[1], to[2] - from[2]];
        let of_kernels = match &self.kernels {
            Kernels::Single(Single { kernel, matern, inverse_lengths: [a, b, c] }) => {
                matern.at((a * u).powi(2) + (b * (v - kernel.shear * u)).powi(2) + (c * w).powi(2))
            }
            Kernels::Sum(parts) => sum_at(parts, [u, v, w]),
        };
        self.constant_share + self.kernel_share() * of_kernels
    }
}

/// Kept out of line, so that loops over a single kernel stay small.
#[inline(never)]
fn sum_at(parts: &[(Part, Profile)], lag: Point) -> f64 {
    parts.iter().map(|(part, profile)| part.share * profile.at(part.image(lag))).sum()
}
