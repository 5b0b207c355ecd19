//! Any one structure of a covariance, in the coordinates of the cube.

use problem::{Family, Kernel, Point};
use serde::{Deserialize, Serialize};

use crate::frame::Frame;
use crate::vector::{dot, moved, norm};

/// Lengths beyond this many half-widths of the box, or below its inverse, are as good as infinite or zero.
pub(crate) const EXTREME_LENGTH: f64 = 1e30;
/// Axes of the cube whose images have a smaller cosine are perpendicular but for rounding.
const PERPENDICULAR: f64 = 1e-14;

/// A structure whose correlation at the lag ξ is its family's at `Σ_j ξ_j images[j]`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    /// Its share of the variance of all structures.
    pub share: f64,
    pub family: Family,
    pub smoothness: Option<f64>,
    /// A unit step along each axis of the cube, along the kernel's axes and in its lengths. Zero for a lacking axis.
    pub images: [Point; 3],
}

impl Part {
    pub fn new(kernel: &Kernel, share: f64, frame: &Frame) -> Self {
        let mut images = [[0.0; 3]; 3];
        for (i, axis) in kernel.axes().iter().enumerate().take(frame.dimension) {
            let steps: Point = std::array::from_fn(|j| axis[j] * frame.half_widths[j]);
            let extent = steps[0].hypot(steps[1]).hypot(steps[2]);
            let length = (kernel.lengths[i] / extent).clamp(1.0 / EXTREME_LENGTH, EXTREME_LENGTH);
            for j in 0..frame.dimension {
                images[j][i] = steps[j] / extent / length;
            }
        }
        Self { share, family: kernel.family, smoothness: kernel.smoothness, images }
    }

    /// A lag of the cube, along the kernel's axes and in its lengths.
    #[inline(always)]
    pub fn image(&self, lag: Point) -> Point {
        let [first, second, third] = self.images;
        moved(moved(moved([0.0; 3], lag[0], first), lag[1], second), lag[2], third)
    }

    /// The same structure reflected in some axes of the cube.
    pub fn mirrored(self, mirror: [bool; 3]) -> Self {
        let images = std::array::from_fn(|j| self.images[j].map(|entry| if mirror[j] { -entry } else { entry }));
        Self { images, ..self }
    }

    /// For each axis of the cube, whether a reflection in it changes the correlation.
    pub fn slanted_axes(&self) -> [bool; 3] {
        let are_linked = |a: Point, b: Point| match self.family {
            Family::SeparableExponential => (0..3).any(|i| a[i] != 0.0 && b[i] != 0.0),
            Family::Matern | Family::Spherical => dot(a, b).abs() > PERPENDICULAR * norm(a) * norm(b),
        };
        std::array::from_fn(|j| (0..3).any(|k| k != j && are_linked(self.images[j], self.images[k])))
    }

    pub fn is_slanted(&self) -> bool {
        self.slanted_axes().contains(&true)
    }

    /// The correlation length along each axis of the cube. It is infinite along a lacking one.
    pub fn axis_lengths(&self) -> [f64; 3] {
        self.images.map(|image| norm(image).recip())
    }

    /// The volume that the directions of the images span: 1 unless the structure is slanted, and near 0 if it is thin.
    pub fn thinness(&self, dimension: usize) -> f64 {
        let direction = |j: usize| {
            let image = self.images[j];
            if j < dimension {
                image.map(|entry| entry / norm(image))
            } else {
                std::array::from_fn(|i| f64::from(i == j))
            }
        };
        let [a, b, c]: [Point; 3] = std::array::from_fn(direction);
        let normal = std::array::from_fn(|i| b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]);
        dot(a, normal).abs().min(1.0)
    }
}
