//! The structures of a covariance in the coordinates of the cube, as they are stored.

use problem::{Family, Kernel};
use serde::{Deserialize, Serialize};

use crate::frame::Frame;
use crate::matern::LEAST_SMOOTHNESS;
use crate::part::{EXTREME_LENGTH, Part};

/// A correlation on the cube.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Shape {
    /// One Matérn kernel, turned only in 2-D.
    Single(ScaledKernel),
    /// Any other structure, or several.
    Sum(Vec<Part>),
}

impl Shape {
    /// Maps some structures to the cube. `deviation` is the root of the sum of their variances.
    pub fn new(structures: &[Kernel], deviation: f64, frame: &Frame) -> Self {
        let is_turned = |kernel: &Kernel| kernel.angle != 0.0 || kernel.tilt != [0.0; 2];
        match structures {
            [kernel] if kernel.family == Family::Matern && (frame.dimension < 3 || !is_turned(kernel)) => {
                Self::Single(ScaledKernel::new(kernel, frame))
            }
            _ => {
                let part = |kernel: &Kernel| Part::new(kernel, (kernel.variance.sqrt() / deviation).powi(2), frame);
                Self::Sum(structures.iter().map(part).collect())
            }
        }
    }

    /// Whether every structure is smooth enough to be evaluated.
    pub fn is_supported(&self) -> bool {
        let is_smooth = |smoothness: Option<f64>| smoothness.is_none_or(|smoothness| smoothness >= LEAST_SMOOTHNESS);
        match self {
            Self::Single(kernel) => is_smooth(kernel.smoothness),
            Self::Sum(parts) => parts.iter().all(|part| is_smooth(part.smoothness)),
        }
    }

    /// Whether the degrees of the leading modes fill a hyperbolic cross, as under the separable exponential kernel.
    pub fn has_cross(&self) -> bool {
        let Self::Sum(parts) = self else { return false };
        parts.iter().any(|part| part.family == Family::SeparableExponential) && !parts.iter().any(Part::is_slanted)
    }
}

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
