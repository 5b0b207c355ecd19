//! The value that `u` is measured from.

/// We solve for `u − value`, so that heads of 1000 and 1000.1 keep their digits, and so does a trickle through a nearly
/// tight wall.
#[derive(Clone, Copy)]
pub(crate) struct Datum {
    /// The middle of the boundary values, on the first flux's part if it has any.
    pub(crate) value: f64,
    /// The greatest boundary value less the least.
    pub(crate) spread: f64,
}

/// A value that the boundary draws `u` towards.
pub(crate) struct BoundaryValue {
    pub(crate) value: f64,
    pub(crate) is_on_first_flux: bool,
}

impl Datum {
    pub(crate) fn new(values: &[BoundaryValue]) -> Self {
        let widen = |[low, high]: [f64; 2], each: &BoundaryValue| [low.min(each.value), high.max(each.value)];
        let all = values.iter().fold([f64::MAX, f64::MIN], widen);
        let of_flux = values.iter().filter(|each| each.is_on_first_flux).fold([f64::MAX, f64::MIN], widen);
        let [low, high] = if of_flux[0] <= of_flux[1] { of_flux } else { all };
        Self { value: low / 2.0 + high / 2.0, spread: all[1] - all[0] }
    }
}
