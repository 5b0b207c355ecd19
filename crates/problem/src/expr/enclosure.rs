//! What an expression can do between the probes at the corners of a piece of a cell.
//!
//! Each step of the program is bounded by [intervals](super::interval), and is also evaluated at the probes. A step that is
//! not tame hides something if its range is more than twice as wide as its values at the probes. That is judged step by
//! step, so that no trend in the rest of the formula can mask it.

use super::interval::{self, Image, Interval, product};
use super::operators::{Binary, Unary, select};
use super::program::Step;
use crate::model::geometry::Point;

/// One number for each corner. Those past the last corner are not used.
type AtCorners = [f64; 8];

/// A piece of a cell, of a face or of an edge.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    /// At most eight points whose convex hull holds it.
    pub corners: &'a [Point],
    /// A point just within each corner.
    pub probes: &'a [Point],
}

/// What is known of some data in a [`Window`].
#[derive(Clone, Copy, Debug)]
pub struct Enclosure {
    /// It holds all their values.
    pub range: Interval,
    /// It holds their values at the probes.
    pub seen: Interval,
    /// The height of a spike, a strip or a pole that may lie between the probes. It is infinite if there is no bound.
    pub hidden: f64,
    /// Whether they may jump, bend or change fast. If not, no part of the window hides anything.
    pub is_rough: bool,
}

impl Enclosure {
    /// That of smooth data of which nothing more is known.
    pub const SMOOTH: Self = Self { range: Interval::ALL, seen: Interval::ALL, hidden: 0.0, is_rough: false };

    /// That of the data plus a constant.
    #[must_use]
    pub fn plus(self, constant: f64) -> Self {
        let shifted = |Interval { low, high }| Interval { low: low + constant, high: high + constant };
        Self { range: shifted(self.range), seen: shifted(self.seen), ..self }
    }

    /// That of the product of two data.
    #[must_use]
    pub fn times(self, other: Self) -> Self {
        Self {
            range: self.range.times(other.range),
            seen: self.seen.times(other.seen),
            hidden: product(self.hidden, other.range.magnitude()) + product(other.hidden, self.range.magnitude()),
            is_rough: self.is_rough || other.is_rough,
        }
    }
}

/// The result of one step.
#[derive(Clone, Copy)]
struct Value {
    /// Its range on either side of the `switch`. Without one they are equal.
    cases: [Interval; 2],
    /// The index of a jump that it follows. Steps with the same one jump together, as in `(x < y) * a + (x >= y) * b`.
    switch: Option<usize>,
    probed: AtCorners,
    /// Its values at the corners, if it is linear in the coordinates. They then give its exact range.
    linear: Option<AtCorners>,
    hidden: f64,
    is_rough: bool,
}

impl Value {
    fn range(&self) -> Interval {
        self.cases[0].hull(self.cases[1])
    }

    fn case(&self, switch: Option<usize>, side: usize) -> Interval {
        if self.switch == switch { self.cases[side] } else { self.range() }
    }

    fn is_constant(&self) -> bool {
        self.range().width() == 0.0
    }
}

/// A step that jumps once, where some `gap` changes its sign.
struct Jump {
    gap: AtCorners,
    /// Its range where the gap is negative, and where it is positive.
    cases: [Interval; 2],
}

struct Machine {
    count: usize,
    /// The gap of each switch, at the probes.
    switches: Vec<AtCorners>,
}

pub(super) fn enclose(program: &[Step], height: usize, window: Window) -> Enclosure {
    let mut machine = Machine { count: window.probes.len(), switches: Vec::new() };
    let mut stack: Vec<Value> = Vec::with_capacity(height);
    for &step in program {
        let first = stack.len() - step.operands();
        let value = match (step, &stack[first..]) {
            (Step::Number(number), _) => machine.linear([number; 8], [number; 8]),
            (Step::Coordinate(axis), _) => {
                let along = |points: &[Point]| machine.each(|corner| points[corner][axis]);
                machine.linear(along(window.probes), along(window.corners))
            }
            (_, operands) => machine.apply(step, operands),
        };
        stack.truncate(first);
        stack.push(value);
    }
    let value @ Value { hidden, is_rough, .. } = stack[0];
    Enclosure { range: value.range(), seen: machine.around(&value.probed), hidden, is_rough }
}

impl Machine {
    fn each(&self, value: impl Fn(usize) -> f64) -> AtCorners {
        std::array::from_fn(|corner| if corner < self.count { value(corner) } else { 0.0 })
    }

    fn around(&self, values: &AtCorners) -> Interval {
        Interval::around(values[..self.count].iter().copied())
    }

    fn linear(&self, probed: AtCorners, at_corners: AtCorners) -> Value {
        let cases = [self.around(&at_corners); 2];
        Value { cases, switch: None, probed, linear: Some(at_corners), hidden: 0.0, is_rough: false }
    }

    fn apply(&mut self, step: Step, operands: &[Value]) -> Value {
        if let (Step::Select, [condition, then, otherwise]) = (step, operands)
            && let Some(is_true) = truth(condition.range())
        {
            return *if is_true { then } else { otherwise };
        }
        let probed = self.each(|corner| evaluate(step, |operand| operands[operand].probed[corner]));
        if is_linear(step, operands) {
            let of = |operand: usize, corner: usize| operands[operand].linear.as_ref().map_or(0.0, |own| own[corner]);
            return self.linear(probed, self.each(|corner| evaluate(step, |operand| of(operand, corner))));
        }

        let mut switch = operands.iter().find_map(|operand| operand.switch);
        let image_of = |side| image(step, |operand| operands[operand].case(switch, side));
        let below = image_of(0);
        let above = if switch.is_some() { image_of(1) } else { below };
        let mut cases = [below.range, above.range];
        let is_tame = below.is_tame && above.is_tame;
        if !is_tame
            && switch.is_none()
            && let Some(jump) = self.jump(step, operands, below.range)
        {
            (switch, cases) = self.switch_of(jump);
        }

        let range = cases[0].hull(cases[1]);
        let seen = self.around(&probed);
        let rough_operands = operands.iter().filter(|operand| operand.is_rough).count();
        // Two steps that are each seen can still have a narrow strip between them.
        let is_suspect = !is_tame || rough_operands > 1;
        let excess = range.beyond(seen);
        let hidden = match is_suspect {
            true if range.width() == f64::INFINITY => f64::INFINITY,
            true if excess > seen.width() => excess,
            _ => 0.0,
        };
        Value {
            cases,
            switch: switch.filter(|_| cases[0] != cases[1]),
            probed,
            linear: None,
            hidden: hidden.max(inherited(step, operands, range)).min(range.width()),
            is_rough: (!is_tame || rough_operands > 0) && range.width() > 0.0,
        }
    }

    /// For a step that is not tame and has this `range`.
    fn jump(&self, step: Step, operands: &[Value], range: Interval) -> Option<Jump> {
        let ends = [range.low, range.high].map(Interval::point);
        let passing = |threshold: f64, cases| Jump { gap: self.each(|at| operands[0].probed[at] - threshold), cases };
        match (step, operands) {
            (Step::Unary(Unary::Sign), _) => Some(passing(0.0, ends)),
            (Step::Unary(Unary::Floor), _) if range.width() == 1.0 => Some(passing(range.high, ends)),
            (Step::Unary(Unary::Ceil), _) if range.width() == 1.0 => Some(passing(range.low, ends)),
            (Step::Unary(Unary::Round), _) if range.width() == 1.0 => Some(passing(range.low + 0.5, ends)),
            (Step::Binary(Binary::Less | Binary::LessOrEqual), [left, right]) => {
                Some(Jump { gap: self.each(|at| right.probed[at] - left.probed[at]), cases: ends })
            }
            (Step::Binary(Binary::Greater | Binary::GreaterOrEqual), [left, right]) => {
                Some(Jump { gap: self.each(|at| left.probed[at] - right.probed[at]), cases: ends })
            }
            (Step::Binary(Binary::Modulo), [value, period]) if period.is_constant() => {
                let Interval { low, high } = value.range();
                let period = period.range().low;
                let wrap = period * (high / period).floor();
                let cases =
                    [Interval { low: low - wrap + period, high: period }, Interval { low: 0.0, high: high - wrap }];
                (high - low < period && low <= wrap && wrap <= high).then(|| passing(wrap, cases))
            }
            _ => None,
        }
    }

    /// The switch that has a jump's gap or its negative, and the jump's cases in that switch's order.
    fn switch_of(&mut self, Jump { gap, cases: [below, above] }: Jump) -> (Option<usize>, [Interval; 2]) {
        let opposite = gap.map(|gap| -gap);
        let known = self.switches.iter().position(|other| *other == gap || *other == opposite);
        let index = known.unwrap_or_else(|| {
            self.switches.push(gap);
            self.switches.len() - 1
        });
        (Some(index), if self.switches[index] == opposite { [above, below] } else { [below, above] })
    }
}

/// Whether a condition holds throughout, or nowhere.
fn truth(condition: Interval) -> Option<bool> {
    (condition.width() == 0.0 || !condition.contains(0.0)).then_some(condition.low != 0.0)
}

fn evaluate(step: Step, operand: impl Fn(usize) -> f64) -> f64 {
    match step {
        Step::Unary(operator) => operator.apply(operand(0)),
        Step::Binary(operator) => operator.apply(operand(0), operand(1)),
        _ => select(operand(0), operand(1), operand(2)),
    }
}

fn image(step: Step, operand: impl Fn(usize) -> Interval) -> Image {
    match step {
        Step::Unary(operator) => interval::unary(operator, operand(0)),
        Step::Binary(operator) => interval::binary(operator, operand(0), operand(1)),
        _ => match truth(operand(0)) {
            Some(is_true) => Image { range: operand(if is_true { 1 } else { 2 }), is_tame: true },
            None => Image { range: operand(1).hull(operand(2)), is_tame: false },
        },
    }
}

fn is_linear(step: Step, operands: &[Value]) -> bool {
    operands.iter().all(|operand| operand.linear.is_some())
        && match step {
            Step::Unary(Unary::Negate) | Step::Binary(Binary::Add | Binary::Subtract) => true,
            Step::Binary(Binary::Multiply) => operands.iter().any(Value::is_constant),
            Step::Binary(Binary::Divide) => operands[1].is_constant(),
            _ => false,
        }
}

/// What a step with this `range` makes of all that its operands hide.
fn inherited(step: Step, operands: &[Value], range: Interval) -> f64 {
    let share = |own: &Value| if own.hidden > 0.0 { (own.hidden / own.range().width()).min(1.0) } else { 0.0 };
    match (step, operands) {
        (Step::Binary(Binary::Add | Binary::Subtract), [x, y]) => x.hidden + y.hidden,
        (Step::Binary(Binary::Multiply), [x, y]) => {
            product(x.hidden, y.range().magnitude()) + product(y.hidden, x.range().magnitude())
        }
        (Step::Select, [condition, x, y]) => product(share(condition), range.width()) + x.hidden.max(y.hidden),
        _ => product(operands.iter().map(share).sum(), range.width()),
    }
}
