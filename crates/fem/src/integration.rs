//! Adaptive integrals over a cell or a face, of data that may be narrow or jump.

use mesh_adapt::{CellMap, Jacobian};
use problem::{Aabb, Fault, Point, show_point};

use crate::cells::Cells;
use crate::piece::Piece;
use crate::quadrature::DataRule;
use crate::search::{DIVERGENT, Enclose, Found, Partition, Search, span};

/// However coarse the mesh, data are probed at as many points as three-point rules have on this many pieces of the domain.
const PIECES: f64 = 2048.0;

/// Expressions of more steps than this are probed more thinly, to keep their cost.
const STEPS_AT_FULL_DENSITY: f64 = 200.0;

/// A difference below this share of the integral is rounding.
const ROUNDING: f64 = 1e-12;

/// At a kink the two rules can agree by chance. So where data are rough they must agree this well, and a piece that
/// cannot be halved any more has at least this share of its parent's error, by its measure.
const ROUGH_AGREEMENT: f64 = 1e-6;
const INHERITED: f64 = 0.25;

/// How often disagreement may halve a piece of a line, of a surface and of a volume.
const MOST_HALVINGS: [u32; 3] = [8, 3, 1];

/// The integrals of some data against each shape function of a cell.
pub struct Moments {
    /// One for each shape function.
    pub values: Vec<f64>,
    /// The error in the integral of the data themselves.
    pub error: IntegrationError,
}

/// A bound on the error of an integral.
#[derive(Clone, Copy, Default)]
pub struct IntegrationError {
    /// The part that smaller cells would lower.
    pub unresolved: f64,
    /// The part that lies within rounding of a pole.
    pub at_poles: f64,
}

/// A piece that is still to be integrated, and its parent's error per reference measure.
type Pending = (Piece, f64);

/// How a piece of a cell is integrated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Treatment {
    /// Not at all: the integrand is zero on it.
    Skip,
    /// By Gauss's rule.
    Gauss,
    /// By Gauss's rule, if the second rule confirms it.
    Compare,
    /// In halves, since both rules could miss something.
    Split,
}

/// What is known of an integrand besides its values.
#[derive(Clone, Copy)]
enum Knowledge<'a> {
    Constant(f64),
    /// The treatment of a piece with these bounds.
    Features(&'a dyn Fn(Aabb) -> Treatment),
    /// Its bounds, and the operations that a value takes.
    Formula(Enclose<'a>, usize),
}

/// A function of the place, which may fail.
pub struct Integrand<'a> {
    value: &'a dyn Fn(Point) -> Result<f64, Fault>,
    knowledge: Knowledge<'a>,
}

impl<'a> Integrand<'a> {
    /// Data that are either a finite `constant`, or else have a `value` that takes so many `steps`, and bounds.
    pub fn new(
        constant: Option<f64>,
        value: &'a dyn Fn(Point) -> Result<f64, Fault>,
        steps: usize,
        enclose: Enclose<'a>,
    ) -> Self {
        let constant = constant.filter(|value| value.is_finite());
        Self { value, knowledge: constant.map_or(Knowledge::Formula(enclose, steps), Knowledge::Constant) }
    }

    pub(crate) fn with_treatment(
        value: &'a dyn Fn(Point) -> Result<f64, Fault>,
        treatment: &'a dyn Fn(Aabb) -> Treatment,
    ) -> Self {
        Self { value, knowledge: Knowledge::Features(treatment) }
    }

    fn constant(&self) -> Option<f64> {
        if let Knowledge::Constant(value) = self.knowledge { Some(value) } else { None }
    }
}

/// The integral over a cell or one of its faces, while it is being taken.
struct Sum<'a> {
    integrand: &'a Integrand<'a>,
    dimension: usize,
    map: &'a CellMap,
    /// The derivative of an affine map.
    uniform: Option<Jacobian>,
    rule: DataRule,
    /// For a face, the axis that it lies across.
    across: Option<usize>,
    visit: &'a mut dyn FnMut(Point, f64),
    error: IntegrationError,
    /// Scratch: the nodes of a piece, with their terms.
    terms: Vec<(Point, f64)>,
}

impl Sum<'_> {
    /// The measure in space per reference measure.
    fn density(&self, at: Point) -> f64 {
        let jacobian = self.uniform.unwrap_or_else(|| self.map.jacobian(at));
        self.across.map_or(jacobian.volume, |axis| jacobian.area(axis))
    }

    fn term(&self, (at, weight): (Point, f64)) -> Result<f64, Fault> {
        let value = self.integrand.constant().map_or_else(|| (self.integrand.value)(self.map.at(at)), Ok)?;
        Ok(weight * value * self.density(at))
    }

    /// Adds a piece by Gauss's rule with at least the error `least`, unless the second rule differs by more than the
    /// share `agreement`. Then it returns that difference.
    fn settle(&mut self, piece: Piece, treatment: Treatment, agreement: f64, least: f64) -> Result<Option<f64>, Fault> {
        let DataRule { gauss, check, .. } = self.rule;
        self.terms.clear();
        for node in piece.nodes(gauss) {
            self.terms.push((node.0, self.term(node)?));
        }
        let size: f64 = self.terms.iter().map(|term| term.1.abs()).sum();
        let mut difference = 0.0;
        if treatment == Treatment::Compare {
            difference = piece.nodes(check).map(|node| self.term(node)).sum::<Result<f64, Fault>>()?;
            difference -= self.terms.iter().map(|term| term.1).sum::<f64>();
        }
        if agreement.is_finite() && difference.abs() > agreement * size {
            return Ok(Some(difference.abs()));
        }
        self.terms.iter().for_each(|&(at, term)| (self.visit)(at, term));
        if difference.abs() > ROUNDING * size {
            // The errors along a known feature cancel as they fall. Those of other data may not.
            let is_known = matches!(self.integrand.knowledge, Knowledge::Features(_));
            self.error.unresolved += if is_known { difference } else { difference.abs().max(least) };
        }
        Ok(None)
    }

    /// Follows known features down from a piece, which disagreement may halve this often.
    fn follow(&mut self, piece: Piece, treatment: &dyn Fn(Aabb) -> Treatment, spare: u32) -> Result<(), Fault> {
        let agreement = if spare > 0 { self.rule.agreement } else { f64::INFINITY };
        let spare = match treatment(self.map.box_part(piece.origin, piece.sides).bounds()) {
            Treatment::Skip => return Ok(()),
            Treatment::Split => spare,
            own if self.settle(piece, own, agreement, 0.0)?.is_none() => return Ok(()),
            _ => spare - 1,
        };
        piece.divided([2; 3]).try_for_each(|half| self.follow(half, treatment, spare))
    }

    /// Adds some pieces of a formula, and returns the halves of those where the rules disagree, if it `may_split` them.
    fn probe(&mut self, pending: &[Pending], search: Option<&Search>, may_split: bool) -> Result<Vec<Pending>, Fault> {
        let usual = if may_split { self.rule.agreement } else { f64::INFINITY };
        let mut halves = Vec::new();
        let mut settle = |sum: &mut Self, piece: Piece, agreement: f64, least: f64| {
            if let Some(error) = sum.settle(piece, Treatment::Compare, agreement, least)? {
                halves.extend(piece.divided([2; 3]).map(|half| (half, error / piece.measure())));
            }
            Ok(())
        };
        let mut pieces = pending.iter().map(|&(piece, _)| piece);
        let Some(search) = search else {
            return pieces.try_for_each(|piece| settle(self, piece, usual, 0.0)).map(|()| halves);
        };
        let Partition { parts, pole_factor } = search.partition(pieces);
        for found @ Found { piece, start, enclosure, .. } in parts {
            if enclosure.hidden.is_infinite() {
                self.add_pole(&found, pole_factor)?;
            } else if !enclosure.is_rough {
                settle(self, piece, usual, 0.0)?;
            } else if may_split && enclosure.hidden == 0.0 {
                settle(self, piece, usual.min(ROUGH_AGREEMENT), 0.0)?;
            } else {
                self.error.unresolved += enclosure.hidden * piece.measure() * self.density(piece.origin);
                settle(self, piece, f64::INFINITY, INHERITED * pending[start].1 * piece.measure())?;
            }
        }
        Ok(halves)
    }

    /// A piece in which the data have no bound. All of it counts as error.
    fn add_pole(&mut self, found: &Found, factor: f64) -> Result<(), Fault> {
        let mut terms: Vec<_> = found.piece.nodes(self.rule.gauss).map(|node| (node.0, self.term(node))).collect();
        // A node may hit the pole itself. But no pole is at most of them.
        let hits = terms.iter().filter(|term| term.1.is_err()).count();
        if 2 * hits < terms.len() && found.least_integral().is_finite() {
            terms.retain(|term| term.1.is_ok());
        }
        let mut error = factor * found.least_integral() * self.density(found.piece.origin);
        for (at, term) in terms {
            let term = term?;
            (self.visit)(at, term);
            error += term.abs();
        }
        if found.is_final && factor >= DIVERGENT {
            let at = show_point(self.map.at(found.piece.origin), self.dimension);
            let help = "a source, a weight or an inflow may grow like 1 / distance^p towards a line only for p < 1";
            return Err(Fault::new("", format!("an expression grows too fast near {at} to have an integral"), help));
        }
        *if found.is_final { &mut self.error.at_poles } else { &mut self.error.unresolved } += error;
        Ok(())
    }
}

/// Integrates data over the cells of a mesh, each by the rule of its shape functions.
#[derive(Clone, Copy)]
pub struct Integrator<'a> {
    /// The mesh and its shape functions.
    pub cells: &'a dyn Cells,
    /// The measure of the whole domain.
    pub domain_volume: f64,
}

impl Integrator<'_> {
    /// How often a cell is halved for probing. `thinning` divides the number of pieces.
    pub fn probing_depth(&self, map: &CellMap, thinning: f64) -> u32 {
        let pieces = PIECES / thinning * map.jacobian([0.5; 3]).volume / self.domain_volume;
        if pieces > 1.0 { (pieces.log2() / self.cells.dimension() as f64).ceil() as u32 } else { 0 }
    }

    /// The integrals against each shape function, over a cell or one of its faces.
    ///
    /// # Errors
    /// Those of the integrand.
    pub fn moments(&self, integrand: &Integrand, cell: usize, face: Option<u8>) -> Result<Moments, Fault> {
        let map = self.cells.map(cell);
        let reference = self.cells.reference(cell);
        if let Some(value) = integrand.constant().filter(|_| face.is_none() && map.is_affine()) {
            let means = reference.polynomials().means;
            let total = value * map.jacobian([0.0; 3]).volume;
            let values = reference.products([means.map(|mean| total * mean), means, means]).collect();
            return Ok(Moments { values, error: IntegrationError::default() });
        }
        let mut values = vec![0.0; reference.functions()];
        let error = self.integrate(integrand, cell, face, &mut |at, weight| {
            values.iter_mut().zip(reference.values_at(at)).for_each(|(sum, value)| *sum += weight * value);
        })?;
        Ok(Moments { values, error })
    }

    /// Visits reference points with their weights times the integrand, and returns a bound on the error of their sum.
    ///
    /// # Errors
    /// Those of the integrand.
    pub fn integrate(
        &self,
        integrand: &Integrand,
        cell: usize,
        face: Option<u8>,
        visit: &mut dyn FnMut(Point, f64),
    ) -> Result<IntegrationError, Fault> {
        let map = &self.cells.map(cell);
        let rule = self.cells.reference(cell).data_rule();
        let dimension = self.cells.dimension();
        let uniform = map.is_affine().then(|| map.jacobian([0.0; 3]));
        let across = face.map(|face| usize::from(face / 2));
        let error = IntegrationError::default();
        let mut sum = Sum { integrand, dimension, map, uniform, rule, across, visit, error, terms: Vec::new() };
        let whole = Piece::whole(dimension, face);
        let halvings = MOST_HALVINGS[whole.axes().count() - 1];
        match integrand.knowledge {
            Knowledge::Constant(_) => _ = sum.settle(whole, Treatment::Gauss, f64::INFINITY, 0.0)?,
            // Known features are few, so they can be followed further.
            Knowledge::Features(treatment) => sum.follow(whole, treatment, halvings + 1)?,
            Knowledge::Formula(enclose, steps) => {
                let depth = self.probing_depth(map, rule.width().powi(dimension as i32) * thinning(steps));
                let share = span(map, dimension, self.domain_volume);
                let search = Search::new(map, whole, share, thinning(steps), enclose);
                // Each halving doubles the work along a jump, or more.
                let halvings = halvings.saturating_sub(thinning(steps).log2() as u32);
                let mut pending: Vec<Pending> = whole.divided([1 << depth; 3]).map(|piece| (piece, 0.0)).collect();
                for spare in (0..=halvings).rev() {
                    pending = sum.probe(&pending, search.as_ref(), spare > 0)?;
                }
            }
        }
        Ok(IntegrationError { unresolved: sum.error.unresolved.abs(), ..sum.error })
    }
}

/// How many times fewer probes an expression of this many steps gets.
pub fn thinning(steps: usize) -> f64 {
    (steps as f64 / STEPS_AT_FULL_DENSITY).max(1.0)
}
