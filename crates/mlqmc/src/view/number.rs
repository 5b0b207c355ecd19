//! Numbers as the problem's description prints them.

use report::round::{significant, typeset};

/// The significant digits: enough for map coordinates.
const DIGITS: usize = 10;

pub(super) fn number(value: f64) -> String {
    typeset(&significant(value, DIGITS))
}
