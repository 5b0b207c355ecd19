//! Recursive descent from text to a postfix program:
//!
//! ```text
//! comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = ("+" | "-") signed | atom [("^" | "**") signed]
//! atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
//! ```

use std::ops::Range;

use super::operators::{BINARY_FUNCTIONS, Binary, COMPARISONS, UNARY_FUNCTIONS, Unary};
use super::program::{Step, run};
use crate::limits::{EXPRESSION_DEPTH, EXPRESSION_LENGTH};
use crate::suggest;

/// Why a text is no expression.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ExprError {
    pub(crate) span: Range<usize>,
    pub(crate) message: String,
    pub(crate) help: String,
}

type Parsed<T = ()> = Result<T, ExprError>;

const VALUES: &[(&str, Step)] = &[
    ("x", Step::Coordinate(0)),
    ("y", Step::Coordinate(1)),
    ("z", Step::Coordinate(2)),
    ("pi", Step::Number(std::f64::consts::PI)),
    ("π", Step::Number(std::f64::consts::PI)),
    ("e", Step::Number(std::f64::consts::E)),
];
/// Typeset formulas bring their own signs along when they are pasted.
const MINUS: &[&str] = &["-", "−"];
const TIMES: &[&str] = &["*", "·", "×"];

/// Reads what a user wrote.
pub(super) fn parse(text: &str) -> Parsed<Vec<Step>> {
    if text.chars().count() > EXPRESSION_LENGTH {
        let message = format!("the expression is longer than {EXPRESSION_LENGTH} characters");
        return Err(ExprError { span: 0..0, message, help: "use zones for data that is given piece by piece".into() });
    }
    parse_within(text, EXPRESSION_DEPTH)
}

/// Reads what the printer wrote, which can be longer and deeper than the original: `pow(a, b + c)` becomes `a^(b + c)`.
pub(super) fn parse_printed(text: &str) -> Parsed<Vec<Step>> {
    parse_within(text, 2 * (EXPRESSION_DEPTH + 1))
}

fn parse_within(text: &str, max_depth: usize) -> Parsed<Vec<Step>> {
    let mut parser = Parser { text, position: 0, depth: 0, max_depth, program: Vec::new() };
    parser.comparison()?;
    if parser.rest().is_empty() { Ok(parser.program) } else { Err(parser.unexpected("an operator")) }
}

struct Parser<'a> {
    text: &'a str,
    position: usize,
    depth: usize,
    max_depth: usize,
    program: Vec<Step>,
}

impl<'a> Parser<'a> {
    fn comparison(&mut self) -> Parsed {
        let start = self.start();
        self.sum()?;
        let Some(operator) = self.comparison_operator() else { return Ok(()) };
        self.sum()?;
        if self.comparison_operator().is_some() {
            return Err(self.error(start, "comparisons cannot be chained", "multiply them: (0 < x) * (x < 1)"));
        }
        self.emit(Step::Binary(operator), start)
    }

    fn comparison_operator(&mut self) -> Option<Binary> {
        COMPARISONS.iter().find(|(symbol, _)| self.take(&[symbol])).map(|&(_, operator)| operator)
    }

    fn sum(&mut self) -> Parsed {
        self.chain(Self::product, [(&["+"], Binary::Add), (MINUS, Binary::Subtract)])
    }

    fn product(&mut self) -> Parsed {
        self.chain(Self::signed, [(TIMES, Binary::Multiply), (&["/"], Binary::Divide)])
    }

    /// Operands with operators between them, from left to right.
    fn chain(&mut self, operand: fn(&mut Self) -> Parsed, operators: [(&[&str], Binary); 2]) -> Parsed {
        let start = self.start();
        operand(self)?;
        while let Some(&(_, operator)) = operators.iter().find(|(symbols, _)| self.take(symbols)) {
            operand(self)?;
            self.emit(Step::Binary(operator), start)?;
        }
        Ok(())
    }

    /// Every recursion passes through here, so this is where depth is counted.
    fn signed(&mut self) -> Parsed {
        let start = self.start();
        if self.depth > self.max_depth {
            let message = format!("the expression is nested more than {} deep", self.max_depth);
            return Err(self.error(start, message, "write it with fewer brackets"));
        }
        self.depth += 1;
        if self.take(MINUS) {
            self.signed()?;
            self.emit(Step::Unary(Unary::Negate), start)?;
        } else if self.take(&["+"]) {
            self.signed()?;
        } else {
            self.atom()?;
            if self.take(&["^", "**"]) {
                self.signed()?;
                self.emit(Step::Binary(Binary::Power), start)?;
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        if self.take(&["("]) {
            self.comparison()?;
            return self.close();
        }
        match self.rest().chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(first) if first.is_alphabetic() => self.name(),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Parsed {
        let start = self.start();
        self.take_while(|next| next.is_ascii_digit() || next == '.');
        if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] =
            self.text.as_bytes()[self.position..]
        {
            self.position += 2;
            self.take_while(|next| next.is_ascii_digit());
        }
        let digits = &self.text[start..self.position];
        match digits.parse::<f64>() {
            Ok(value) => self.emit(Step::Number(value), start),
            Err(_) => Err(self.error(start, format!("`{digits}` is not a number"), "write numbers like 1.5 or 2e-3")),
        }
    }

    fn name(&mut self) -> Parsed {
        let start = self.start();
        let name = self.take_while(|next| next.is_alphabetic() || next.is_ascii_digit() || next == '_').to_lowercase();
        if let Some(step) = find(VALUES, &name) {
            return self.emit(step, start);
        }
        let function = find(UNARY_FUNCTIONS, &name).map(Step::Unary);
        let function = function.or(find(BINARY_FUNCTIONS, &name).map(Step::Binary));
        let Some(function) = function.or((name == "if").then_some(Step::Select)) else {
            let help = if self.text[self.position..].trim_start().starts_with('(') {
                let unary = UNARY_FUNCTIONS.iter().map(|f| f.0);
                let binary = BINARY_FUNCTIONS.iter().map(|f| f.0);
                suggest::help(&name, "the functions are", &unary.chain(binary).chain(["if"]).collect::<Vec<_>>())
            } else {
                "an expression may use x, y, z, pi and e; write a product with `*`".into()
            };
            return Err(self.error(start, format!("unknown name `{name}` in an expression"), help));
        };
        if !self.take(&["("]) {
            return Err(self.error(start, format!("`{name}` is a function"), format!("write {name}(...)")));
        }
        self.arguments(&name, function, start)
    }

    fn arguments(&mut self, name: &str, function: Step, start: usize) -> Parsed {
        let is_variadic = matches!(function, Step::Binary(operator) if operator.is_variadic());
        self.comparison()?;
        let mut given = 1;
        while self.take(&[","]) {
            if is_variadic && given == 2 {
                self.emit(function, start)?;
                given = 1;
            }
            self.comparison()?;
            given += 1;
        }
        self.close()?;
        if given != function.operands() {
            let (wanted, help) = match function {
                Step::Select => ("three arguments", "write if(condition, then, otherwise)".into()),
                Step::Binary(_) => ("two arguments", format!("write {name}(a, b)")),
                _ => ("one argument", "a comma separates arguments; the decimal mark is a point".into()),
            };
            return Err(self.error(start, format!("`{name}` takes {wanted}, not {given}"), help));
        }
        self.emit(function, start)
    }

    fn close(&mut self) -> Parsed {
        if self.take(&[")"]) { Ok(()) } else { Err(self.unexpected("`)`")) }
    }

    /// Appends the step that ends the text from `start` on, or its value if its operands are numbers.
    fn emit(&mut self, step: Step, start: usize) -> Parsed {
        let first = self.program.len() - step.operands();
        let is_constant = !matches!(step, Step::Coordinate(_))
            && self.program[first..].iter().all(|operand| matches!(operand, Step::Number(_)));
        self.program.push(step);
        if is_constant {
            // Adding zero turns −0 into 0.
            let value = run::<3>(&self.program[first..], [0.0; 3]) + 0.0;
            if !value.is_finite() {
                let help = "look for a division by zero, an overflow, or an argument outside a function's range";
                return Err(self.error(start, format!("the expression is not finite: this part is {value}"), help));
            }
            self.program.truncate(first);
            self.program.push(Step::Number(value));
        } else if self.program.ends_with(&[Step::Number(2.0), Step::Binary(Binary::Power)]) {
            self.program.truncate(self.program.len() - 2);
            self.program.push(Step::Unary(Unary::Square));
        }
        Ok(())
    }

    /// Skips white space, and returns the position after it.
    fn start(&mut self) -> usize {
        self.position = self.text.len() - self.rest().len();
        self.position
    }

    fn rest(&self) -> &'a str {
        self.text[self.position..].trim_start()
    }

    fn take(&mut self, symbols: &[&str]) -> bool {
        self.start();
        let after = symbols.iter().find_map(|symbol| self.rest().strip_prefix(symbol));
        after.inspect(|after| self.position = self.text.len() - after.len()).is_some()
    }

    fn take_while(&mut self, belongs: fn(char) -> bool) -> &'a str {
        let rest = &self.text[self.position..];
        let taken = &rest[..rest.find(|next| !belongs(next)).unwrap_or(rest.len())];
        self.position += taken.len();
        taken
    }

    fn error(&self, start: usize, message: impl Into<String>, help: impl Into<String>) -> ExprError {
        let end = start + self.text[start..self.position].trim_end().len();
        ExprError { span: start..end, message: message.into(), help: help.into() }
    }

    fn unexpected(&mut self, wanted: &str) -> ExprError {
        let start = self.start();
        let Some(found) = self.rest().chars().next() else {
            return self.error(start, format!("the expression ends where {wanted} should follow"), "complete it");
        };
        self.position += found.len_utf8();
        let help = match found {
            ',' => "the decimal mark is a point",
            '=' => "compare with `==`, `<=` or `>=`",
            '&' | '|' => "a comparison is worth 0 or 1: write a * b for \"and\", max(a, b) for \"or\"",
            '%' => "write mod(a, b)",
            '²' | '³' => "write a power with `^`",
            ')' => "check that the brackets match and that no operand is missing",
            _ if found.is_alphanumeric() || found == '(' => "write a product with `*`, as in 2 * x",
            _ => "the operators are + - * / ^ < <= > >= == !=, and brackets are round",
        };
        self.error(start, format!("the expression has `{found}` where {wanted} should be"), help)
    }
}

fn find<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
}
