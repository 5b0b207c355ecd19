//! Which degrees to raise and which cells to halve, so that the error falls by a factor at the least cost.

use crate::basis::HIGHEST_DEGREE;
use crate::cell::Cell;
use crate::indicator::{Indicator, Terms};
use crate::mesh::Mesh;

/// Where the terms fall by less than this factor per degree, a singularity is near, and halving gains more.
const SMOOTH_RATIO: f64 = 0.13;
/// No degree is trusted to leave less than this share of an error, and degree 2 to leave `SECOND_DEGREE_RATIO`.
const LEAST_RATIO: f64 = 0.02;
const SECOND_DEGREE_RATIO: f64 = 0.1;
/// A halving is taken to leave at most this share of an error, and `UNRESOLVED_RATIO` of what is unresolved.
const MOST_KEPT: f64 = 0.9;
const UNRESOLVED_RATIO: f64 = 0.5;

/// The highest degree that is chosen in 3-D, where a cell's work grows with its ninth power.
const HIGHEST_IN_SPACE: u8 = 6;
/// The halves of a cell of at least this degree get one less.
const LOWERED_FROM: u8 = 3;

/// In one round, a degree rises by at most this much, and a cell is halved at most this often towards a singularity that
/// its coefficients suggest, or towards a known one.
const MOST_RAISES: u8 = 2;
const MOST_HALVINGS: u8 = 4;
const MOST_KNOWN_HALVINGS: u8 = 12;
/// A singularity counts as lying at an end if the coefficients have this correlation.
const LEANING: f64 = 0.6;

/// A cell's work grows like this power of its functions.
const WORK_EXPONENT: f64 = 1.5;
/// Steps of the bisection for the least gain per work, and the span that it starts from.
const BISECTIONS: usize = 20;
const SPAN: f64 = 1e12;

/// Whether refinement may change the degrees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Degrees {
    /// It only halves cells.
    Fixed,
    /// It raises them where the solutions are smooth.
    Adaptive,
}

#[derive(Clone, Copy)]
enum Action {
    Raise(usize),
    /// Along an axis. Each further halving is of the half at this end.
    Halve(usize, Option<usize>),
    /// Halves it once along an axis, for its data.
    Resolve(usize),
}

/// A way to lower one part of a cell's error, which may be taken several times.
struct Candidate {
    cell: usize,
    action: Action,
    error: f64,
    /// The share of the error that each step leaves.
    kept: f64,
    /// What each step adds to the work.
    work: f64,
    most_steps: u8,
}

impl Candidate {
    /// The number of steps that gain more than `limit` per work.
    fn steps(&self, limit: f64) -> f64 {
        ((limit * self.work / (self.error * (1.0 - self.kept))).ln() / self.kept.ln()).ceil().max(0.0)
    }
}

/// The mesh that promises to divide the error by `gain`, or goes as far towards that as one round can be trusted.
/// `None` if nothing can be refined. Without any error, all cells are refined alike.
pub fn refine(mesh: &Mesh, indicators: &[Indicator], degrees: Degrees, gain: f64) -> Option<Mesh> {
    let mut candidates = candidates(mesh, indicators, degrees);
    let total: f64 = candidates.iter().map(|candidate| candidate.error).sum();
    let mut limits = [0.0; 2];
    if total > 0.0 {
        candidates.retain(|candidate| candidate.error > 0.0);
        let highest = candidates.iter().map(|candidate| candidate.error / candidate.work).fold(0.0, f64::max);
        limits = [highest / SPAN, highest];
        for _ in 0..BISECTIONS {
            let limit = limits[0] * (limits[1] / limits[0]).sqrt();
            let left: f64 = candidates.iter().map(|each| each.error * each.kept.powf(each.steps(limit))).sum();
            limits[usize::from(left > total / gain)] = limit;
        }
    }

    let mut plans: Vec<Plan> = mesh.cells().iter().map(|&cell| Plan { cell, halvings: [0; 3], ends: [0; 3] }).collect();
    for candidate in &candidates {
        let steps = if total > 0.0 { (candidate.steps(limits[0]) as u8).min(candidate.most_steps) } else { 1 };
        let plan = &mut plans[candidate.cell];
        match candidate.action {
            Action::Raise(axis) => plan.cell.degree[axis] += steps,
            Action::Halve(axis, end) => {
                plan.halvings[axis] = steps.max(plan.halvings[axis]);
                plan.ends[axis] = end.unwrap_or(0);
                let degree = &mut plan.cell.degree[axis];
                *degree -= u8::from(steps > 0 && degrees == Degrees::Adaptive && *degree >= LOWERED_FROM);
            }
            Action::Resolve(axis) => plan.halvings[axis] = steps.max(plan.halvings[axis]),
        }
    }
    let mut cells = Vec::new();
    plans.into_iter().for_each(|plan| plan.carry_out(&mut cells));
    (cells != mesh.cells()).then(|| Mesh::new(mesh.roots(), cells))
}

fn candidates(mesh: &Mesh, indicators: &[Indicator], degrees: Degrees) -> Vec<Candidate> {
    let highest = if mesh.dimension() == 2 { HIGHEST_DEGREE } else { HIGHEST_IN_SPACE };
    let mut candidates = Vec::new();
    for (index, (cell, indicator)) in mesh.cells().iter().zip(indicators).enumerate() {
        let work = cell.degree.iter().map(|&degree| f64::from(degree + 1)).product::<f64>().powf(WORK_EXPONENT);
        for (axis, terms) in indicator.axes[..mesh.dimension()].iter().enumerate() {
            if indicator.unresolved[axis] > 0.0 && cell.can_be_halved(axis) {
                let error = indicator.unresolved[axis];
                let action = Action::Resolve(axis);
                candidates.push(Candidate { cell: index, action, error, kept: UNRESOLVED_RATIO, work, most_steps: 1 });
            }
            let degree = cell.degree[axis];
            let error = terms.error(degree);
            let ratio = terms.ratio(degree).unwrap_or(SECOND_DEGREE_RATIO);
            let known = terms.singularity(degree).filter(|_| degree > 1 || degrees == Degrees::Fixed);
            let is_smooth = known.is_none() && ratio < SMOOTH_RATIO;
            if degrees == Degrees::Adaptive && degree < highest && is_smooth {
                candidates.push(Candidate {
                    cell: index,
                    action: Action::Raise(axis),
                    error,
                    kept: ratio.max(LEAST_RATIO),
                    work: work * WORK_EXPONENT / f64::from(degree + 1),
                    most_steps: if degree == 1 { 1 } else { MOST_RAISES.min(highest - degree) },
                });
            } else if cell.can_be_halved(axis) {
                let end = known.map(|known| known.end).or_else(|| singular_end(terms).filter(|_| !is_smooth));
                let most_steps = match (known, end) {
                    (Some(_), _) => MOST_KNOWN_HALVINGS,
                    (None, Some(_)) => MOST_HALVINGS,
                    (None, None) => 1,
                };
                let kept = kept_by_halving(terms, degree, is_smooth);
                candidates.push(Candidate {
                    cell: index,
                    action: Action::Halve(axis, end),
                    error,
                    kept,
                    work,
                    most_steps,
                });
            }
        }
    }
    candidates
}

fn singular_end(terms: &Terms) -> Option<usize> {
    (terms.lean.abs() > LEANING * terms.last[0]).then_some(usize::from(terms.lean > 0.0))
}

/// The error falls like `h^(2p)` where the solutions are smooth, and like `h^(2λ)` at a singularity.
fn kept_by_halving(terms: &Terms, degree: u8, is_smooth: bool) -> f64 {
    let smooth = 2.0 * f64::from(degree);
    let singular = terms.power(degree).filter(|_| !is_smooth).map(|power| 0.5 * (power - 1.0));
    0.5f64.powf(singular.map_or(smooth, |order| order.min(smooth))).clamp(LEAST_RATIO, MOST_KEPT)
}

/// A cell with its new degrees, and how often it is halved along each axis towards an end.
struct Plan {
    cell: Cell,
    halvings: [u8; 3],
    ends: [usize; 3],
}

impl Plan {
    fn carry_out(self, cells: &mut Vec<Cell>) {
        let mut tip = self.cell;
        for step in 0..self.halvings.into_iter().max().unwrap_or(0) {
            let first = cells.len();
            for axis in 0..3 {
                if step >= self.halvings[axis] || !tip.can_be_halved(axis) {
                    continue;
                }
                for sibling in first..cells.len() {
                    let [lower, upper] = cells[sibling].halves(axis);
                    cells[sibling] = lower;
                    cells.push(upper);
                }
                let halves = tip.halves(axis);
                tip = halves[self.ends[axis]];
                cells.push(halves[1 - self.ends[axis]]);
            }
        }
        cells.push(tip);
    }
}
