//! Points and boxes.

use serde::{Deserialize, Serialize};

/// The names of the coordinates, as problem files and messages spell them.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// A point in space, with `z = 0` in 2-D.
pub type Point = [f64; 3];

/// A box with sides along the axes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Aabb {
    /// The lowest coordinate on each axis.
    pub min: Point,
    /// The highest coordinate on each axis.
    pub max: Point,
}

impl Aabb {
    /// The smallest box around some points.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self { min: [f64::INFINITY; 3], max: [f64::NEG_INFINITY; 3] };
        points.into_iter().fold(empty, |Self { min, max }, point| Self {
            min: std::array::from_fn(|axis| min[axis].min(point[axis])),
            max: std::array::from_fn(|axis| max[axis].max(point[axis])),
        })
    }

    /// The length of each side.
    pub fn extent(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.max[axis] - self.min[axis])
    }

    /// The length of the diagonal.
    pub fn diameter(&self) -> f64 {
        let [x, y, z] = self.extent();
        x.hypot(y).hypot(z)
    }
}
