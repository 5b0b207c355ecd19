//! The bounding box as the cube [−1, 1]^d.
//!
//! All numerics work on the cube, so that nothing depends on the unit of length or on where the origin lies.

use problem::{AXES, Aabb, Fault, Point};
use serde::{Deserialize, Serialize};

/// The map from the bounding box to the cube.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Frame {
    pub dimension: usize,
    pub centre: Point,
    pub half_widths: [f64; 3],
}

impl Frame {
    pub fn new(dimension: usize, bounds: &Aabb) -> Result<Self, Fault> {
        let half_widths =
            std::array::from_fn(|i| if i < dimension { 0.5 * (bounds.max[i] - bounds.min[i]) } else { 1.0 });
        let centre = std::array::from_fn(|i| if i < dimension { bounds.min[i] + half_widths[i] } else { 0.0 });
        if let Some(axis) = half_widths.iter().position(|half: &f64| !(half.is_normal() && *half > 0.0)) {
            let message = format!("the domain has no extent along {}", AXES[axis]);
            return Err(Fault::new(
                "domain",
                message,
                "check its coordinates: it must enclose an area, or a volume in 3-D",
            ));
        }
        Ok(Self { dimension, centre, half_widths })
    }

    /// The cube's coordinates of a point.
    #[inline]
    pub fn reference(&self, at: Point) -> Point {
        std::array::from_fn(|i| if i < self.dimension { (at[i] - self.centre[i]) / self.half_widths[i] } else { 0.0 })
    }

    /// The area or volume of the box.
    pub fn volume(&self) -> f64 {
        self.half_widths[..self.dimension].iter().map(|half| 2.0 * half).product()
    }
}
