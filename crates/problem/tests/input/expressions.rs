//! Expressions against Rust's own arithmetic.

use std::f64::consts::{FRAC_PI_4, PI};

use problem::{Expr, limits};
use proptest::prelude::*;

use crate::seeded;

const AT: [f64; 3] = [3.0, 0.5, -2.0];

fn through_serde(expression: &Expr) -> Expr {
    serde_json::from_str(&serde_json::to_string(expression).unwrap()).unwrap()
}

#[test]
fn formulas_have_their_mathematical_values() {
    for (text, value) in [
        ("-x^2", -9.0),
        ("-3^2", -9.0),
        ("2^x^2", 512.0),
        ("2**-z", 4.0),
        ("x - y - z", 4.5),
        ("x / y / z", -3.0),
        ("1/2", 0.5),
        ("1 + 2*x > 6.5", 1.0),
        ("(x <= 3) + 2*(x < 3) + 4*(y == .5) + 8*(z != -2) + 16*(z ≥ -2.)", 21.0),
        ("2 × x − 1E-1·y", 5.95),
        ("log(e) + ln(E^x) + log10(1000) + log2(y)", 6.0),
        ("sin(pi*y) + cos(π*x) + tan(PI/4)", 1.0),
        ("asin(y) + acos(y) + atan(1)", PI / 2.0 + FRAC_PI_4),
        ("atan2(x, -x)", 3.0 * FRAC_PI_4),
        ("cosh(x) - sinh(x) - exp(-x) + tanh(atanh(y)) + asinh(sinh(z)) + acosh(cosh(x))", 1.5),
        ("erf(y)", 0.520_499_877_813_046_5),
        ("erfc(y)", 0.479_500_122_186_953_5),
        ("sqrt(12*x) + cbrt(4*z) + abs(z) + sign(z) + sign(x - 3)", 5.0),
        ("floor(-y) + 10*ceil(y) + 100*round(x*y)", 209.0),
        ("min(x, y, z) + max(z, x, y) + hypot(x, 4, 12) + pow(z, 3)", 6.0),
        ("mod(z, x)", 1.0),
        ("if(z > 0, log(z), 7)", 7.0),
    ] {
        let found = Expr::parse(text).unwrap().eval(AT);
        assert!((found - value).abs() < 1e-14 * value.abs(), "{text} is {found}");
    }
}

#[test]
fn no_operator_hides_a_missing_value() {
    for text in ["log(z) > 0", "max(log(z), 1)", "log(z)^0", "sign(log(z))", "if(log(z), 1, 2)", "0*log(z)"] {
        assert!(Expr::parse(text).unwrap().eval(AT).is_nan(), "{text}");
    }
}

#[test]
fn jumps_across_one_axis_are_located() {
    for (text, along_x, along_y) in [
        ("log(5) * (x < 0.37)", &[0.37][..], &[][..]),
        ("if(1 >= 4*y, sign(-x), (x/2 + 1 > 3) * (x <= 4))", &[0.0, 4.0], &[0.25]),
        ("(abs(y - 3) < 0.5) + (1 > abs(2*x)) + (1 - y < y*3)", &[-0.5, 0.5], &[0.25, 2.5, 3.5]),
        ("(x - 1)^2 < 0.25", &[0.5, 1.5], &[]),
        ("(x < y) + (x*x < 2) + (sin(y) > 0) + (x < x + 1) + (abs(y) < -1) + abs(x) + (1/x > 2)", &[], &[]),
    ] {
        let expression = Expr::parse(text).unwrap();
        assert_eq!([expression.jump_planes(0), expression.jump_planes(1)], [along_x, along_y], "{text}");
    }
}

#[test]
fn malformed_formulas_are_refused_with_their_cause() {
    for (text, words) in [
        ("", "ends where"),
        ("(x", "`)` should follow"),
        ("x)", "has `)`"),
        ("2x", "has `x` where an operator"),
        ("1,5", "has `,`"),
        ("1.2.3", "not a number"),
        ("0 < x < 1", "cannot be chained"),
        ("sin x", "is a function"),
        ("sin(x, y)", "one argument, not 2"),
        ("min(x)", "two arguments, not 1"),
        ("t", "unknown name `t`"),
        ("x * sqrt(-1)", "not finite"),
        ("1e999", "not finite"),
    ] {
        let message = Expr::parse(text).unwrap_err().to_string();
        assert!(message.contains(words), "{text}: {message}");
    }
}

#[test]
fn the_deepest_and_longest_formulas_evaluate_and_survive_the_store() {
    let nested = |opening: &str, depth| opening.repeat(depth) + "x" + &")".repeat(depth);
    for opening in ["(", "if(x, y, x < y + z * ", "pow(y, y + ", "max(y, z, "] {
        let deepest = Expr::parse(&nested(opening, limits::EXPRESSION_DEPTH)).unwrap();
        assert!(deepest.eval(AT).is_finite());
        assert_eq!(through_serde(&deepest), deepest);
        assert!(Expr::parse(&nested(opening, limits::EXPRESSION_DEPTH + 1)).is_err());
    }
    let terms = limits::EXPRESSION_LENGTH / 2 - 4;
    for (text, value) in
        [("y+".repeat(terms) + "0", terms as f64 / 2.0), (format!("min({}z)", "x,".repeat(terms)), -2.0)]
    {
        assert_eq!(through_serde(&Expr::parse(&text).unwrap()).eval(AT), value);
    }
    for text in ["-".repeat(90_000) + "x", "x^".repeat(40_000) + "x", "x+".repeat(60_000) + "x"] {
        assert!(Expr::parse(&text).is_err());
    }
}

/// A fully bracketed formula and its value at [`AT`], which is NaN unless that of every part is finite.
fn formulas() -> impl Strategy<Value = (String, f64)> {
    let numbers = prop_oneof![(0..4).prop_map(f64::from), 0.0..10.0, Just(1e-7), Just(1e20)];
    let coordinates = (0..3usize).prop_map(|axis| (["x", "y", "z"][axis].to_owned(), AT[axis]));
    prop_oneof![numbers.prop_map(|x| (format!("{x:e}"), x)), coordinates].prop_recursive(6, 48, 2, |part| {
        (0..14, part.clone(), part).prop_map(|(operator, (s, a), (t, b))| {
            let (text, value) = match operator {
                0 => (format!("({s})+({t})"), a + b),
                1 => (format!("({s})-({t})"), a - b),
                2 => (format!("({s})*({t})"), a * b),
                3 => (format!("({s})/({t})"), a / b),
                4 => (format!("pow({s},{t})"), if b == 2.0 { a * a } else { a.powf(b) }),
                5 => (format!("({s})<({t})"), f64::from(a < b)),
                6 => (format!("({s})>=({t})"), f64::from(a >= b)),
                7 => (format!("min({s},{t})"), a.min(b)),
                8 => (format!("max({s},{t})"), a.max(b)),
                9 => (format!("if({s},{t},x)"), if a == 0.0 { AT[0] } else { b }),
                10 => (format!("-({s})"), -a),
                11 => (format!("({s})^2"), a * a),
                12 => (format!("abs({s})"), a.abs()),
                _ => (format!("sqrt({s})"), a.sqrt()),
            };
            (text, if [a, b, value].iter().all(|x| x.is_finite()) { value } else { f64::NAN })
        })
    })
}

proptest! {
    #![proptest_config(seeded(4_000))]

    #[test]
    fn random_formulas_evaluate_as_rust_does_and_print_as_themselves((text, value) in formulas()) {
        let Ok(expression) = Expr::parse(&text) else {
            prop_assert!(value.is_nan());
            return Ok(());
        };
        // Rust's `powf(a, 2)` and `a * a` may differ in the last place.
        prop_assert!(value.is_nan() || (expression.eval(AT) - value).abs() <= 1e-12 * value.abs());
        prop_assert_eq!(Expr::parse(&expression.to_string()), Ok(expression));
    }
}
