//! The one spelling of a program, which reads back as that program.

use super::Step;
use super::operators::{BINARY_FUNCTIONS, Binary, COMPARISONS, UNARY_FUNCTIONS, Unary};

/// The rules of the grammar, from the one that binds least.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rule {
    Comparison,
    Sum,
    Product,
    Signed,
    Atom,
}

pub(super) fn print(program: &[Step]) -> String {
    // Each operand's text, its rule, and the step that made it.
    let mut stack: Vec<(String, Rule, Step)> = Vec::new();
    for &step in program {
        let repeats_left = stack.iter().nth_back(1).is_some_and(|&(_, _, left)| left == step);
        let mut pop = |wanted: Rule| match stack.pop() {
            Some((text, rule, _)) if rule < wanted => format!("({text})"),
            Some((text, ..)) => text,
            None => String::new(),
        };
        let (text, rule) = match step {
            Step::Number(value) => (number(value), if value < 0.0 { Rule::Signed } else { Rule::Atom }),
            Step::Coordinate(axis) => (["x", "y", "z"][axis].to_owned(), Rule::Atom),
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
                    let (right, left) = (pop(Rule::Comparison), pop(Rule::Comparison));
                    (call(operator, left, &right, repeats_left), Rule::Atom)
                }
            },
            Step::Select => {
                let [otherwise, then, condition] = [(); 3].map(|()| pop(Rule::Comparison));
                (format!("if({condition}, {then}, {otherwise})"), Rule::Atom)
            }
        };
        stack.push((text, rule, step));
    }
    stack.pop().map(|(text, ..)| text).unwrap_or_default()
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
    } else if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

fn name<T: Copy + PartialEq>(table: &[(&'static str, T)], function: T) -> &'static str {
    table.iter().find(|&&(_, known)| known == function).map_or("", |&(name, _)| name)
}
