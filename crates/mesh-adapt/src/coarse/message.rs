//! The faults that several meshers report.

use problem::{Fault, Point, show_point};

/// The fault of a 3-D domain that is pinched to an edge.
pub(super) fn edge_contact(key: &str, at: Point) -> Fault {
    let message = format!("two parts of the domain touch only along an edge, at {}", show_point(at, 3));
    Fault::new(key, message, "let them share a face there, or leave a gap between them")
}
