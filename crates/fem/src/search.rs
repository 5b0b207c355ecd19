//! Finding spikes, strips and poles of the user's data, however narrow they are.
//!
//! A piece whose [`Enclosure`] leaves room for something between its corners is halved, round after round, until a
//! corner sees it or the bounds rule it out.

use mesh_adapt::CellMap;
use problem::{Enclosure, Interval, Point, Window};

use crate::piece::Piece;
use crate::quadrature::INSET;

/// The search ends once a round has this many pieces, plus `BREADTH_ACROSS` times the cell's share of the domain's side.
/// A long expression gets fewer.
const LEAST_BREADTH: f64 = 24.0;
const BREADTH_ACROSS: f64 = 2048.0;

/// Bounds leave out this share of the coordinates' size at a piece's sides, so that a jump along a side is not within.
const MARGIN: f64 = 16.0 * f64::EPSILON;
/// No side gets shorter than this many margins.
const FEWEST_MARGINS: f64 = 32.0;

/// Something hidden is negligible if it adds less than this share of the data's integral over the cell.
const NEGLIGIBLE: f64 = 1e-14;

/// The share of a pole's integral that one round leaves in doubt is taken to lie in this range. It is measured from
/// `FEWEST_ROUNDS` on, and is `USUAL_RATIO` before.
const RATIOS: [f64; 2] = [0.5, 0.995];
const USUAL_RATIO: f64 = 0.95;
const FEWEST_ROUNDS: usize = 4;
/// The `pole_factor` of a pole whose integral does not fall from round to round.
pub(crate) const DIVERGENT: f64 = 2.0 / (1.0 - RATIOS[1]);

/// The bounds of some data in any window.
pub type Enclose<'a> = &'a dyn Fn(Window) -> Enclosure;

/// A part of one of the pieces that a search began with.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub(crate) piece: Piece,
    /// The index of that piece.
    pub(crate) start: usize,
    /// Its `hidden` is zero unless the search gave up on it.
    pub(crate) enclosure: Enclosure,
    /// Whether it gave up because the coordinates have no more digits, so that no finer mesh would get further.
    pub(crate) is_final: bool,
}

/// The pieces that a search ends with.
pub(crate) struct Partition {
    pub(crate) parts: Vec<Found>,
    /// The integral over the parts without a bound, in multiples of what their smallest values at a corner would give.
    pub(crate) pole_factor: f64,
}

/// Something that the corners of a grid of pieces miss.
#[derive(Clone, Copy, Debug)]
pub struct Narrow {
    /// Where it is.
    pub piece: Piece,
    /// How far the data there may be from what those corners show.
    pub height: f64,
}

/// A search of some data in one cell.
pub struct Search<'a> {
    map: &'a CellMap,
    enclose: Enclose<'a>,
    /// The margin along each reference axis.
    margins: Point,
    breadth: usize,
    /// The largest value at a corner of the cell.
    size: f64,
}

impl<'a> Search<'a> {
    /// `None` if the data hide nothing in the `whole` piece. The cell spans this `share` of the domain's side, and
    /// the data's length calls for this `thinning`.
    pub fn new(map: &'a CellMap, whole: Piece, share: f64, thinning: f64, enclose: Enclose<'a>) -> Option<Self> {
        let bounds = map.bounds();
        let reach = [0, 1, 2].map(|axis| bounds.min[axis].abs().max(bounds.max[axis].abs()));
        // A move along a reference axis must change at least one coordinate by more than its rounding.
        let margin =
            |tangent: Point| (0..3).map(|axis| MARGIN * reach[axis] / tangent[axis].abs()).fold(0.25, f64::min);
        let margins = map.tangents([0.5; 3]).map(margin);
        let breadth = ((LEAST_BREADTH + BREADTH_ACROSS * share.min(1.0)) / (thinning * thinning)).ceil() as usize;
        let search = Self { map, enclose, margins, breadth, size: 0.0 };
        let Enclosure { seen, is_rough, .. } = search.enclosure(whole);
        is_rough.then(|| Self { size: Some(seen.magnitude()).filter(|size| size.is_finite()).unwrap_or(0.0), ..search })
    }

    /// All that the corners of the pieces of a `grid` miss.
    pub fn narrow(&self, grid: impl IntoIterator<Item = Piece>) -> Vec<Narrow> {
        let starts = grid.into_iter().map(|piece| self.found(piece, 0)).filter(|start| start.enclosure.hidden > 0.0);
        let starts: Vec<Found> = starts.enumerate().map(|(start, found)| Found { start, ..found }).collect();
        let narrow = |&Found { piece, start, enclosure, .. }: &Found| {
            let Enclosure { seen, hidden, .. } = starts[start].enclosure;
            // Where there is no bound, the probes that came closest must speak.
            let range = if enclosure.range.width().is_finite() { enclosure.range } else { enclosure.seen };
            let within = if enclosure.is_rough { range.width() } else { 0.0 };
            Narrow { piece, height: within.max(enclosure.seen.beyond(seen)).min(hidden) }
        };
        self.refine(starts.clone()).parts.iter().map(narrow).filter(|narrow| narrow.height > 0.0).collect()
    }

    pub(crate) fn partition(&self, pieces: impl IntoIterator<Item = Piece>) -> Partition {
        self.refine(pieces.into_iter().enumerate().map(|(start, piece)| self.found(piece, start)).collect())
    }

    fn refine(&self, mut open: Vec<Found>) -> Partition {
        let mut parts = Vec::new();
        let mut at_poles = Vec::new();
        loop {
            parts.extend(open.extract_if(.., |found| found.enclosure.hidden == 0.0));
            let poles = open.iter().filter(|found| found.enclosure.hidden.is_infinite());
            at_poles.push(poles.map(Found::least_integral).sum());
            if open.len() > self.breadth {
                break;
            }
            let mut next = Vec::with_capacity(2 * open.len());
            for found in open.drain(..) {
                match self.halves(found) {
                    Some(halves) => next.extend(halves),
                    None => parts.push(Found { is_final: true, ..found }),
                }
            }
            open = next;
            if open.is_empty() {
                break;
            }
        }
        parts.extend(open);
        Partition { parts, pole_factor: pole_factor(&at_poles) }
    }

    /// Along the axis that leaves the fewest halves in doubt, and else along the longest.
    fn halves(&self, Found { piece, start, .. }: Found) -> Option<[Found; 2]> {
        let along = |axis: usize| {
            let mut half = piece;
            half.sides[axis] /= 2.0;
            let lower = self.found(half, start);
            half.origin[axis] += half.sides[axis];
            (piece.sides[axis], [lower, self.found(half, start)])
        };
        let doubts = |halves: &[Found; 2]| halves.iter().filter(|half| half.enclosure.hidden > 0.0).count();
        let can_halve = |&axis: &usize| piece.sides[axis] > 2.0 * FEWEST_MARGINS * self.margins[axis];
        let options = piece.axes().filter(can_halve).map(along);
        let (_, halves) = options.min_by(|a, b| doubts(&a.1).cmp(&doubts(&b.1)).then(b.0.total_cmp(&a.0)))?;
        // Once an axis is used up, halving the others only helps where it settles something.
        (piece.axes().all(|axis| can_halve(&axis)) || doubts(&halves) < 2).then_some(halves)
    }

    fn found(&self, piece: Piece, start: usize) -> Found {
        let mut enclosure = self.enclosure(piece);
        if enclosure.hidden * piece.measure() <= NEGLIGIBLE * self.size {
            enclosure.hidden = 0.0;
        }
        Found { piece, start, enclosure, is_final: false }
    }

    fn enclosure(&self, piece: Piece) -> Enclosure {
        let mut points = [[[0.0; 3]; 8]; 2];
        let count = 1 << piece.axes().count();
        for (points, inset) in points.iter_mut().zip([0.0, INSET]) {
            for (corner, point) in points[..count].iter_mut().enumerate() {
                let mut at = piece.origin;
                for (bit, axis) in piece.axes().enumerate() {
                    let inset = self.margins[axis].max(inset * piece.sides[axis]);
                    at[axis] += if corner >> bit & 1 == 0 { inset } else { piece.sides[axis] - inset };
                }
                *point = self.map.at(at);
            }
        }
        (self.enclose)(Window { corners: &points[0][..count], probes: &points[1][..count] })
    }
}

impl Found {
    /// Its measure times the smaller magnitude of the extreme values at its corners.
    pub(crate) fn least_integral(&self) -> f64 {
        let Interval { low, high } = self.enclosure.seen;
        self.piece.measure() * low.abs().min(high.abs())
    }
}

/// About the share of the domain's side that a cell spans.
pub fn span(map: &CellMap, dimension: usize, domain_volume: f64) -> f64 {
    map.bounds().diameter() / domain_volume.powf(1.0 / dimension as f64)
}

/// The integral near a pole falls by a ratio q in each round, so it is about `1 / (1 − q)` times what the corners show.
/// This is twice that.
fn pole_factor(integrals: &[f64]) -> f64 {
    let integrals: Vec<f64> = integrals.iter().copied().filter(|&integral| integral > 0.0).collect();
    let ratio = |rounds: usize| {
        (integrals[integrals.len() - 1] / integrals[integrals.len() - 1 - rounds]).powf(1.0 / rounds as f64)
    };
    let rounds = integrals.len().saturating_sub(1);
    let ratio = if rounds < FEWEST_ROUNDS { USUAL_RATIO } else { ratio(rounds).max(ratio(rounds / 2)) };
    let ratio = if ratio.is_nan() { USUAL_RATIO } else { ratio };
    2.0 / (1.0 - ratio.clamp(RATIOS[0], RATIOS[1]))
}
