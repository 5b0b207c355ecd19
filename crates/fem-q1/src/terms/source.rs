//! `∫ f v`.

use artifact::Parameter;
use fem::{DofMap, Form, Integrand, Integrator, Stiffness};
use mesh_adapt::Mesh;
use problem::{Fault, Window, ZonedData};

use super::scaling::Scaling;
use super::term::{Functionals, Term};
use crate::datum::Datum;
use crate::places::Vertex;

pub(super) struct Source {
    pub(super) density: ZonedData,
    pub(super) parameters: Vec<Parameter>,
}

impl Term for Source {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.clone()
    }

    fn scaling(&self) -> Scaling {
        Scaling { matrix: None, load: (!self.density.vanishes()).then_some(0) }
    }

    fn form(&self, _: &Integrator, _: &Stiffness) -> Result<Option<Form>, Fault> {
        Ok(None)
    }

    fn add_loads(&self, on: &Integrator, dofs: &DofMap, _: Datum, to: &mut Functionals) -> Result<(), Fault> {
        let steps = self.density.steps();
        for cell in 0..on.cells.count() {
            let root = on.cells.root(cell);
            let constant = self.density.constant_in(root);
            if constant != Some(0.0) {
                let value = |at| self.density.at(root, at);
                let enclose = |window: Window| self.density.enclose(root, window);
                to.load.add(dofs, cell, &on.moments(&Integrand::new(constant, &value, steps, &enclose), cell, None)?);
            }
        }
        Ok(())
    }

    fn refuse_poles(&self, _: &Mesh, vertices: &[Vertex]) -> Result<(), Fault> {
        vertices.iter().try_for_each(|&Vertex { root, at }| self.density.piece_at(root, at).refuse_pole(at))
    }
}
