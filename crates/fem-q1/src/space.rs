//! The value at each vertex, as a combination of the variables of the bordered system.
//!
//! The variables are the unknowns, then one that multiplies the Dirichlet values, then one per goal that multiplies
//! its test function: 1 on the Dirichlet faces of a flux, and ½ where those meet other Dirichlet faces.

use mesh_adapt::Mesh;
use mesh_adapt::coarse::BoundaryFace;
use problem::{Condition, Fault, Point};

use crate::equation::Equation;
use crate::error::show;

/// A variable and its weight.
pub(crate) type Term = (u32, f64);

pub(crate) struct Space {
    pub(crate) unknowns: usize,
    pub(crate) borders: usize,
    ranges: Vec<(u32, u32)>,
    terms: Vec<Term>,
}

/// A corner of a Dirichlet face.
struct Corner<'a> {
    vertex: u32,
    face: &'a BoundaryFace,
    at: Point,
    value: f64,
}

impl Space {
    /// Without `borders` all Dirichlet vertices are zero.
    pub(crate) fn new(equation: &Equation, mesh: &Mesh, borders: bool) -> Result<Self, Fault> {
        let corners = dirichlet_corners(equation, mesh)?;
        let mut is_free = vec![true; mesh.vertices()];
        corners.iter().for_each(|corner| is_free[corner.vertex as usize] = false);
        mesh.hanging().iter().for_each(|hanging| is_free[hanging.vertex as usize] = false);

        let (mut ranges, mut terms) = (vec![(0, 0); mesh.vertices()], Vec::with_capacity(2 * mesh.vertices()));
        for (range, _) in ranges.iter_mut().zip(is_free).filter(|(_, is_free)| *is_free) {
            let unknown = terms.len() as u32;
            *range = (unknown, unknown + 1);
            terms.push((unknown, 1.0));
        }
        let borders = if borders { 1 + equation.goals.len() } else { 0 };
        let mut space = Self { unknowns: terms.len(), borders, ranges, terms };
        let mut own = Vec::new();
        for corners in corners.chunk_by(|a, b| a.vertex == b.vertex).filter(|_| borders > 0) {
            own.clear();
            space.dirichlet_terms(equation, corners, &mut own)?;
            space.set(corners[0].vertex, &own);
        }
        for hanging in mesh.hanging() {
            own.clear();
            for &(variable, weight) in hanging.parents().iter().flat_map(|&parent| space.terms(parent)) {
                let weight = weight / hanging.parents().len() as f64;
                match own.iter_mut().find(|term| term.0 == variable) {
                    Some(term) => term.1 += weight,
                    None => own.push((variable, weight)),
                }
            }
            space.set(hanging.vertex, &own);
        }
        Ok(space)
    }

    #[inline(always)]
    pub(crate) fn terms(&self, vertex: u32) -> &[Term] {
        let (start, end) = self.ranges[vertex as usize];
        &self.terms[start as usize..end as usize]
    }

    /// The variable of a border: 0 is the Dirichlet lift, and `1 + i` is goal `i`.
    pub(crate) fn border(&self, border: usize) -> u32 {
        (self.unknowns + border) as u32
    }

    /// The weight of a border's variable at a vertex.
    pub(crate) fn weight(&self, vertex: u32, border: usize) -> f64 {
        self.terms(vertex).iter().find(|term| term.0 == self.border(border)).map_or(0.0, |term| term.1)
    }

    /// The unknown that is the value at a vertex, if there is one.
    pub(crate) fn unknown(&self, vertex: u32) -> Option<u32> {
        let (start, end) = self.ranges[vertex as usize];
        (start < end && end as usize <= self.unknowns).then_some(start)
    }

    fn set(&mut self, vertex: u32, terms: &[Term]) {
        let start = self.terms.len() as u32;
        self.terms.extend(terms.iter().filter(|term| term.1 != 0.0));
        self.ranges[vertex as usize] = (start, self.terms.len() as u32);
    }

    /// `corners` are those of all Dirichlet faces at one vertex.
    fn dirichlet_terms(&self, equation: &Equation, corners: &[Corner], terms: &mut Vec<Term>) -> Result<(), Fault> {
        let last = corners.iter().map(|corner| corner.face.entry).max();
        let ruling = corners.iter().filter(|corner| Some(corner.face.entry) == last).map(|corner| corner.value);
        let (low, high) = ruling.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        terms.push((self.border(0), low / 2.0 + high / 2.0 - equation.datum));

        let negligible = 1e-6 * equation.swing + 1e-12 * equation.datum.abs();
        for inside in corners {
            for &goal in &inside.face.fluxes {
                let mut outside = corners.iter().filter(|corner| !corner.face.fluxes.contains(&goal));
                let term = (self.border(1 + goal as usize), if outside.clone().count() == 0 { 1.0 } else { 0.5 });
                if let Some(other) = outside.find(|other| (other.value - inside.value).abs() > negligible) {
                    return Err(infinite_flux(goal, inside, other, equation.pde.dimension));
                }
                if !terms.contains(&term) {
                    terms.push(term);
                }
            }
        }
        Ok(())
    }
}

fn dirichlet_corners<'a>(equation: &Equation, mesh: &'a Mesh) -> Result<Vec<Corner<'a>>, Fault> {
    let mut corners = Vec::new();
    for (cell, face) in mesh.boundary() {
        let Some((entry, Condition::Dirichlet(expr))) = equation.condition(face) else { continue };
        let (cell, reference) = (&mesh.cells()[cell], equation.reference);
        let map = mesh.map(cell.address);
        // An expression that jumps at the vertex is read from within each face.
        let inset = if expr.may_jump() { 1e-8 } else { 0.0 };
        for corner in reference.face_corners(face.face) {
            let (at, inner) = (map.corner(corner), map.at(reference.face_point(face.face, corner)));
            let near = |inset: f64| std::array::from_fn(|axis| at[axis] + inset * (inner[axis] - at[axis]));
            // So is one whose value at the vertex is a limit, as that of `sin(x) / x`.
            let inset = if expr.eval(near(inset)).is_nan() { 1e-8 } else { inset };
            let value = equation.boundary_value(entry, "dirichlet", expr, near(inset))?;
            corners.push(Corner { vertex: cell.corners[corner], face, at, value });
        }
    }
    corners.sort_by_key(|corner| corner.vertex);
    Ok(corners)
}

fn infinite_flux(goal: u32, inside: &Corner, outside: &Corner, dimension: usize) -> Fault {
    let [from, to] = [inside, outside].map(|corner| corner.value as f32);
    let at = show(inside.at, dimension);
    Fault::new(
        format!("quantity[{goal}].on"),
        format!("this flux is infinite: its part ends at {at}, where the Dirichlet value jumps from {from} to {to}"),
        "make the value continuous there, leave an insulated gap, or use a `robin` condition on one side",
    )
}
