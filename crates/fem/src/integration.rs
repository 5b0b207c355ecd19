//! Adaptive integrals over a cell or a face, of data that may be narrow or jump.

use mesh_adapt::{CellMap, Jacobian};
use problem::{Aabb, Fault, Point};

use crate::cells::Cells;
use crate::quadrature::DataRule;

/// However coarse the mesh, data are probed at as many points as three-point rules have on this many pieces of the domain.
const PIECES: f64 = 2048.0;

/// A difference below this share of the integral is rounding.
const ROUNDING: f64 = 1e-12;

/// How often disagreement may halve a piece of a line, of a surface and of a volume.
const MOST_HALVINGS: [u32; 3] = [8, 3, 1];

/// The integrals of some data against each shape function of a cell.
pub struct Moments {
    /// One for each shape function.
    pub values: Vec<f64>,
    /// A bound on the error in the integral of the data themselves.
    pub error: f64,
}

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

/// A function of the place, which may fail.
pub struct Integrand<'a> {
    constant: Option<f64>,
    value: &'a dyn Fn(Point) -> Result<f64, Fault>,
    /// For data whose features are known: the treatment of a piece with these bounds.
    treatment: Option<&'a dyn Fn(Aabb) -> Treatment>,
}

impl<'a> Integrand<'a> {
    /// Data that are either a finite `constant`, or else given by `value`.
    pub fn new(constant: Option<f64>, value: &'a dyn Fn(Point) -> Result<f64, Fault>) -> Self {
        Self { constant: constant.filter(|value| value.is_finite()), value, treatment: None }
    }

    pub(crate) fn with_treatment(self, treatment: &'a dyn Fn(Aabb) -> Treatment) -> Self {
        Self { treatment: Some(treatment), ..self }
    }

    /// Whether nothing is known of it but its values.
    fn is_opaque(&self) -> bool {
        self.constant.is_none() && self.treatment.is_none()
    }
}

/// A cube of the reference cell, or its side on a face.
#[derive(Clone, Copy)]
struct Piece {
    origin: Point,
    side: f64,
    /// The halvings that probing still calls for.
    due: u32,
    /// The halvings that disagreement may still add.
    spare: u32,
}

/// A cell or one of its faces.
struct Region<'a> {
    map: &'a CellMap,
    /// The derivative of an affine map.
    uniform: Option<Jacobian>,
    rule: DataRule,
    dimension: usize,
    /// For a face, the axis that it lies across.
    across: Option<usize>,
}

impl Region<'_> {
    fn axes(&self) -> impl Iterator<Item = usize> {
        (0..self.dimension).filter(|&axis| Some(axis) != self.across)
    }

    /// The reference points of a rule on a piece, each with its weight times the integrand.
    fn nodes(
        &self,
        integrand: &Integrand,
        piece: Piece,
        rule: &'static [(f64, f64)],
    ) -> impl Iterator<Item = Result<(Point, f64), Fault>> {
        (0..rule.len().pow(self.axes().count() as u32)).map(move |mut node| {
            let mut at = piece.origin;
            let mut weight = 1.0;
            for axis in self.axes() {
                at[axis] += piece.side * rule[node % rule.len()].0;
                weight *= piece.side * rule[node % rule.len()].1;
                node /= rule.len();
            }
            let jacobian = self.uniform.unwrap_or_else(|| self.map.jacobian(at));
            let value = integrand.constant.map_or_else(|| (integrand.value)(self.map.at(at)), Ok)?;
            Ok((at, weight * value * self.across.map_or(jacobian.volume, |axis| jacobian.area(axis))))
        })
    }

    fn halves(&self, piece: Piece) -> impl Iterator<Item = Piece> {
        let side = piece.side / 2.0;
        let children =
            (0..1usize << self.dimension).filter(|child| self.across.is_none_or(|axis| child >> axis & 1 == 0));
        children.map(move |child| {
            let origin = std::array::from_fn(|axis| piece.origin[axis] + side * (child >> axis & 1) as f64);
            Piece { origin, side, ..piece }
        })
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
        if let Some(value) = integrand.constant.filter(|_| face.is_none() && map.is_affine()) {
            let means = reference.polynomials().means;
            let total = value * map.jacobian([0.0; 3]).volume;
            let values = reference.products([means.map(|mean| total * mean), means, means]).collect();
            return Ok(Moments { values, error: 0.0 });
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
    ) -> Result<f64, Fault> {
        let map = &self.cells.map(cell);
        let rule = self.cells.reference(cell).data_rule();
        let dimension = self.cells.dimension();
        let uniform = map.is_affine().then(|| map.jacobian([0.0; 3]));
        let region = Region { map, uniform, rule, dimension, across: face.map(|face| usize::from(face / 2)) };
        let mut origin = [0.0; 3];
        face.into_iter().for_each(|face| origin[usize::from(face / 2)] = f64::from(face % 2));
        let due = if integrand.is_opaque() { self.probing_depth(map, rule.width().powi(dimension as i32)) } else { 0 };
        // Known features are few, so they can be followed further.
        let spare = MOST_HALVINGS[region.axes().count() - 1] + u32::from(integrand.treatment.is_some());
        let mut next = Some(Piece { origin, side: 1.0, due, spare });
        let mut pending = Vec::new();
        let mut points = Vec::with_capacity(rule.gauss.len().pow(dimension as u32));
        let mut error = 0.0;
        while let Some(mut piece) = next.take().or_else(|| pending.pop()) {
            let treatment = match integrand.treatment {
                Some(treatment) => treatment(map.part(piece.origin, piece.side).bounds()),
                None if piece.due > 0 => Treatment::Split,
                None if integrand.is_opaque() => Treatment::Compare,
                None => Treatment::Gauss,
            };
            match treatment {
                Treatment::Skip => continue,
                Treatment::Split => piece.due = piece.due.saturating_sub(1),
                Treatment::Gauss | Treatment::Compare => {
                    if let Some(own) = settle(&region, integrand, piece, treatment, &mut points, visit)? {
                        error += own;
                        continue;
                    }
                    piece.spare -= 1;
                }
            }
            pending.extend(region.halves(piece));
        }
        Ok(f64::abs(error))
    }
}

/// Visits the Gauss points of a piece and returns its error, unless the piece must be split. `points` is scratch.
fn settle(
    region: &Region,
    integrand: &Integrand,
    piece: Piece,
    treatment: Treatment,
    points: &mut Vec<(Point, f64)>,
    visit: &mut dyn FnMut(Point, f64),
) -> Result<Option<f64>, Fault> {
    let DataRule { gauss, check, agreement } = region.rule;
    points.clear();
    for node in region.nodes(integrand, piece, gauss) {
        points.push(node?);
    }
    let size: f64 = points.iter().map(|point| point.1.abs()).sum();
    let mut difference = 0.0;
    if treatment == Treatment::Compare {
        difference = region.nodes(integrand, piece, check).map(|node| Ok(node?.1)).sum::<Result<f64, Fault>>()?;
        difference -= points.iter().map(|point| point.1).sum::<f64>();
    }
    let is_settled = difference.abs() <= agreement * size || piece.spare == 0;
    Ok(is_settled.then(|| {
        points.iter().for_each(|&(at, weight)| visit(at, weight));
        // The errors along a known feature cancel as they fall. Those of other data may not.
        let difference = if integrand.is_opaque() { difference.abs() } else { difference };
        if difference.abs() > ROUNDING * size { difference } else { 0.0 }
    }))
}
