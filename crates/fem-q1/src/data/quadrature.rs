//! Integrals over a cell or a face, of data that may be narrow or jump.

use mesh_adapt::CellMap;
use problem::{Aabb, Fault, Point};

use crate::equation::Equation;
use crate::reference::MOST_FUNCTIONS;

/// Nodes and weights on `[0, 1]`.
type Rule = [(f64, f64); 3];

pub(crate) const GAUSS: Rule =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 4.0 / 9.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];

/// Probes stay this far inside a cell, so that a jump along its side is not taken for one within.
pub(crate) const INSET: f64 = 1e-6;

/// Its nodes at the ends see a jump wherever that is. The weights keep it exact for cubics.
pub(crate) const SIMPSON: Rule = {
    let end = 1.0 / (24.0 * (0.5 - INSET) * (0.5 - INSET));
    [(INSET, end), (0.5, 1.0 - 2.0 * end), (1.0 - INSET, end)]
};

/// However coarse the mesh, data are probed on about this many pieces of the domain.
const PIECES: f64 = 2048.0;

/// How often a cell is halved for probing. `thrift` divides the number of pieces.
pub(crate) fn probing_depth(equation: &Equation, map: &CellMap, thrift: f64) -> u32 {
    let pieces = PIECES / thrift * map.jacobian([0.5; 3]).volume / equation.volume;
    if pieces > 1.0 { (pieces.log2() / equation.pde.dimension as f64).ceil() as u32 } else { 0 }
}

/// The integrals of a datum against each hat and bubble, and a bound on the error of its own integral.
#[derive(Default)]
pub(super) struct Moments {
    pub(super) values: [f64; MOST_FUNCTIONS],
    pub(super) misfit: f64,
}

/// What a piece of a cell needs.
pub(super) enum Care {
    /// The integrand is zero on it.
    Skip,
    /// A Gauss rule will do.
    Trust,
    /// A second rule must confirm the first.
    Check,
    /// Both rules could miss something.
    Split,
}

pub(super) struct Integrand<'a> {
    constant: Option<f64>,
    value: &'a dyn Fn(Point) -> Result<f64, Fault>,
    /// For data whose features are known.
    care: Option<&'a dyn Fn(Aabb) -> Care>,
}

/// A cube of the reference cell, or its side on a face.
#[derive(Clone, Copy)]
struct Piece {
    origin: Point,
    side: f64,
    /// The halvings that are still due, and those that a failed check may add.
    due: u32,
    spare: u32,
}

impl<'a> Integrand<'a> {
    pub(super) fn new(constant: Option<f64>, value: &'a dyn Fn(Point) -> Result<f64, Fault>) -> Self {
        Self { constant: constant.filter(|value| value.is_finite()), value, care: None }
    }

    pub(super) fn with_care(self, care: &'a dyn Fn(Aabb) -> Care) -> Self {
        Self { care: Some(care), ..self }
    }

    pub(super) fn is_zero(&self) -> bool {
        self.constant == Some(0.0)
    }

    pub(super) fn moments(&self, equation: &Equation, map: &CellMap, face: Option<u8>) -> Result<Moments, Fault> {
        let mut moments = Moments::default();
        if let Some(value) = self.constant.filter(|_| face.is_none() && map.is_affine()) {
            let (means, total) = ([0.5, 0.5, 2.0 / 3.0], value * map.jacobian([0.0; 3]).volume);
            moments.values = equation.reference.products([means.map(|mean| total * mean), means, means]);
            return Ok(moments);
        }
        moments.misfit = self.integrate(equation, map, face, &mut |at, weight| {
            moments.values.iter_mut().zip(equation.reference.values_at(at)).for_each(|(sum, v)| *sum += weight * v);
        })?;
        Ok(moments)
    }

    /// Visits reference points with their weights times the integrand, and returns a bound on the error of their sum.
    pub(super) fn integrate(
        &self,
        equation: &Equation,
        map: &CellMap,
        face: Option<u8>,
        visit: &mut dyn FnMut(Point, f64),
    ) -> Result<f64, Fault> {
        let dimension = equation.pde.dimension;
        let across = face.map(|face| usize::from(face / 2));
        let axes = || (0..dimension).filter(|&axis| Some(axis) != across);
        let nodes = |piece: Piece, rule: Rule| {
            (0..3usize.pow(axes().count() as u32)).map(move |mut node| {
                let (mut at, mut weight) = (piece.origin, 1.0);
                for axis in axes() {
                    at[axis] += piece.side * rule[node % 3].0;
                    weight *= piece.side * rule[node % 3].1;
                    node /= 3;
                }
                let jacobian = map.jacobian(at);
                let value = self.constant.map_or_else(|| (self.value)(map.at(at)), Ok)?;
                Ok::<_, Fault>((at, weight * value * across.map_or(jacobian.volume, |axis| jacobian.area(axis))))
            })
        };

        let is_blind = self.constant.is_none() && self.care.is_none();
        let due = if is_blind { probing_depth(equation, map, 1.0) } else { 0 };
        let origin =
            std::array::from_fn(|axis| face.filter(|_| Some(axis) == across).map_or(0.0, |f| f64::from(f % 2)));
        // Known features are few, so they can be followed further.
        let spare = [8, 3, 1][axes().count() - 1] + u32::from(self.care.is_some());
        let mut next = Some(Piece { origin, side: 1.0, due, spare });
        let (mut pending, mut points, mut misfit) = (Vec::new(), [([0.0; 3], 0.0); 27], 0.0);
        while let Some(mut piece) = next.take().or_else(|| pending.pop()) {
            let care = match self.care {
                Some(care) => care(map.part(piece.origin, piece.side).bounds()),
                None if piece.due > 0 => Care::Split,
                None if is_blind => Care::Check,
                None => Care::Trust,
            };
            match care {
                Care::Skip => continue,
                Care::Split => piece.due = piece.due.saturating_sub(1),
                Care::Trust | Care::Check => {
                    let (mut count, mut difference, mut size) = (0, 0.0, 0.0);
                    for node in nodes(piece, GAUSS) {
                        points[count] = node?;
                        size += points[count].1.abs();
                        count += 1;
                    }
                    if matches!(care, Care::Check) {
                        difference = nodes(piece, SIMPSON).map(|node| Ok(node?.1)).sum::<Result<f64, Fault>>()?;
                        difference -= points[..count].iter().map(|point| point.1).sum::<f64>();
                    }
                    if difference.abs() <= 1e-3 * size || piece.spare == 0 {
                        points[..count].iter().for_each(|&(at, weight)| visit(at, weight));
                        // The errors along the side of a box cancel as they fall. Of other data we know nothing.
                        let difference = if is_blind { difference.abs() } else { difference };
                        misfit += if difference.abs() > 1e-12 * size { difference } else { 0.0 };
                        continue;
                    }
                    piece.spare -= 1;
                }
            }
            piece.side /= 2.0;
            for child in (0..1usize << dimension).filter(|child| across.is_none_or(|axis| child >> axis & 1 == 0)) {
                let origin = std::array::from_fn(|axis| piece.origin[axis] + piece.side * (child >> axis & 1) as f64);
                pending.push(Piece { origin, ..piece });
            }
        }
        Ok(f64::abs(misfit))
    }
}
