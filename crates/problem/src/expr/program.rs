//! The stack machine: its steps, and the loop that runs them.

use super::operators::{self, Binary, Unary};
use crate::model::geometry::Point;

/// One instruction, which replaces its operands on the stack by its result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Number(f64),
    Coordinate(usize),
    Unary(Unary),
    Binary(Binary),
    /// `if(condition, then, otherwise)`.
    Select,
}

impl Step {
    /// The number of values that the step takes from the stack.
    pub(super) fn operands(self) -> usize {
        match self {
            Self::Number(_) | Self::Coordinate(_) => 0,
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::Select => 3,
        }
    }
}

/// Evaluates a program that holds at most `HEIGHT` values at once. The top of the stack stays in a register.
pub(super) fn run<const HEIGHT: usize>(program: &[Step], at: Point) -> f64 {
    let mut below = [0.0; HEIGHT];
    let mut held = 0;
    let mut top = 0.0;
    for step in program {
        match *step {
            Step::Number(value) => {
                below[held] = top;
                held += 1;
                top = value;
            }
            Step::Coordinate(axis) => {
                below[held] = top;
                held += 1;
                top = at[axis];
            }
            Step::Unary(operator) => top = operator.apply(top),
            Step::Binary(operator) => {
                held -= 1;
                top = operator.apply(below[held], top);
            }
            Step::Select => {
                held -= 2;
                top = operators::select(below[held], below[held + 1], top);
            }
        }
    }
    top
}
