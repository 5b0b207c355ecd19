//! Finds the axis-parallel planes at which an expression jumps, so that a mesh can follow them.

use super::operators::{Binary, Unary};
use super::program::Step;

/// What is known of a part of the expression, as a function of one coordinate `t`.
#[derive(Clone, Copy)]
enum Form {
    /// `slope · t + offset`.
    Linear {
        slope: f64,
        offset: f64,
    },
    /// `|slope · t + offset|`.
    Distance {
        slope: f64,
        offset: f64,
    },
    Other,
}

use Form::{Distance, Linear, Other};

pub(super) fn find(program: &[Step], axis: usize) -> Vec<f64> {
    let mut stack = Vec::new();
    let mut planes = Vec::new();
    for &step in program {
        let first = stack.len() - step.operands();
        let form = match (step, &stack[first..]) {
            (Step::Number(offset), _) => Linear { slope: 0.0, offset },
            (Step::Coordinate(own), _) if own == axis => Linear { slope: 1.0, offset: 0.0 },
            (Step::Unary(Unary::Negate), &[Linear { slope, offset }]) => Linear { slope: -slope, offset: -offset },
            (Step::Unary(Unary::Abs), &[Linear { slope, offset }]) => Distance { slope, offset },
            (Step::Unary(Unary::Sign), &[form]) => {
                planes.extend(crossings(form, Linear { slope: 0.0, offset: 0.0 }));
                Other
            }
            (
                Step::Binary(Binary::Less | Binary::LessOrEqual | Binary::Greater | Binary::GreaterOrEqual),
                &[left, right],
            ) => {
                planes.extend(crossings(left, right));
                Other
            }
            (Step::Binary(operator), &[left, right]) => combine(operator, left, right),
            _ => Other,
        };
        stack.truncate(first);
        stack.push(form);
    }
    // Adding zero turns −0 into 0.
    let mut planes: Vec<f64> = planes.into_iter().filter(|plane| plane.is_finite()).map(|plane| plane + 0.0).collect();
    planes.sort_by(f64::total_cmp);
    planes.dedup();
    planes
}

fn combine(operator: Binary, left: Form, right: Form) -> Form {
    let (Linear { slope: a, offset: b }, Linear { slope: c, offset: d }) = (left, right) else { return Other };
    match operator {
        Binary::Add => Linear { slope: a + c, offset: b + d },
        Binary::Subtract => Linear { slope: a - c, offset: b - d },
        Binary::Multiply if a == 0.0 || c == 0.0 => Linear { slope: a * d + b * c, offset: b * d },
        Binary::Divide if c == 0.0 => Linear { slope: a / d, offset: b / d },
        _ => Other,
    }
}

/// Where two forms are equal. Parallel lines give a value that is not finite.
fn crossings(left: Form, right: Form) -> Vec<f64> {
    match (left, right) {
        (Linear { slope: a, offset: b }, Linear { slope: c, offset: d }) => vec![(d - b) / (a - c)],
        (Distance { slope, offset }, Linear { slope: 0.0, offset: radius })
        | (Linear { slope: 0.0, offset: radius }, Distance { slope, offset })
            if radius > 0.0 =>
        {
            vec![(radius - offset) / slope, (-radius - offset) / slope]
        }
        _ => Vec::new(),
    }
}
