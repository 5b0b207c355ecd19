//! Barriers, channels and lenses that are narrower than the probes of the conductivity are apart.

use fem::{Enclose, Narrow, Piece, Search};
use mesh_adapt::CellMap;
use problem::{Enclosure, Interval, Window, Zoning};

use crate::equation::Equation;

/// Keeps the sums of absurd errors finite.
pub(crate) const WORST: f64 = 1e12;

/// A bound on the relative error of the conductivity in a cell.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hidden {
    pub(crate) error: f64,
    /// How much its data vary along each axis.
    pub(crate) variations: [f64; 3],
}

/// A cell, and how its data are probed.
#[derive(Clone, Copy)]
pub(crate) struct ProbedCell<'a> {
    pub(crate) root: u32,
    pub(crate) map: &'a CellMap,
    /// The independent field that it takes.
    pub(crate) unit: usize,
    /// The probes lie at the corners of this many pieces along each axis.
    pub(crate) pieces: [usize; 3],
}

/// What those probes miss of the mean, of the user's modes, and of the borders between fields.
pub(crate) fn narrow_error(equation: &Equation, cell: ProbedCell) -> Hidden {
    let ProbedCell { root, map, unit, pieces } = cell;
    let conduction = &equation.terms.conduction;
    let whole = Piece::whole(equation.dimension(), None);
    let mut hidden = Hidden::default();
    let mut add = |enclose: Enclose, relative_error: fn(f64) -> f64| {
        let Some(search) = Search::new(map, whole, equation.span(map), conduction.thinning(), enclose) else { return };
        for Narrow { piece, height } in search.narrow(whole.divided(pieces)) {
            let error = piece.measure() * relative_error(height).min(WORST);
            // The search has halved the piece most often across the feature.
            let thinness = |axis: usize| 1.0 / piece.sides[axis];
            let total: f64 = piece.axes().map(thinness).sum();
            hidden.error += error;
            piece.axes().for_each(|axis| hidden.variations[axis] += error * thinness(axis) / total);
        }
    };
    if conduction.mean.constant_in(root).is_none() {
        add(&|window| conduction.mean.enclose(root, window), f64::exp_m1);
    }
    for mode in &conduction.modes {
        // About the mean of |exp(y h) − 1| over a standard normal y.
        add(&|window| mode.enclose(window), |height| height * (0.5 * height * height).exp());
    }
    if conduction.units.piece_in(root).is_none() {
        add(&|window| other_units(&conduction.units, root, unit, window), |height| height);
    }
    hidden
}

/// Encloses the function that is 1 where another unit holds.
fn other_units(units: &Zoning, root: u32, unit: usize, window: Window) -> Enclosure {
    let is_other = |piece: usize| f64::from(piece != unit);
    let seen = Interval::around(window.probes.iter().map(|&at| is_other(units.piece_at(root, at))));
    let range = Interval::around(units.pieces_within(root, window.corners).into_iter().map(is_other)).hull(seen);
    Enclosure { range, seen, hidden: range.beyond(seen), is_rough: range.width() > 0.0 }
}
