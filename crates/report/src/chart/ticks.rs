//! Round values to mark on an axis.

use crate::round::{MOST_DIGITS, decade, fixed, shift, significant, superscript, typeset};

/// A tick may miss the end of its axis by this share of a step, as rounding makes it do.
pub(super) const SLACK: f64 = 1e-9;
/// An axis of fewer decades than this gets minor ticks within each.
const MOST_DIVIDED_DECADES: i32 = 9;
/// An axis of fewer powers than this gets a minor tick at each.
const MOST_MINOR_POWERS: i32 = 40;
/// The length in pixels of the mark of a labelled tick.
const MAJOR_LENGTH: f64 = 5.0;

#[derive(Debug, Default)]
pub(crate) struct Ticks {
    /// Values with their labels.
    pub major: Vec<(f64, String)>,
    pub minor: Vec<f64>,
    /// A power of ten that the labels leave out.
    pub exponent: i32,
}

impl Ticks {
    /// The value and the length in pixels of each mark on the axis.
    pub fn marks(&self) -> impl Iterator<Item = (f64, f64)> {
        let major = self.major.iter().map(|tick| (tick.0, MAJOR_LENGTH));
        major.chain(self.minor.iter().map(|&value| (value, MAJOR_LENGTH / 2.0)))
    }

    /// The axis's label, with the factor that its ticks leave out.
    pub fn caption(&self, label: &str) -> String {
        if self.exponent == 0 { label.to_owned() } else { format!("{label} (×10{})", power(self.exponent)) }
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
pub(super) fn linear(low: f64, high: f64, integers: bool, most: usize) -> Ticks {
    let least = ((high - low) / most as f64).max(if integers { 1.0 } else { 0.0 });
    let place = decade(least, MOST_DIGITS);
    let (digit, place) = [(1.0, place), (2.0, place), (5.0, place)]
        .into_iter()
        .find(|&(digit, place)| shift(digit, place) >= least * (1.0 - SLACK))
        .unwrap_or((1.0, place + 1));
    let step = shift(digit, place);
    let leading = decade(low.abs().max(high.abs()), 3);
    // Map coordinates in the millions stay as they are: a factor would not shorten them.
    let exponent = if leading < -3 || (leading > 5 && place > 3) { leading } else { 0 };
    let first = (low / step - SLACK).ceil();
    let values =
        (0..=most + 1).map(|index| (first + index as f64) * step).filter(|&value| value <= high + SLACK * step);
    let major = values.map(|value| (value, typeset(&fixed(value, exponent, place)))).collect();
    Ticks { major, minor: Vec::new(), exponent }
}

/// Powers of `base` between `2^low` and `2^high`; round values instead if too few of them lie there.
pub(super) fn logarithmic(low: f64, high: f64, base: f64, most: usize) -> Ticks {
    let [first, last] = [(low / base.log2() - SLACK).ceil() as i32, (high / base.log2() + SLACK).floor() as i32];
    let multiples = |digits: &'static [f64]| {
        let all = (first - 1..=last).flat_map(move |place| digits.iter().map(move |&digit| shift(digit, place)));
        all.filter(|value| (low..=high).contains(&value.log2()))
    };
    let decimal = base == 10.0;
    let minor = if decimal && last - first < MOST_DIVIDED_DECADES {
        multiples(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0]).collect()
    } else {
        (first..=last).filter(|_| last - first < MOST_MINOR_POWERS).map(|exponent| base.powi(exponent)).collect()
    };
    if last > first {
        let stride = (last - first) / most as i32 + 1;
        let exponents = (first..=last).filter(|exponent| exponent % stride == 0);
        let major = exponents.map(|exponent| (base.powi(exponent), format!("{base}{}", power(exponent)))).collect();
        Ticks { major, minor, exponent: 0 }
    } else if decimal && multiples(&[1.0, 2.0, 5.0]).count() >= 3 {
        let label = |value| typeset(&significant(value, 1)).replace('\u{a0}', "");
        Ticks { major: multiples(&[1.0, 2.0, 5.0]).map(|value| (value, label(value))).collect(), minor, exponent: 0 }
    } else {
        linear(low.exp2(), high.exp2().min(f64::MAX), false, most)
    }
}

fn power(exponent: i32) -> String {
    superscript(&exponent.to_string())
}

#[cfg(test)]
mod tests {
    use crate::Axis;

    fn labels(axis: Axis, values: [f64; 2]) -> String {
        let ticks = axis.fit(values, 0.0).ticks(5);
        ticks.caption(&ticks.major.iter().map(|tick| tick.1.as_str()).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn ticks_are_round_and_tell_apart_at_any_scale() {
        assert_eq!(labels(Axis::linear(""), [-1.0, 1.0]), "−1.0 −0.5 0.0 0.5 1.0");
        assert_eq!(labels(Axis::linear("").integers(), [0.0, 2.0]), "0 1 2");
        assert_eq!(labels(Axis::linear(""), [5_400_010.0, 5_400_420.0]), "5400100 5400200 5400300 5400400");
        assert_eq!(labels(Axis::linear(""), [0.0, 3.1e-12]), "0 1 2 3 (×10⁻¹²)");
        assert_eq!(labels(Axis::log(""), [2e-9, 3.0]), "10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
        assert_eq!(labels(Axis::log(""), [15.0, 300.0]), "20 50 100 200");
        assert_eq!(labels(Axis::log2(""), [4.0, 16.0]), "2² 2³ 2⁴");
    }
}
