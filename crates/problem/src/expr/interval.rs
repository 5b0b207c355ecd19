//! Interval arithmetic: the range of each operator, and whether it is tame there.
//!
//! An operator is *tame* on a range if it is smooth and its argument changes by less than its own scale, so that a
//! polynomial of a low degree comes close. Arguments outside an operator's domain are left out. Ends are not rounded outwards.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::operators::{Binary, Unary};

/// The most that the argument of an exponential or a wave may change where that is tame.
const TAME_WIDTH: f64 = 2.0;
/// The most that the argument of a root, a logarithm or a reciprocal may grow by where that is tame.
const TAME_RATIO: f64 = 3.0;
/// Whole powers up to this one are tame everywhere.
const TAME_POWER: f64 = 8.0;

/// The numbers from `low` to `high`. Either may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The least.
    pub low: f64,
    /// The greatest.
    pub high: f64,
}

/// The range of an operator's values.
#[derive(Clone, Copy)]
pub(super) struct Image {
    pub(super) range: Interval,
    pub(super) is_tame: bool,
}

impl Interval {
    pub(super) const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// One number.
    pub fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// The smallest one around those values that are not NaN. Without any, it holds all numbers.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        let [low, high] = values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], widen);
        if low <= high { Self { low, high } } else { Self::ALL }
    }

    /// The smallest one around both.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Its length.
    pub fn width(self) -> f64 {
        if self.low < self.high { self.high - self.low } else { 0.0 }
    }

    /// The greatest absolute value in it.
    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    /// How far it reaches beyond another one, at both ends together.
    pub fn beyond(self, other: Self) -> f64 {
        Self { low: self.low, high: other.low }.width() + Self { low: other.high, high: self.high }.width()
    }

    pub(super) fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    fn abs(self) -> Self {
        Self { low: 0.0f64.clamp(self.low, self.high).abs(), high: self.magnitude() }
    }

    fn within(self, low: f64, high: f64) -> Self {
        Self { low: self.low.clamp(low, high), high: self.high.clamp(low, high) }
    }

    /// Whether it holds `phase` plus a whole number of periods.
    fn meets(self, phase: f64, period: f64) -> bool {
        self.width() >= period || ((self.low - phase) / period).ceil() <= ((self.high - phase) / period).floor()
    }

    /// Whether it is short beside its distance from a point.
    fn is_far_from(self, point: f64) -> bool {
        let distance = Self { low: self.low - point, high: self.high - point }.abs();
        distance.high <= TAME_RATIO * distance.low
    }

    /// The range of a function that is monotonic in each argument.
    fn at_corners(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        Self::around([self.low, self.high].into_iter().flat_map(|x| [function(x, other.low), function(x, other.high)]))
    }

    pub(super) fn times(self, other: Self) -> Self {
        self.at_corners(other, product)
    }
}

/// Zero times infinity is zero, since an infinite end is only approached.
pub(super) fn product(x: f64, y: f64) -> f64 {
    if x == 0.0 || y == 0.0 { 0.0 } else { x * y }
}

fn image(range: Interval, is_tame: bool) -> Image {
    Image { range, is_tame: is_tame || range.width() == 0.0 }
}

pub(super) fn unary(operator: Unary, x: Interval) -> Image {
    use Unary::*;
    let monotonic = |x: Interval| Interval::around([x.low, x.high].map(|end| operator.apply(end)));
    let is_short = x.width() <= TAME_WIDTH;
    let is_far_from_ends = x.is_far_from(1.0) && x.is_far_from(-1.0);
    match operator {
        Negate => image(monotonic(x), true),
        Square => image(monotonic(x.abs()), true),
        Abs => image(x.abs(), x.low >= 0.0 || x.high <= 0.0),
        Sign | Floor | Ceil | Round => image(monotonic(x), false),
        Sqrt | Log | Log2 | Log10 => image(monotonic(x.within(0.0, f64::INFINITY)), x.is_far_from(0.0)),
        Cbrt => image(monotonic(x), x.is_far_from(0.0)),
        Exp | Sinh | Tanh | Erf | Erfc => image(monotonic(x), is_short),
        Cosh => image(monotonic(x.abs()), is_short),
        Atan | Asinh => image(monotonic(x), is_short || x.is_far_from(0.0)),
        Asin | Acos | Atanh => image(monotonic(x.within(-1.0, 1.0)), is_far_from_ends),
        Acosh => image(monotonic(x.within(1.0, f64::INFINITY)), is_far_from_ends),
        Sin | Cos => {
            let crest = if operator == Sin { FRAC_PI_2 } else { 0.0 };
            let ends = monotonic(x);
            let low = if x.meets(crest + PI, TAU) { -1.0 } else { ends.low };
            image(Interval { low, high: if x.meets(crest, TAU) { 1.0 } else { ends.high } }, is_short)
        }
        Tan if x.meets(FRAC_PI_2, PI) => image(Interval::ALL, false),
        Tan => image(monotonic(x), x.is_far_from(FRAC_PI_2 + PI * (x.low / PI).floor())),
    }
}

pub(super) fn binary(operator: Binary, x: Interval, y: Interval) -> Image {
    use Binary::*;
    let monotonic = |x: Interval, y: Interval| x.at_corners(y, |x, y| operator.apply(x, y));
    let are_apart = x.high < y.low || y.high < x.low;
    match operator {
        Add | Subtract => image(monotonic(x, y), true),
        Multiply => image(x.times(y), true),
        Divide => image(x.times(reciprocal(y)), y.is_far_from(0.0)),
        Power => power(x, y),
        Less | LessOrEqual | Greater | GreaterOrEqual => image(monotonic(x, y), false),
        Equal | Unequal if are_apart || x.width() + y.width() == 0.0 => image(monotonic(x, y), true),
        Equal | Unequal => image(Interval { low: 0.0, high: 1.0 }, false),
        Min | Max => image(monotonic(x, y), are_apart),
        Hypot => {
            let range = monotonic(x.abs(), y.abs());
            image(range, range.is_far_from(0.0))
        }
        Atan2 if y.low <= 0.0 && x.low < 0.0 && x.high >= 0.0 => image(Interval { low: -PI, high: PI }, false),
        Atan2 => image(monotonic(x, y), binary(Hypot, x, y).is_tame),
        Modulo => match unary(Unary::Floor, binary(Divide, x, y).range).range {
            periods if periods.width() == 0.0 => image(binary(Subtract, x, y.times(periods)).range, true),
            _ => image(y.hull(Interval::point(0.0)), false),
        },
    }
}

fn reciprocal(x: Interval) -> Interval {
    match x {
        Interval { low, high } if low >= 0.0 => Interval { low: high.abs().recip(), high: low.abs().recip() },
        Interval { low, high } if high <= 0.0 => Interval { low: -high.abs().recip(), high: low.recip() },
        _ => Interval::ALL,
    }
}

fn power(x: Interval, y: Interval) -> Image {
    let is_whole = y.width() == 0.0 && y.low.fract() == 0.0;
    let base = if is_whole { x.abs() } else { x.within(0.0, f64::INFINITY) };
    let is_short = y.times(unary(Unary::Log, base).range).width() <= TAME_WIDTH;
    let is_tame = (is_whole && (0.0..=TAME_POWER).contains(&y.low)) || (is_short && base.is_far_from(0.0));
    let is_odd = is_whole && y.low % 2.0 != 0.0;
    match is_odd {
        true if y.low < 0.0 => image(reciprocal(x.at_corners(y, |x, y| x.powf(-y))), is_tame),
        true => image(x.at_corners(y, f64::powf), is_tame),
        false => image(base.at_corners(y, f64::powf), is_tame),
    }
}

#[cfg(test)]
mod tests {
    use super::super::operators::{BINARY_FUNCTIONS, COMPARISONS, UNARY_FUNCTIONS};
    use super::*;

    fn intervals() -> Vec<Interval> {
        let ends = [-40.0, -3.0, -2.0, -1.0, -0.4, 0.0, 0.3, 1.0, 1.7, 2.0, 3.0, 5.1, 90.0];
        ends.iter()
            .flat_map(|&low| ends.iter().map(move |&high| Interval { low, high }))
            .filter(|x| x.low <= x.high)
            .collect()
    }

    fn points(x: Interval) -> impl Iterator<Item = f64> + Clone {
        (0..11).map(move |k| x.low + x.width() * (f64::from(k) + 0.47) / 11.0)
    }

    fn holds(range: Interval, value: f64) -> bool {
        !value.is_finite() || Interval::point(value).beyond(range) <= 1e-12 * value.abs().max(1.0)
    }

    #[test]
    fn every_function_of_one_value_stays_in_its_range() {
        for operator in UNARY_FUNCTIONS.iter().map(|named| named.1).chain([Unary::Negate, Unary::Square]) {
            for x in intervals() {
                let range = unary(operator, x).range;
                assert!(points(x).all(|x| holds(range, operator.apply(x))), "{operator:?} of {x:?}: {range:?}");
            }
        }
    }

    #[test]
    fn every_function_of_two_values_stays_in_its_range() {
        let named = BINARY_FUNCTIONS.iter().chain(COMPARISONS).map(|named| named.1);
        for operator in named.chain([Binary::Add, Binary::Subtract, Binary::Multiply, Binary::Divide]) {
            for (x, y) in intervals().into_iter().flat_map(|x| intervals().into_iter().map(move |y| (x, y))) {
                let range = binary(operator, x, y).range;
                let mut values = points(x).flat_map(|x| points(y).map(move |y| operator.apply(x, y)));
                assert!(values.all(|value| holds(range, value)), "{operator:?} of {x:?} and {y:?}: {range:?}");
            }
        }
    }
}
