//! Numbers as people read them.

/// Magnitudes from 10⁻⁴ up to 10⁷ are written without an exponent.
const PLAIN: std::ops::Range<i32> = -4..7;
/// The digits shown of a value that has no error.
const EXACT_DIGITS: usize = 8;
/// The decimal digits that an `f64` always holds.
pub(crate) const MOST_DIGITS: usize = 15;
/// However small its error, a value is cut this many places after its leading digit.
const DEEPEST_PLACE: i32 = 13;
/// The least power of ten whose inverse is safely finite.
const LEAST_EXPONENT: i32 = -300;
/// A share that is this close to 1 is the whole, but for rounding.
const ROUNDING: f64 = 1e-12;
/// A share that is closer to 1 than this needs more than three digits.
const THIRD_DIGIT: f64 = 1e-3;

/// A value and its error, cut at the error's second digit and sharing one power of ten.
#[derive(Clone, Debug, PartialEq)]
pub struct Rounded {
    /// The digits of the value.
    pub value: String,
    /// The digits of the error.
    pub error: String,
    /// The power of ten that multiplies both.
    pub exponent: i32,
}

impl Rounded {
    /// Rounds `value` to two digits of `error`. Without a positive error, eight digits are kept.
    pub fn new(value: f64, error: f64) -> Self {
        if !value.is_finite() || !error.is_finite() || error <= 0.0 {
            let (value, exponent) = split(value, EXACT_DIGITS);
            return Self { value, error: significant(error * 10f64.powi(-exponent.max(LEAST_EXPONENT)), 2), exponent };
        }
        let leading = decade(value.abs().max(error), MOST_DIGITS);
        let last = (decade(error, 2) - 1).max(leading - DEEPEST_PLACE);
        let exponent = if PLAIN.contains(&leading) { 0 } else { leading };
        // An error below the last digit kept must not read as none at all.
        let error = error.max(shift(1.0, last));
        Self { value: fixed(value, exponent, last), error: fixed(error, exponent, last), exponent }
    }

    /// The value alone, as in `1.2340e-9`.
    pub fn value_text(&self) -> String {
        join(&self.value, self.exponent)
    }
}

/// A value rounded to its error, as in `0.0072747 ± 0.0000059` or `(1.234 ± 0.056)e-9`.
pub fn with_error(value: f64, error: f64) -> String {
    match Rounded::new(value, error) {
        Rounded { value, error, exponent: 0 } => format!("{value} ± {error}"),
        Rounded { value, error, exponent } => format!("({value} ± {error})e{exponent}"),
    }
}

/// At most `digits` significant digits, as in `0.00727` or `1.9e-7`.
pub fn significant(value: f64, digits: usize) -> String {
    let (mantissa, exponent) = split(value, digits);
    join(&mantissa, exponent)
}

/// Sets a number from this module for print: `-1.9e-7` becomes `−1.9 × 10⁻⁷`.
pub fn typeset(number: &str) -> String {
    match number.rsplit_once('e') {
        Some((mantissa, exponent)) if exponent.parse::<i32>().is_ok() => {
            format!("{}\u{a0}×\u{a0}10{}", mantissa.replace('-', "−"), superscript(exponent))
        }
        _ => number.replace('-', "−"),
    }
}

/// `digits` significant digits, set for print.
pub(crate) fn number(value: f64, digits: usize) -> String {
    typeset(&significant(value, digits))
}

/// Raises digits, signs and the decimal point, for labels such as `N⁻²`.
pub fn superscript(text: &str) -> String {
    let raise = |c: char| match c {
        '0'..='9' => "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(c as usize - '0' as usize).unwrap_or(c),
        '-' | '−' => '⁻',
        '+' => '⁺',
        '.' => '·',
        _ => c,
    };
    text.chars().map(raise).collect()
}

/// A count with its thousands separated, as in `16,384`.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A share as a percentage. One that falls short of 1 never reads as 100%.
pub fn percent(share: f64) -> String {
    let missing = 1.0 - share;
    let digits = if missing > ROUNDING && missing < THIRD_DIGIT { (1 - decade(missing, 1)) as usize } else { 3 };
    format!("{}%", significant(100.0 * share, digits))
}

/// The power of ten of the leading digit, after rounding to `digits` digits.
pub(crate) fn decade(value: f64, digits: usize) -> i32 {
    let text = format!("{value:.*e}", digits.saturating_sub(1));
    text.rsplit_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0)
}

/// `value · 10^power`, in two steps so that the factor cannot overflow.
pub(crate) fn shift(value: f64, power: i32) -> f64 {
    value * 10f64.powi(power / 2) * 10f64.powi(power - power / 2)
}

/// The digits of `value / 10^exponent`, down to the place that is worth `10^last` in `value`.
pub(crate) fn fixed(value: f64, exponent: i32, last: i32) -> String {
    let scaled = shift(value, -exponent);
    let decimals = exponent - last;
    let text = match usize::try_from(decimals) {
        Ok(decimals) => format!("{scaled:.decimals$}"),
        Err(_) => format!("{:.0}", shift(shift(scaled, decimals).round(), -decimals)),
    };
    if text.bytes().all(|byte| b"-0.".contains(&byte)) { text.replace('-', "") } else { text }
}

/// The mantissa, of at most `digits` digits, and the power of ten that multiplies it.
fn split(value: f64, digits: usize) -> (String, i32) {
    if !value.is_finite() {
        return (value.to_string(), 0);
    }
    let digits = digits.clamp(1, MOST_DIGITS);
    let leading = decade(value, digits);
    let exponent = if PLAIN.contains(&leading) { 0 } else { leading };
    let text = fixed(value, exponent, leading + 1 - digits as i32);
    let trimmed = if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    (trimmed.to_owned(), exponent)
}

fn join(mantissa: &str, exponent: i32) -> String {
    if exponent == 0 { mantissa.to_owned() } else { format!("{mantissa}e{exponent}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_cut_at_the_second_digit_of_its_error() {
        for (value, error, text) in [
            (0.007_274_712, 5.94e-7, "0.00727471 ± 0.00000059"),
            (1.278_92, 0.000_996, "1.2789 ± 0.0010"),
            (-1234.56, 234.0, "-1230 ± 230"),
            (1.234_56e-12, 5.6e-15, "(1.2346 ± 0.0056)e-12"),
            (-1e-9, 0.25, "0.00 ± 0.25"),
            (0.25, 0.0, "0.25 ± 0"),
            (1.0, 1e-300, "1.0000000000000 ± 0.0000000000001"),
            (f64::NAN, 1.0, "NaN ± 1"),
            (2.0, f64::INFINITY, "2 ± inf"),
        ] {
            assert_eq!(with_error(value, error), text);
        }
    }

    #[test]
    fn significant_digits_hold_at_every_magnitude() {
        for (value, text) in [(0.0, "0"), (999.6, "1000"), (123_456.0, "123000"), (-1.94e-7, "-1.94e-7")] {
            assert_eq!(significant(value, 3), text);
        }
        assert_eq!(significant(f64::MAX, 2), "1.8e308");
        assert_eq!(significant(5e-324, 2), "4.9e-324");
        assert_eq!(typeset("-1.9e-7"), "−1.9\u{a0}×\u{a0}10⁻⁷");
        assert_eq!(grouped(1_048_576), "1,048,576");
    }

    #[test]
    fn only_the_whole_reads_as_a_hundred_percent() {
        assert_eq!([0.873, 0.9996, 0.999_999_2, 1.0].map(percent), ["87.3%", "99.96%", "99.99992%", "100%"]);
    }
}
