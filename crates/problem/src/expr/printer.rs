//! The one spelling of a program, which reads back as that program.

use super::operators::{BINARY_FUNCTIONS, Binary, COMPARISONS, UNARY_FUNCTIONS, Unary};
use super::program::Step;
use crate::model::geometry::AXES;

/// Magnitudes that are printed without an exponent. Keys hash the printed form, so a change here changes them.
const PLAIN: std::ops::Range<f64> = 1e-4..1e15;

/// The rules of the grammar, from the one that binds least.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rule {
    Comparison,
    Sum,
    Product,
    Signed,
    Atom,
}

/// A part of the program that has been printed.
struct Operand {
    text: String,
    /// The rule of the grammar that the text matches.
    rule: Rule,
    /// The last step of the part.
    step: Step,
}

pub(super) fn print(program: &[Step]) -> String {
    let mut stack: Vec<Operand> = Vec::new();
    for &step in program {
        let repeats_left = stack.iter().nth_back(1).is_some_and(|left| left.step == step);
        let mut pop = |wanted: Rule| match stack.pop() {
            Some(Operand { text, rule, .. }) if rule < wanted => format!("({text})"),
            Some(operand) => operand.text,
            None => String::new(),
        };
        let (text, rule) = match step {
            Step::Number(value) => (number(value), if value < 0.0 { Rule::Signed } else { Rule::Atom }),
            Step::Coordinate(axis) => (AXES[axis].to_owned(), Rule::Atom),
            Step::Unary(Unary::Negate) => (format!("-{}", pop(Rule::Signed)), Rule::Signed),
            Step::Unary(Unary::Square) => (pop(Rule::Atom) + "^2", Rule::Signed),
            Step::Unary(function) => {
                (format!("{}({})", name(UNARY_FUNCTIONS, function), pop(Rule::Comparison)), Rule::Atom)
            }
            Step::Binary(operator) => match infix(operator) {
                Some((symbol, [left, right, whole])) => {
                    let right = pop(right);
                    (pop(left) + &symbol + &right, whole)
                }
                None => {
                    let right = pop(Rule::Comparison);
                    let left = pop(Rule::Comparison);
                    (call(operator, left, &right, repeats_left), Rule::Atom)
                }
            },
            Step::Select => {
                let [otherwise, then, condition] = [(); 3].map(|()| pop(Rule::Comparison));
                (format!("if({condition}, {then}, {otherwise})"), Rule::Atom)
            }
        };
        stack.push(Operand { text, rule, step });
    }
    stack.pop().map(|operand| operand.text).unwrap_or_default()
}

/// The symbol, and the rules of the left operand, the right one and the whole.
fn infix(operator: Binary) -> Option<(String, [Rule; 3])> {
    let (symbol, rules) = match operator {
        Binary::Add => (" + ", [Rule::Sum, Rule::Product, Rule::Sum]),
        Binary::Subtract => (" - ", [Rule::Sum, Rule::Product, Rule::Sum]),
        Binary::Multiply => ("*", [Rule::Product, Rule::Signed, Rule::Product]),
        Binary::Divide => ("/", [Rule::Product, Rule::Signed, Rule::Product]),
        Binary::Power => ("^", [Rule::Atom, Rule::Signed, Rule::Signed]),
        _ => {
            let (symbol, _) = COMPARISONS.iter().find(|&&(_, known)| known == operator)?;
            return Some((format!(" {symbol} "), [Rule::Sum, Rule::Sum, Rule::Comparison]));
        }
    };
    Some((symbol.to_owned(), rules))
}

/// Writes `min(min(a, b), c)` as `min(a, b, c)`, so that a long list of arguments does not come back too deep.
fn call(function: Binary, mut left: String, right: &str, repeats_left: bool) -> String {
    if function.is_variadic() && repeats_left {
        left.pop();
    } else {
        left.insert_str(0, &format!("{}(", name(BINARY_FUNCTIONS, function)));
    }
    left + ", " + right + ")"
}

fn number(value: f64) -> String {
    if value == std::f64::consts::PI {
        "pi".to_owned()
    } else if value == 0.0 || PLAIN.contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

fn name<T: Copy + PartialEq>(table: &[(&'static str, T)], function: T) -> &'static str {
    table.iter().find(|&&(_, known)| known == function).map_or("", |&(name, _)| name)
}
