//! Coordinates as messages show them, and the faults that several meshers report.

use problem::{Fault, Point};

/// Magnitudes that are written without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-4..1e15;

/// A coordinate as messages show it, to ten digits.
pub(super) fn number(x: f64) -> String {
    let rounded = format!("{x:.9e}").parse().unwrap_or(x) + 0.0;
    if rounded == 0.0 || PLAIN.contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// A point as messages show it: `(1, 0.5)`.
pub(super) fn show(point: Point, dimension: usize) -> String {
    format!("({})", point[..dimension].iter().copied().map(number).collect::<Vec<_>>().join(", "))
}

/// The fault of a 3-D domain that is pinched to an edge.
pub(super) fn edge_contact(key: &str, at: Point) -> Fault {
    let message = format!("two parts of the domain touch only along an edge, at {}", show(at, 3));
    Fault::new(key, message, "let them share a face there, or leave a gap between them")
}
