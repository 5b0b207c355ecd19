//! Coordinates as messages show them.

use crate::model::geometry::Point;

/// Magnitudes that are written without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-4..1e15;

/// A coordinate as messages show it, to ten digits.
pub fn show_coordinate(x: f64) -> String {
    let rounded = format!("{x:.9e}").parse().unwrap_or(x) + 0.0;
    if rounded == 0.0 || PLAIN.contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// A point as messages show it: `(1, 0.5)`.
pub fn show_point(point: Point, dimension: usize) -> String {
    format!("({})", point[..dimension].iter().copied().map(show_coordinate).collect::<Vec<_>>().join(", "))
}
