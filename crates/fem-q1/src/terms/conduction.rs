//! `∫ a ∇u · ∇v`.

use artifact::Parameter;
use fem::{DofMap, Form, Integrator, Stiffness};
use mesh_adapt::Mesh;
use problem::{Fault, SpatialData, ZonedData};

use super::scaling::Scaling;
use super::term::{Functionals, Term};
use crate::datum::Datum;
use crate::places::Vertex;

pub(crate) struct Conduction {
    /// The mean of `log a`, before conditioning.
    pub(crate) mean: ZonedData,
    /// The user's own modes of `log a`. They are only checked here; the field evaluates them and holds their key.
    pub(super) modes: Vec<SpatialData>,
    pub(super) parameters: Vec<Parameter>,
}

impl Conduction {
    /// The form that the matrix, the residual and every flux are taken from.
    pub(crate) fn stiffness(&self) -> Stiffness {
        Stiffness
    }
}

impl Term for Conduction {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.clone()
    }

    fn scaling(&self) -> Scaling {
        Scaling { matrix: Some(1), load: None }
    }

    fn form(&self, _: &Integrator) -> Result<Option<Form>, Fault> {
        Ok(Some(Form::Stiffness(self.stiffness())))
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
