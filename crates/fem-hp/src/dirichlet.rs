//! The values of the border variables on Dirichlet faces.
//!
//! A vertex takes the data's value. An edge or a face takes the bubbles that make the error orthogonal to all polynomials
//! of two degrees less. That also serves a flux's test function, whose data jump where the flux's part ends.

use fem::Piece;
use mesh_adapt::coarse::BoundaryFace;
use mesh_adapt::{CellMap, Roots};
use problem::{Fault, Point};
use rustc_hash::FxHashMap;

use crate::basis::{data_rule, duals};
use crate::cell::Cell;
use crate::entity::{ALONG, Name, Owner, Part, closure};

/// However coarse the mesh, data are read on this many pieces across the domain, in 2-D and in 3-D.
const PIECES_ACROSS: [f64; 2] = [32.0, 8.0];

/// How often disagreement between two rules may halve a piece of an edge, and of a face.
const MOST_HALVINGS: [u32; 2] = [12, 2];

/// A difference below this share of an integral is rounding.
const ROUNDING: f64 = 1e-13;

/// A point of a Dirichlet face.
pub struct FacePoint<'a> {
    /// The coarse face.
    pub face: &'a BoundaryFace,
    /// Where it is.
    pub at: Point,
    /// A point within that face, about a cell's side away.
    pub inner: Point,
}

/// What is prescribed on the boundary.
pub trait Dirichlet {
    /// Whether a face has a prescribed value.
    fn is_on(&self, face: &BoundaryFace) -> bool;

    /// Whether that value is the same all over it.
    fn is_constant_on(&self, face: &BoundaryFace) -> bool;

    /// How many times less often that value should be read, for its cost.
    fn thinning(&self, _face: &BoundaryFace) -> f64 {
        1.0
    }

    /// The mean of what the corners of some `pieces` miss of that value. They fill a face or an edge of the cell with this `map`.
    fn missed(&self, face: &BoundaryFace, map: &CellMap, pieces: &[Piece]) -> f64;

    /// The weights of the border variables at a point, of which only that of variable 0 may vary along a face.
    /// The point is given for each Dirichlet face that has it.
    ///
    /// # Errors
    /// If the data have no value there.
    fn weights(&self, point: &[FacePoint]) -> Result<Vec<(usize, f64)>, Fault>;
}

/// The Dirichlet faces at each vertex, edge and face of the coarse mesh.
pub(crate) struct Prescription<'a> {
    roots: &'a Roots,
    data: &'a dyn Dirichlet,
    faces: FxHashMap<Owner, Vec<&'a BoundaryFace>>,
}

/// The data of a border variable on an entity, as a constant and what is left.
pub(crate) struct Moments {
    pub border: usize,
    /// The value at the entity's centre.
    pub constant: f64,
    /// The integral of the rest against each of the duals that were asked for.
    pub rest: Vec<f64>,
    /// A bound on the error in its mean.
    pub error: f64,
}

/// The part of a cell that one of its faces is.
pub(crate) fn face_part(dimension: usize, face: u8) -> Part {
    std::array::from_fn(
        |axis| if axis == usize::from(face / 2) { face % 2 } else { ALONG * u8::from(axis < dimension) },
    )
}

impl<'a> Prescription<'a> {
    pub fn new(roots: &'a Roots, data: &'a dyn Dirichlet) -> Self {
        let coarse = roots.coarse();
        let mut faces = FxHashMap::<Owner, Vec<_>>::default();
        for face in coarse.boundary.iter().filter(|face| data.is_on(face)) {
            for part in closure(coarse.dimension, face_part(coarse.dimension, face.face)) {
                let (name, _) = Name::new(coarse, Cell::root(face.cell, coarse.dimension, 1), part);
                faces.entry(name.owner).or_default().push(face);
            }
        }
        Self { roots, data, faces }
    }

    pub fn holds(&self, name: Name) -> bool {
        self.faces.contains_key(&name.owner)
    }

    /// The data on a part of a cell. Each of the `modes` names a dual along each axis that the part extends along.
    pub fn moments(&self, name: Name, cell: Cell, part: Part, modes: &[[u8; 3]]) -> Result<Vec<Moments>, Fault> {
        let faces = &self.faces[&name.owner];
        let dimension = self.roots.coarse().dimension;
        let map = cell.map(self.roots);
        let nearness = cell.sides().into_iter().fold(1.0, f64::min);
        let centres: Vec<Point> =
            faces.iter().map(|face| self.roots.map(face.cell).at(centre(face_part(dimension, face.face)))).collect();
        let weights_at = |reference: Point| {
            let at = map.at(reference);
            let on = |(&face, centre): (&&'a BoundaryFace, &Point)| FacePoint {
                face,
                at,
                inner: std::array::from_fn(|i| at[i] + nearness * (centre[i] - at[i])),
            };
            self.data.weights(&faces.iter().zip(&centres).map(on).collect::<Vec<_>>())
        };
        let of_border = |(border, constant)| Moments { border, constant, rest: vec![0.0; modes.len()], error: 0.0 };
        let mut moments: Vec<Moments> = weights_at(centre(part))?.into_iter().map(of_border).collect();
        let axes: Vec<usize> = (0..3).filter(|&axis| part[axis] == ALONG).collect();
        if axes.is_empty() || faces.iter().all(|face| self.data.is_constant_on(face)) {
            return Ok(moments);
        }
        // Only the prescribed values vary.
        let Some(values) = moments.iter_mut().find(|own| own.border == 0) else { return Ok(moments) };
        let constant = values.constant;
        let rest = |at: Point| {
            Ok::<_, Fault>(weights_at(at)?.iter().find(|own| own.0 == 0).map_or(0.0, |own| own.1 - constant))
        };

        let lengths = cell.lengths(self.roots);
        let count =
            |length: f64| (PIECES_ACROSS[dimension - 2] * length / self.roots.diameter()).ceil().max(1.0) as usize;
        let whole = Piece {
            origin: part.map(|place| f64::from(place == 1)),
            sides: part.map(|place| f64::from(place == ALONG)),
        };
        let pieces: Vec<Piece> = whole.divided(lengths.map(count)).collect();
        values.error = faces.iter().map(|face| self.data.missed(face, &map, &pieces)).fold(0.0, f64::max);
        // Each with the halvings that disagreement may still add.
        let thinning = faces.iter().map(|face| self.data.thinning(face)).fold(1.0, f64::max);
        let halvings = MOST_HALVINGS[axes.len() - 1].saturating_sub(2 * thinning.log2() as u32);
        let mut pending: Vec<(Piece, u32)> = pieces.iter().map(|&piece| (piece, halvings)).collect();
        let terms_of = |piece: Piece, rule| {
            piece.nodes(rule).map(|(at, weight)| Ok((at, weight * rest(at)?))).collect::<Result<Vec<_>, Fault>>()
        };
        let rule = data_rule(cell.degree.into_iter().fold(0, u8::max));
        while let Some((piece, spare)) = pending.pop() {
            let terms = terms_of(piece, rule.gauss)?;
            let [gauss, check] =
                [&terms, &terms_of(piece, rule.check)?].map(|terms| terms.iter().map(|term| term.1).sum::<f64>());
            let size = terms.iter().map(|term| term.1.abs()).sum::<f64>();
            let rounding = ROUNDING * constant.abs() * piece.measure();
            let error = ((gauss - check).abs() - rounding - ROUNDING * size).max(0.0);
            if error > rule.agreement * size && spare > 0 {
                pending.extend(piece.divided([2; 3]).map(|half| (half, spare - 1)));
                continue;
            }
            values.error += error;
            for (at, term) in terms {
                let factors = at.map(duals);
                for (sum, mode) in values.rest.iter_mut().zip(modes) {
                    *sum += term * axes.iter().map(|&axis| factors[axis][usize::from(mode[axis])]).product::<f64>();
                }
            }
        }
        Ok(moments)
    }
}

/// The reference coordinates of a part's centre.
fn centre(part: Part) -> Point {
    part.map(|place| if place == ALONG { 0.5 } else { f64::from(place) })
}
