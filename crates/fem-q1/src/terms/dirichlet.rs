//! Dirichlet faces, whose vertices are no unknowns.
//!
//! Border variable 0 multiplies their values. That of a flux multiplies its test function: 1 on the flux's Dirichlet
//! faces, and ½ where those meet other Dirichlet faces.

use artifact::Parameter;
use fem::{DofMap, Form, Integrator, Piece, Prescribed, Search, Stiffness};
use fem_hp::FacePoint;
use mesh_adapt::coarse::{BoundaryFace, CoarseMesh};
use mesh_adapt::{CellMap, Mesh};
use problem::{Fault, Point, SpatialData, Window, show_point};

use super::scaling::Scaling;
use super::term::{ByEntry, Functionals, Term};
use crate::datum::Datum;
use crate::element::Q1;
use crate::places::Vertex;

/// A value that is not defined at a vertex is read this share of the way to the face's nearest Gauss point.
const INSET: f64 = 1e-8;

/// A jump is negligible below these shares of the boundary values' spread and of their size.
const NEGLIGIBLE_OF_SPREAD: f64 = 1e-6;
const NEGLIGIBLE_OF_SIZE: f64 = 1e-12;

pub(crate) struct Dirichlet {
    values: ByEntry<SpatialData>,
    is_zero: bool,
    parameter: Parameter,
}

/// A point of a Dirichlet face, and the value there.
#[derive(Clone, Copy)]
struct Corner<'a> {
    face: &'a BoundaryFace,
    at: Point,
    value: f64,
}

impl Dirichlet {
    pub(super) fn new(values: ByEntry<SpatialData>, coarse: &CoarseMesh, parameter: Parameter) -> Self {
        let is_zero =
            coarse.boundary.iter().filter_map(|face| values.on(face)).all(|value| value.constant() == Some(0.0));
        Self { values, is_zero, parameter }
    }

    /// The value of `u` on a face, if that is prescribed.
    pub(crate) fn on(&self, face: &BoundaryFace) -> Option<&SpatialData> {
        self.values.on(face)
    }

    /// The vertices of the Dirichlet faces. Without a `datum` they are all zero, as on multigrid's coarser grids.
    pub(crate) fn prescribe(&self, element: &Q1, mesh: &Mesh, datum: Option<Datum>) -> Result<Vec<Prescribed>, Fault> {
        let at_vertex = |corners: &[(u32, Corner)]| {
            let own: Vec<Corner> = corners.iter().map(|(_, corner)| *corner).collect();
            let borders = datum.map_or(Ok(Vec::new()), |datum| border_weights(&own, datum, mesh.dimension()))?;
            Ok(Prescribed { dof: corners[0].0, borders })
        };
        self.corners(element, mesh)?.chunk_by(|a, b| a.0 == b.0).map(at_vertex).collect()
    }

    /// The mean over a cell's face of what the corners of its `pieces` miss of the value. The cell has this `span`.
    pub(crate) fn missed(&self, face: &BoundaryFace, map: &CellMap, span: f64, pieces: &[Piece]) -> f64 {
        let Some(value) = self.on(face).filter(|value| value.constant().is_none()) else { return 0.0 };
        let enclose = |window: Window| value.enclose(window);
        let whole = Piece { origin: pieces[0].origin, sides: pieces[0].sides.map(f64::ceil) };
        let search = Search::new(map, whole, span, fem::thinning(value.steps()), &enclose);
        let narrow = search.map(|search| search.narrow(pieces.iter().copied()));
        narrow.iter().flatten().map(|narrow| narrow.piece.measure() * narrow.height).sum()
    }

    /// The same data for elements of any degree, in a domain of this volume.
    pub(crate) fn measured_from(&self, datum: Datum, dimension: usize, volume: f64) -> impl fem_hp::Dirichlet {
        Measured { dirichlet: self, datum, dimension, volume }
    }

    /// Each after its vertex, and sorted by that.
    fn corners<'a>(&self, element: &Q1, mesh: &'a Mesh) -> Result<Vec<(u32, Corner<'a>)>, Fault> {
        let mut corners = Vec::new();
        for (cell, face) in mesh.boundary() {
            let Some(value) = self.on(face) else { continue };
            let cell = &mesh.cells()[cell];
            let map = mesh.map(cell.address);
            for corner in face.corners(mesh.dimension()) {
                let inner = map.at(element.face_point(face.face, corner));
                corners.push((
                    cell.corners[corner],
                    Corner::new(value, &FacePoint { face, at: map.corner(corner), inner })?,
                ));
            }
        }
        corners.sort_by_key(|corner| corner.0);
        Ok(corners)
    }
}

impl<'a> Corner<'a> {
    fn new(value: &SpatialData, &FacePoint { face, at, inner }: &FacePoint<'a>) -> Result<Self, Fault> {
        let inset = std::array::from_fn(|axis| at[axis] + INSET * (inner[axis] - at[axis]));
        // An expression that jumps at the point is read from within each face. So is one whose value there is a limit, as
        // that of `sin(x) / x`.
        let exact = (!value.may_jump()).then(|| value.unchecked_at(at));
        let value = match exact {
            Some(exact) if exact.is_finite() => exact,
            Some(exact) if exact.is_infinite() => value.at(at)?,
            _ => value.at(inset)?,
        };
        Ok(Self { face, at, value })
    }
}

struct Measured<'a> {
    dirichlet: &'a Dirichlet,
    datum: Datum,
    dimension: usize,
    volume: f64,
}

impl fem_hp::Dirichlet for Measured<'_> {
    fn is_on(&self, face: &BoundaryFace) -> bool {
        self.dirichlet.on(face).is_some()
    }

    fn is_constant_on(&self, face: &BoundaryFace) -> bool {
        self.dirichlet.on(face).is_some_and(|value| value.constant().is_some())
    }

    fn thinning(&self, face: &BoundaryFace) -> f64 {
        fem::thinning(self.dirichlet.on(face).map_or(0, SpatialData::steps))
    }

    fn missed(&self, face: &BoundaryFace, map: &CellMap, pieces: &[Piece]) -> f64 {
        self.dirichlet.missed(face, map, fem::span(map, self.dimension, self.volume), pieces)
    }

    fn weights(&self, point: &[FacePoint]) -> Result<Vec<(usize, f64)>, Fault> {
        let corners = point.iter().filter_map(|on| Some(Corner::new(self.dirichlet.on(on.face)?, on)));
        border_weights(&corners.collect::<Result<Vec<_>, _>>()?, self.datum, self.dimension)
    }
}

/// `corners` are those of all Dirichlet faces at one point. The last entry among them gives the value.
fn border_weights(corners: &[Corner], datum: Datum, dimension: usize) -> Result<Vec<(usize, f64)>, Fault> {
    let last = corners.iter().map(|corner| corner.face.entry).max();
    let ruling = corners.iter().filter(|corner| Some(corner.face.entry) == last).map(|corner| corner.value);
    let [low, high] = ruling.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]);
    let mut weights = vec![(0, low / 2.0 + high / 2.0 - datum.value)];

    let negligible = NEGLIGIBLE_OF_SPREAD * datum.spread + NEGLIGIBLE_OF_SIZE * datum.value.abs();
    for inside in corners {
        for &goal in &inside.face.fluxes {
            let mut outside = corners.iter().filter(|corner| !corner.face.fluxes.contains(&goal));
            let weight = (1 + goal as usize, if outside.clone().count() == 0 { 1.0 } else { 0.5 });
            if let Some(other) = outside.find(|other| (other.value - inside.value).abs() > negligible) {
                return Err(infinite_flux(goal, inside, other, dimension));
            }
            if !weights.contains(&weight) {
                weights.push(weight);
            }
        }
    }
    Ok(weights)
}

fn infinite_flux(goal: u32, inside: &Corner, outside: &Corner, dimension: usize) -> Fault {
    let [from, to] = [inside, outside].map(|corner| corner.value as f32);
    let at = show_point(inside.at, dimension);
    Fault::new(
        format!("quantity[{goal}].on"),
        format!("this flux is infinite: its part ends at {at}, where the Dirichlet value jumps from {from} to {to}"),
        "make the value continuous there, leave an insulated gap, or use a `robin` condition on one side",
    )
}

impl Term for Dirichlet {
    fn parameters(&self) -> Vec<Parameter> {
        vec![self.parameter.clone()]
    }

    /// Its load is the stiffness matrix times the values.
    fn scaling(&self) -> Scaling {
        Scaling { matrix: None, load: (!self.is_zero).then_some(1) }
    }

    fn form(&self, _: &Integrator, _: &Stiffness) -> Result<Option<Form>, Fault> {
        Ok(None)
    }

    /// The space carries the values into the border of the other terms' matrices.
    fn add_loads(&self, _: &Integrator, _: &DofMap, _: Datum, _: &mut Functionals) -> Result<(), Fault> {
        Ok(())
    }

    /// [`prescribe`](Self::prescribe) reads the vertices of every mesh.
    fn refuse_poles(&self, _: &Mesh, _: &[Vertex]) -> Result<(), Fault> {
        Ok(())
    }

    fn boundary_value(&self, face: &BoundaryFace) -> Option<&SpatialData> {
        self.on(face)
    }
}
