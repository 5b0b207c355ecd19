//! Finds the planes at which an expression jumps, so that a mesh can follow them.

use super::operators::{Binary, Unary};
use super::program::Step;
use crate::model::geometry::Point;

/// The function `slopes · x + offset`, or the plane on which that vanishes.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Affine {
    /// Its gradient.
    pub slopes: Point,
    /// Its value at the origin.
    pub offset: f64,
}

impl Affine {
    /// Its value.
    pub fn at(self, point: Point) -> f64 {
        self.slopes.iter().zip(point).map(|(slope, x)| slope * x).sum::<f64>() + self.offset
    }

    /// Whether it changes along each axis.
    pub fn axes(self) -> [bool; 3] {
        self.slopes.map(|slope| slope != 0.0)
    }

    fn constant(offset: f64) -> Self {
        Self { slopes: [0.0; 3], offset }
    }

    fn is_constant(self) -> bool {
        self.slopes == [0.0; 3]
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self { slopes: self.slopes.map(&function), offset: function(self.offset) }
    }

    fn minus(self, other: Self) -> Self {
        Self {
            slopes: [0, 1, 2].map(|axis| self.slopes[axis] - other.slopes[axis]),
            offset: self.offset - other.offset,
        }
    }
}

/// What is known of a part of the expression.
#[derive(Clone, Copy)]
enum Form {
    Linear(Affine),
    /// The magnitude of such a function, to this power.
    Distance(Affine, f64),
    Other,
}

use Form::{Distance, Linear, Other};

pub(super) fn find(program: &[Step]) -> Vec<Affine> {
    let mut stack = Vec::new();
    let mut planes = Vec::new();
    for &step in program {
        let first = stack.len() - step.operands();
        let form = match (step, &stack[first..]) {
            (Step::Number(offset), _) => Linear(Affine::constant(offset)),
            (Step::Coordinate(own), _) => {
                Linear(Affine { slopes: [0, 1, 2].map(|axis| f64::from(axis == own)), offset: 0.0 })
            }
            (Step::Unary(Unary::Negate), &[Linear(inner)]) => Linear(inner.map(|number| -number)),
            (Step::Unary(Unary::Abs), &[Linear(inner)]) => Distance(inner, 1.0),
            (Step::Unary(Unary::Square), &[Linear(inner)]) => Distance(inner, 2.0),
            (Step::Unary(Unary::Sign), &[form]) => {
                planes.extend(crossings(form, Linear(Affine::constant(0.0))));
                Other
            }
            (
                Step::Binary(Binary::Less | Binary::LessOrEqual | Binary::Greater | Binary::GreaterOrEqual),
                &[left, right],
            ) => {
                planes.extend(crossings(left, right));
                Other
            }
            (Step::Binary(operator), &[Linear(left), Linear(right)]) => combine(operator, left, right),
            _ => Other,
        };
        stack.truncate(first);
        stack.push(form);
    }
    planes.retain(|plane| plane.at([1.0; 3]).is_finite() && !plane.is_constant());
    planes
}

fn combine(operator: Binary, left: Affine, right: Affine) -> Form {
    match operator {
        Binary::Add => Linear(left.minus(right.map(|number| -number))),
        Binary::Subtract => Linear(left.minus(right)),
        Binary::Multiply if left.is_constant() => Linear(right.map(|number| left.offset * number)),
        Binary::Multiply if right.is_constant() => Linear(left.map(|number| number * right.offset)),
        Binary::Divide if right.is_constant() => Linear(left.map(|number| number / right.offset)),
        _ => Other,
    }
}

/// Where two forms are equal.
fn crossings(left: Form, right: Form) -> Vec<Affine> {
    match (left, right) {
        (Linear(left), Linear(right)) => vec![left.minus(right)],
        (Distance(inner, power), Linear(bound)) | (Linear(bound), Distance(inner, power))
            if bound.is_constant() && bound.offset > 0.0 =>
        {
            let radius = bound.offset.powf(power.recip());
            [radius, -radius].map(|value| inner.minus(Affine::constant(value))).to_vec()
        }
        _ => Vec::new(),
    }
}
