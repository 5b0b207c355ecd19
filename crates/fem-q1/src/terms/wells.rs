//! `Σ rate · v(place)`.

use artifact::Parameter;
use fem::{DofMap, Form, Integrator, Stiffness};
use mesh_adapt::Mesh;
use mesh_adapt::coarse::Locator;
use problem::{Fault, Well};

use super::scaling::Scaling;
use super::term::{Functionals, Term};
use crate::datum::Datum;
use crate::places::{Place, Vertex};

struct PointSource {
    place: Place,
    rate: f64,
}

pub(super) struct Wells {
    sources: Vec<PointSource>,
    parameter: Parameter,
}

impl Wells {
    pub(super) fn new(wells: &[Well], locator: &Locator, dimension: usize) -> Result<Self, Fault> {
        let locate = |(index, &Well { at, rate }): (usize, &Well)| {
            Ok(PointSource { place: Place::new(locator, at, dimension, format!("well[{index}].at"))?, rate })
        };
        let sources = wells.iter().enumerate().map(locate).collect::<Result<_, Fault>>()?;
        Ok(Self { sources, parameter: Parameter::new("wells", wells) })
    }
}

impl Term for Wells {
    fn parameters(&self) -> Vec<Parameter> {
        vec![self.parameter.clone()]
    }

    fn scaling(&self) -> Scaling {
        Scaling { matrix: None, load: self.sources.iter().any(|well| well.rate != 0.0).then_some(0) }
    }

    fn form(&self, _: &Integrator, _: &Stiffness) -> Result<Option<Form>, Fault> {
        Ok(None)
    }

    fn add_loads(&self, on: &Integrator, dofs: &DofMap, _: Datum, to: &mut Functionals) -> Result<(), Fault> {
        self.sources.iter().for_each(|well| well.place.add_to(&mut to.load, on, dofs, well.rate));
        Ok(())
    }

    fn refuse_poles(&self, _: &Mesh, _: &[Vertex]) -> Result<(), Fault> {
        Ok(())
    }
}
