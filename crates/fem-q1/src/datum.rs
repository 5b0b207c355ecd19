//! The value that `u` is measured from.

use problem::Interval;

/// We solve for `u − value`, so that heads of 1000 and 1000.1 keep their digits, and so does a `u` that decays to zero.
#[derive(Clone, Copy)]
pub(crate) struct Datum {
    /// The number nearest to zero between the least boundary value and the greatest.
    pub(crate) value: f64,
    /// The greatest boundary value less the least.
    pub(crate) spread: f64,
}

impl Datum {
    /// For some values that the boundary draws `u` towards.
    pub(crate) fn new(values: impl IntoIterator<Item = f64>) -> Self {
        let all = Interval::around(values);
        Self { value: 0.0f64.clamp(all.low, all.high), spread: all.width() }
    }
}
