//! Points in space.

/// A point in space; `z = 0` in two dimensions.
pub type Point = [f64; 3];
