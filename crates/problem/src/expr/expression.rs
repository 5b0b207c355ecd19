//! An expression as the rest of the program uses it.

use std::sync::Arc;

use super::enclosure::{Enclosure, Window, enclose};
use super::parser::{self, ExprError};
use super::planes::{self, Affine};
use super::printer;
use super::program::{Step, run};
use crate::model::geometry::Point;

/// A function of position. Two spellings of one formula are equal, and serialise and print alike.
#[derive(Clone, PartialEq)]
pub struct Expr {
    /// The steps in postfix order, with constant parts folded.
    program: Arc<[Step]>,
    /// The most values that the program holds at once.
    height: usize,
}

/// A stack height that suffices for any program: each depth of nesting leaves at most two arguments and four left
/// operands waiting.
const MAX_HEIGHT: usize = 6 * (crate::limits::EXPRESSION_DEPTH + 1);
/// A stack height that suffices for the usual program, and is cheap to clear.
const USUAL_HEIGHT: usize = 8;

impl Expr {
    /// Reads a formula.
    pub fn parse(text: &str) -> Result<Self, ExprError> {
        parser::parse(text).map(Self::from_program)
    }

    /// The same value everywhere.
    pub fn constant(value: f64) -> Self {
        Self::from_program(vec![Step::Number(value + 0.0)])
    }

    fn from_program(program: Vec<Step>) -> Self {
        let mut held = 0;
        let mut height = 0;
        for step in &program {
            held = held + 1 - step.operands();
            height = height.max(held);
        }
        Self { program: program.into(), height }
    }

    /// The value at a point. It is NaN or infinite where the formula has no value.
    #[inline]
    pub fn eval(&self, at: Point) -> f64 {
        match *self.program {
            [Step::Number(value)] => value,
            _ if self.height <= USUAL_HEIGHT => run::<USUAL_HEIGHT>(&self.program, at),
            _ => run::<MAX_HEIGHT>(&self.program, at),
        }
    }

    /// Bounds on its values in a window, and on what the window's probes miss of them.
    pub fn enclose(&self, window: Window) -> Enclosure {
        enclose(&self.program, self.height, window)
    }

    /// The number of operations that a value takes.
    pub fn steps(&self) -> usize {
        self.program.len()
    }

    /// The value, if the formula holds no coordinate.
    pub fn as_constant(&self) -> Option<f64> {
        match *self.program {
            [Step::Number(value)] => Some(value),
            _ => None,
        }
    }

    /// Whether the formula holds the coordinate of this axis.
    pub fn depends_on(&self, axis: usize) -> bool {
        self.program.contains(&Step::Coordinate(axis))
    }

    /// The increasing values of one coordinate at which an inequality or a `sign` switches, where that is linear in
    /// this coordinate alone, as in `2*x < 1` or `abs(y - 3) < 0.5`. The formula may jump elsewhere too.
    pub fn jump_planes(&self, axis: usize) -> Vec<f64> {
        let across = self.jumps().into_iter().filter(|plane| plane.axes() == [0, 1, 2].map(|other| other == axis));
        // Adding zero turns −0 into 0.
        let mut places: Vec<f64> = across.map(|plane| -plane.offset / plane.slopes[axis] + 0.0).collect();
        places.retain(|place| place.is_finite());
        places.sort_by(f64::total_cmp);
        places.dedup();
        places
    }

    /// Those planes, and the slanted ones, as in `x + y < 1`.
    pub fn jumps(&self) -> Vec<Affine> {
        planes::find(&self.program)
    }

    /// Whether the formula holds a comparison or another function with jumps, such as `floor` or `atan2`.
    pub fn may_jump(&self) -> bool {
        self.program.iter().any(|step| match step {
            Step::Number(_) | Step::Coordinate(_) => false,
            Step::Unary(operator) => operator.jumps(),
            Step::Binary(operator) => operator.jumps(),
            Step::Select => true,
        })
    }
}

impl Default for Expr {
    fn default() -> Self {
        Self::constant(0.0)
    }
}

impl std::fmt::Display for Expr {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&printer::print(&self.program))
    }
}

impl std::fmt::Debug for Expr {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Expr({self})")
    }
}

impl serde::Serialize for Expr {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_string())
    }
}

impl<'de> serde::Deserialize<'de> for Expr {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        use serde::de::Error;
        let program = parser::parse_printed(&String::deserialize(deserializer)?).map_err(D::Error::custom)?;
        let expression = Self::from_program(program);
        if expression.height <= MAX_HEIGHT { Ok(expression) } else { Err(D::Error::custom("it is nested too deep")) }
    }
}
