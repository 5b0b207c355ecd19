//! All that the levels share: the element, the terms and the goals, tied to the coarse mesh.

use std::sync::Arc;

use artifact::Parameter;
use fem::{Cells, DofMap, Element, Form, Functional, Integrator, Leaves, Space, Stiffness};
use mesh_adapt::coarse::{BoundaryFace, Locator};
use mesh_adapt::{CellMap, Mesh, Roots};
use problem::{Fault, Goal, Pde};

use crate::datum::Datum;
use crate::element::Q1;
use crate::goals::Goals;
use crate::places;
use crate::terms::{self, Functionals, Term, Terms};

/// It keeps nothing of the problem but through its terms and goals, so nothing can bypass their keys and scalings.
pub(crate) struct Equation {
    pub(crate) roots: Arc<Roots>,
    pub(crate) element: Q1,
    pub(crate) terms: Terms,
    pub(crate) goals: Goals,
    pub(crate) datum: Datum,
    /// For each goal, the datum that keeps the most digits of its outflow `c (u − value)` through Robin faces.
    pub(crate) own_datums: Vec<Datum>,
    /// Whether each goal is the flux through all faces that hold `u`. Its dual solution is then 1, and it adds up the loads.
    pub(crate) is_net_flux: Vec<bool>,
    /// The measure of the domain.
    pub(crate) volume: f64,
}

impl Equation {
    /// The data are checked at the points of the `first` mesh.
    pub(crate) fn new(pde: &Pde, goals: &[Goal], roots: &Arc<Roots>, first: &Mesh) -> Result<Self, Fault> {
        let locator = Locator::new(roots.coarse());
        let terms = Terms::new(pde, roots.coarse(), &locator)?;
        let goals = Goals::new(pde, goals, &locator)?;
        let vertices = places::vertices(first);
        terms.all.iter().try_for_each(|term| term.refuse_poles(first, &vertices))?;
        goals.refuse_poles(&vertices)?;
        let element = Q1::new(pde.dimension);
        let values = boundary_values(&terms.all, &element, first)?;
        let datum = Datum::new(values.iter().map(|&(_, value)| value));
        let own_datum = |goal: u32| {
            let is_own = |face: &BoundaryFace| face.fluxes.contains(&goal) && terms.dirichlet.on(face).is_none();
            let mut own = values.iter().filter(|(face, _)| is_own(face)).map(|&(_, value)| value).peekable();
            if own.peek().is_some() { Datum::new(own) } else { datum }
        };
        let own_datums = (0..goals.all.len() as u32).map(own_datum).collect();
        let is_net = |goal: u32| values.iter().all(|(face, _)| face.fluxes.contains(&goal));
        let is_net_flux = (0..goals.all.len() as u32).map(is_net).collect();
        let volume = first.volumes().iter().sum();
        Ok(Self { roots: Arc::clone(roots), element, terms, goals, datum, own_datums, is_net_flux, volume })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.roots.coarse().dimension
    }

    pub(crate) fn quantities(&self) -> usize {
        self.goals.all.len()
    }

    /// What the cache key must hold besides the coarse mesh and the field. Terms may share a parameter.
    pub(crate) fn parameters(&self) -> Vec<Parameter> {
        self.terms.all.iter().flat_map(|term| term.parameters()).chain([self.goals.parameter.clone()]).collect()
    }

    /// For each goal the `p` with `Q(c a) = c^p Q(a)`, if all have one.
    pub(crate) fn powers(&self) -> Option<Vec<f64>> {
        terms::powers(&self.terms.all.iter().map(|term| term.scaling()).collect::<Vec<_>>(), &self.goals.all)
    }

    /// A mesh's cells with the multilinear element.
    pub(crate) fn leaves<'a>(&'a self, mesh: &'a Mesh) -> Leaves<'a> {
        Leaves { reference: self.element.reference(), mesh }
    }

    pub(crate) fn integrator<'a>(&self, cells: &'a dyn Cells) -> Integrator<'a> {
        Integrator { cells, domain_volume: self.volume }
    }

    /// About the share of the domain's side that a cell spans.
    pub(crate) fn span(&self, map: &CellMap) -> f64 {
        fem::span(map, self.dimension(), self.volume)
    }

    /// The space on a mesh, with a border variable for the Dirichlet values and one for each goal.
    pub(crate) fn space(&self, mesh: &Mesh) -> Result<Space, Fault> {
        let prescribed = self.terms.dirichlet.prescribe(&self.element, mesh, Some(self.datum))?;
        Ok(Space::new(&self.element, mesh, 1 + self.quantities(), &prescribed))
    }

    /// The space of corrections, which vanish on the Dirichlet faces. It has no border.
    pub(crate) fn homogeneous_space(&self, mesh: &Mesh) -> Result<Space, Fault> {
        Ok(Space::new(&self.element, mesh, 0, &self.terms.dirichlet.prescribe(&self.element, mesh, None)?))
    }

    /// The terms' forms on a mesh, on which conduction has this `stiffness`.
    pub(crate) fn forms(&self, cells: &dyn Cells, stiffness: &Stiffness) -> Result<Vec<Form>, Fault> {
        self.terms.all.iter().filter_map(|term| term.form(&self.integrator(cells), stiffness).transpose()).collect()
    }

    /// The load and the goals, at the shape functions that `dofs` numbers.
    pub(crate) fn functionals(&self, cells: &dyn Cells, dofs: &DofMap) -> Result<Functionals, Fault> {
        self.functionals_from(self.datum, cells, dofs)
    }

    /// The same for `u` less another datum.
    pub(crate) fn functionals_from(
        &self,
        datum: Datum,
        cells: &dyn Cells,
        dofs: &DofMap,
    ) -> Result<Functionals, Fault> {
        let on = self.integrator(cells);
        let goals = (0..self.quantities()).map(|goal| self.goals.functional(goal, &on, dofs, datum));
        let mut functionals = Functionals { load: Functional::zero(dofs), goals: goals.collect::<Result<_, _>>()? };
        self.terms.all.iter().try_for_each(|term| term.add_loads(&on, dofs, datum, &mut functionals))?;
        Ok(functionals)
    }
}

/// The values that the terms draw `u` towards, at the Gauss points of the boundary.
fn boundary_values<'a>(
    terms: &[Arc<dyn Term>],
    element: &Q1,
    mesh: &'a Mesh,
) -> Result<Vec<(&'a BoundaryFace, f64)>, Fault> {
    let mut values = Vec::new();
    for (cell, face) in mesh.boundary() {
        for data in terms.iter().filter_map(|term| term.boundary_value(face)) {
            let map = mesh.map(mesh.cells()[cell].address);
            for corner in face.corners(mesh.dimension()) {
                let value = data.at(map.at(element.face_point(face.face, corner)))?;
                values.push((face, value));
            }
        }
    }
    Ok(values)
}
