//! Points that are read alike.

use std::ops::Range;

use crate::resolution::Cell;

/// Consecutive points that are near each other, in cells of one shape. Up to a few dozen cells make a good group.
#[derive(Clone, Debug)]
pub struct Group {
    /// The cells' shape, and their field.
    pub cell: Cell,
    /// The indices of the points.
    pub points: Range<usize>,
}
