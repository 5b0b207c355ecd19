//! The kernel's correlation in the coordinates of the cube.

use problem::{Kernel, Point};
use serde::{Deserialize, Serialize};

use crate::frame::Frame;
use crate::matern::{LEAST_SMOOTHNESS, Matern};

/// Lengths beyond this many half-widths of the box, or below its inverse, are as good as infinite or zero.
const EXTREME_LENGTH: f64 = 1e30;

/// A Matérn kernel on the cube, whose squared distance is `(u/l₀)² + ((v − shear · u)/l₁)² + (w/l₂)²`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ScaledKernel {
    pub smoothness: Option<f64>,
    pub lengths: [f64; 3],
    pub shear: f64,
}

impl ScaledKernel {
    /// Maps a kernel to the cube. Its angle must be in [0°, 180°), and 0 where it has no effect.
    pub fn new(kernel: &Kernel, frame: &Frame) -> Self {
        let [first, second, third] = kernel.lengths;
        let (sin, cos) = if kernel.angle == 90.0 { (1.0, 0.0) } else { kernel.angle.to_radians().sin_cos() };
        // The Cholesky factor of R diag(lengths²) Rᵀ.
        let along_x = (first * cos).hypot(second * sin);
        let lengths = [along_x, second * (first / along_x), third];
        let shear =
            (first * cos / along_x) * (first * sin / along_x) - (second * cos / along_x) * (second * sin / along_x);
        let scaled = |i: usize| (lengths[i] / frame.half_widths[i]).clamp(1.0 / EXTREME_LENGTH, EXTREME_LENGTH);
        Self {
            smoothness: kernel.smoothness,
            lengths: std::array::from_fn(|i| if i < frame.dimension { scaled(i) } else { 1.0 }),
            shear: (shear * frame.half_widths[0] / frame.half_widths[1]).clamp(-EXTREME_LENGTH, EXTREME_LENGTH),
        }
    }

    /// Whether the kernel is smooth enough to be expanded.
    pub fn is_supported(&self) -> bool {
        self.smoothness.is_none_or(|smoothness| smoothness >= LEAST_SMOOTHNESS)
    }

    /// Whether the kernel's axes differ from the box's.
    pub fn is_rotated(&self) -> bool {
        self.shear != 0.0
    }

    /// The correlation length along each axis of the box.
    pub fn axis_lengths(&self) -> [f64; 3] {
        let [first, second, third] = self.lengths;
        [1.0 / (1.0 / first).hypot(self.shear / second), second, third]
    }
}

/// The correlation of the kernel and the constant term together, which is 1 at distance 0.
#[derive(Debug)]
pub(crate) struct Correlation {
    pub dimension: usize,
    pub kernel: ScaledKernel,
    /// The constant term's share of the variance.
    pub constant_share: f64,
    pub matern: Matern,
    inverse_lengths: [f64; 3],
}

impl Correlation {
    pub fn new(dimension: usize, kernel: ScaledKernel, constant_share: f64) -> Self {
        let inverse_lengths = kernel.lengths.map(f64::recip);
        Self { dimension, kernel, constant_share, matern: Matern::new(kernel.smoothness), inverse_lengths }
    }

    pub fn kernel_share(&self) -> f64 {
        1.0 - self.constant_share
    }

    #[inline(always)]
    pub fn between(&self, from: Point, to: Point) -> f64 {
        let [u, v, w] = [to[0] - from[0], to[1] - from[1], to[2] - from[2]];
        let [a, b, c] = self.inverse_lengths;
        let squared = (a * u).powi(2) + (b * (v - self.kernel.shear * u)).powi(2) + (c * w).powi(2);
        self.constant_share + self.kernel_share() * self.matern.at(squared)
    }
}
