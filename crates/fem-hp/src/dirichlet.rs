//! The values of the border variables on Dirichlet faces.
//!
//! A vertex takes the data's value. An edge or a face takes the bubbles that make the error orthogonal to all polynomials
//! of two degrees less. That also serves a flux's test function, whose data jump where the flux's part ends.

use mesh_adapt::Roots;
use mesh_adapt::coarse::BoundaryFace;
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
        let rest = |at: Point| Ok(weights_at(at)?.iter().find(|own| own.0 == 0).map_or(0.0, |own| own.1 - constant));

        let lengths = cell.lengths(self.roots);
        let mut pending = vec![Piece {
            origin: part.map(|place| f64::from(place == 1)),
            sides: [0.0; 3],
            spare: MOST_HALVINGS[axes.len() - 1],
        }];
        for &axis in &axes {
            let count = (PIECES_ACROSS[dimension - 2] * lengths[axis] / self.roots.diameter()).ceil().max(1.0);
            pending = pending.into_iter().flat_map(|piece| piece.divided(axis, 1.0, count as usize)).collect();
        }
        let rule = data_rule(cell.degree.into_iter().fold(0, u8::max));
        while let Some(piece) = pending.pop() {
            let terms = piece.terms(rule.gauss, rest)?;
            let [gauss, check] =
                [&terms, &piece.terms(rule.check, rest)?].map(|terms| terms.iter().map(|term| term.1).sum::<f64>());
            let size = terms.iter().map(|term| term.1.abs()).sum::<f64>();
            let rounding = ROUNDING * constant.abs() * axes.iter().map(|&axis| piece.sides[axis]).product::<f64>();
            let error = ((gauss - check).abs() - rounding - ROUNDING * size).max(0.0);
            if error > rule.agreement * size && piece.spare > 0 {
                let whole = vec![Piece { spare: piece.spare - 1, ..piece }];
                let halved = |pieces: Vec<Piece>, &axis: &usize| {
                    pieces.into_iter().flat_map(|own| own.divided(axis, own.sides[axis], 2)).collect()
                };
                pending.extend(axes.iter().fold(whole, halved));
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

/// A box of the reference cell, which is flat across the entity.
#[derive(Clone, Copy)]
struct Piece {
    origin: Point,
    sides: Point,
    /// The halvings that disagreement may still add.
    spare: u32,
}

impl Piece {
    /// Equal parts of a `length` along an axis.
    fn divided(self, axis: usize, length: f64, count: usize) -> impl Iterator<Item = Self> {
        (0..count).map(move |index| {
            let mut part = self;
            part.sides[axis] = length / count as f64;
            part.origin[axis] += index as f64 * part.sides[axis];
            part
        })
    }

    /// The points of a rule, each with its weight times a function.
    fn terms(
        self,
        rule: &[(f64, f64)],
        function: impl Fn(Point) -> Result<f64, Fault>,
    ) -> Result<Vec<(Point, f64)>, Fault> {
        let mut nodes = vec![(self.origin, 1.0)];
        for axis in (0..3).filter(|&axis| self.sides[axis] > 0.0) {
            let moved = |(mut at, weight): (Point, f64), &(node, own): &(f64, f64)| {
                at[axis] += node * self.sides[axis];
                (at, weight * own * self.sides[axis])
            };
            nodes = nodes.into_iter().flat_map(|each| rule.iter().map(move |node| moved(each, node))).collect();
        }
        nodes.into_iter().map(|(at, weight)| Ok((at, weight * function(at)?))).collect()
    }
}

/// The reference coordinates of a part's centre.
fn centre(part: Part) -> Point {
    part.map(|place| if place == ALONG { 0.5 } else { f64::from(place) })
}
