//! Data that vary in space, and that zones may override.

use super::geometry::Point;
use super::pde::{Pde, Zone};
use super::zoning::Zoning;
use crate::expr::enclosure::{Enclosure, Window};
use crate::expr::expression::Expr;
use crate::expr::interval::Interval;
use crate::fault::Fault;
use crate::show::show_point;

/// The fault of the expression under `key`, which is infinite or NaN at a point.
pub fn not_finite(key: &str, at: Point, dimension: usize) -> Fault {
    let message = format!("the expression is not finite at {}", show_point(at, dimension));
    Fault::new(key, message, "look for a division by zero, or the root or logarithm of a number that is not positive")
}

/// A function of the place, with the key of the problem file that gave it.
#[derive(Clone, Debug)]
pub struct SpatialData {
    expr: Expr,
    key: String,
    dimension: usize,
    may_jump: bool,
}

impl SpatialData {
    /// An expression that faults will name by `key`.
    pub fn new(expr: &Expr, key: impl Into<String>, dimension: usize) -> Self {
        Self { expr: expr.clone(), key: key.into(), dimension, may_jump: expr.may_jump() }
    }

    /// Its key in the problem file.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Its value, if that is finite and the same everywhere.
    pub fn constant(&self) -> Option<f64> {
        self.expr.as_constant().filter(|value| value.is_finite())
    }

    /// Whether it may be discontinuous.
    pub fn may_jump(&self) -> bool {
        self.may_jump
    }

    /// Its value at a point, which may be infinite or NaN.
    pub fn unchecked_at(&self, at: Point) -> f64 {
        self.expr.eval(at)
    }

    /// Its value at a point.
    ///
    /// # Errors
    /// If that is not finite.
    pub fn at(&self, at: Point) -> Result<f64, Fault> {
        let value = self.unchecked_at(at);
        if value.is_finite() { Ok(value) } else { Err(not_finite(&self.key, at, self.dimension)) }
    }

    /// Bounds on its values in a window.
    pub fn enclose(&self, window: Window) -> Enclosure {
        self.expr.enclose(window)
    }

    /// The number of operations that a value takes.
    pub fn steps(&self) -> usize {
        self.expr.steps()
    }

    /// Checks a point at which it is not integrated. A NaN there may be a harmless `sin(x) / x`.
    ///
    /// # Errors
    /// If the value is infinite.
    pub fn refuse_pole(&self, at: Point) -> Result<(), Fault> {
        if self.unchecked_at(at).is_infinite() { Err(not_finite(&self.key, at, self.dimension)) } else { Ok(()) }
    }
}

/// Data that zones may override.
#[derive(Clone, Debug)]
pub struct ZonedData {
    /// The general data, and then those of the zones that have their own, in order.
    pieces: Vec<SpatialData>,
    zoning: Zoning,
}

impl ZonedData {
    /// The mean of `log a`, before conditioning.
    pub fn mean(pde: &Pde) -> Self {
        Self::new(pde, (&pde.field.mean, "field.mean"), "mean", |zone| zone.mean.as_ref())
    }

    /// The right-hand side of the equation.
    pub fn source(pde: &Pde) -> Self {
        Self::new(pde, (&pde.source, "equation.source"), "source", |zone| zone.source.as_ref())
    }

    fn new(pde: &Pde, (general, key): (&Expr, &str), key_in_zone: &str, of: fn(&Zone) -> Option<&Expr>) -> Self {
        let mut pieces = vec![SpatialData::new(general, key, pde.dimension)];
        for (index, zone) in pde.zones.iter().enumerate() {
            let own = |expr| SpatialData::new(expr, format!("zone[{index}].{key_in_zone}"), pde.dimension);
            pieces.extend(of(zone).map(own));
        }
        Self { pieces, zoning: Zoning::new(pde, |zone| of(zone).is_some()) }
    }

    /// Ties the data to the cells of a mesh, as [`Zoning::on_cells`] does.
    #[must_use]
    pub fn on_cells<'a>(self, cells: usize, cells_of: impl Fn(usize) -> Option<&'a [u32]>) -> Self {
        Self { zoning: self.zoning.on_cells(cells, cells_of), ..self }
    }

    /// The data that hold at a point of a cell. The cell counts only after [`on_cells`](Self::on_cells).
    pub fn piece_at(&self, cell: u32, at: Point) -> &SpatialData {
        &self.pieces[self.zoning.piece_at(cell, at)]
    }

    /// The value at a point of a cell.
    ///
    /// # Errors
    /// If that is not finite.
    pub fn at(&self, cell: u32, at: Point) -> Result<f64, Fault> {
        self.piece_at(cell, at).at(at)
    }

    /// Bounds on the values in a window of a cell. A zone that lies between the probes hides its whole contrast.
    pub fn enclose(&self, cell: u32, window: Window) -> Enclosure {
        let possible = self.zoning.pieces_within(cell, window.corners);
        if let [only] = *possible {
            return self.pieces[only].enclose(window);
        }
        let probed: Vec<usize> = window.probes.iter().map(|&at| self.zoning.piece_at(cell, at)).collect();
        let values = probed.iter().zip(window.probes).map(|(&piece, &at)| self.pieces[piece].unchecked_at(at));
        let seen = Interval::around(values);
        let mut all = Enclosure { range: seen, seen, hidden: 0.0, is_rough: true };
        for piece in possible {
            let own = self.pieces[piece].enclose(window);
            all.range = all.range.hull(own.range);
            all.hidden = all.hidden.max(if probed.contains(&piece) { own.hidden } else { own.range.beyond(seen) });
        }
        all
    }

    /// The most operations that a value takes.
    pub fn steps(&self) -> usize {
        self.pieces.iter().map(SpatialData::steps).fold(0, usize::max)
    }

    /// The value throughout a cell, if there is but one.
    pub fn constant_in(&self, cell: u32) -> Option<f64> {
        self.pieces[self.zoning.piece_in(cell)?].constant()
    }

    /// Whether the value is zero in every cell.
    pub fn vanishes(&self) -> bool {
        (0..self.zoning.cells().max(1)).all(|cell| self.constant_in(cell as u32) == Some(0.0))
    }
}

impl Pde {
    /// The mean of `log a` before conditioning. For many points, make [`ZonedData::mean`] once.
    pub fn mean_at(&self, at: Point) -> f64 {
        ZonedData::mean(self).piece_at(0, at).unchecked_at(at)
    }
}
