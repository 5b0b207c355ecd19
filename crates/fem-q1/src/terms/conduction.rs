//! `∫ a ∇u · ∇v`.

use artifact::Parameter;
use fem::{DofMap, Form, Integrator, Stiffness};
use mesh_adapt::{Address, Mesh};
use problem::{Fault, SpatialData, ZonedData, Zoning};

use super::scaling::Scaling;
use super::term::{Functionals, Term};
use crate::datum::Datum;
use crate::places::Vertex;

pub(crate) struct Conduction {
    /// The mean of `log a`, before conditioning.
    pub(crate) mean: ZonedData,
    /// Which of the independent fields holds where.
    pub(crate) units: Zoning,
    /// For each of those, what its nugget adds to `log a`.
    pub(crate) nugget_shifts: Vec<f64>,
    /// The user's own modes of `log a`. They are only checked and probed; the field evaluates them and holds their key.
    pub(crate) modes: Vec<SpatialData>,
    pub(super) parameters: Vec<Parameter>,
}

impl Conduction {
    /// How many times fewer probes its expressions get, for their length.
    pub(crate) fn thinning(&self) -> f64 {
        fem::thinning(self.mean.steps() + self.modes.iter().map(SpatialData::steps).sum::<usize>())
    }

    /// The independent field, or unit, that a cell belongs to: that of its centre.
    pub(crate) fn unit_of(&self, mesh: &Mesh, address: Address) -> usize {
        self.units
            .piece_in(address.root)
            .unwrap_or_else(|| self.units.piece_at(address.root, mesh.map(address).at([0.5; 3])))
    }
}

impl Term for Conduction {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.clone()
    }

    fn scaling(&self) -> Scaling {
        Scaling { matrix: Some(1), load: None }
    }

    fn form(&self, _: &Integrator, stiffness: &Stiffness) -> Result<Option<Form>, Fault> {
        Ok(Some(Form::Stiffness(stiffness.clone())))
    }

    fn add_loads(&self, _: &Integrator, _: &DofMap, _: Datum, _: &mut Functionals) -> Result<(), Fault> {
        Ok(())
    }

    fn refuse_poles(&self, _: &Mesh, vertices: &[Vertex]) -> Result<(), Fault> {
        vertices.iter().try_for_each(|&Vertex { root, at }| {
            self.mean.piece_at(root, at).refuse_pole(at)?;
            self.modes.iter().try_for_each(|mode| mode.refuse_pole(at))
        })
    }
}
