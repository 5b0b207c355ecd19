//! Neumann and Robin faces: `∫ g v`, and `∫ conductance · (value − u) v`.

use artifact::Parameter;
use fem::{DofMap, Enclose, Form, Integrand, Integrator, LocalMatrix, Stiffness};
use mesh_adapt::Mesh;
use mesh_adapt::coarse::{BoundaryFace, CoarseMesh};
use problem::{Fault, Point, SpatialData, Window, show_point};

use super::scaling::Scaling;
use super::term::{ByEntry, Functionals, Term};
use crate::datum::Datum;
use crate::places::Vertex;

pub(super) enum Inflow {
    Neumann(SpatialData),
    Robin { conductance: SpatialData, value: SpatialData },
}

pub(super) struct BoundaryInflow {
    inflows: ByEntry<Inflow>,
    scaling: Scaling,
    dimension: usize,
    /// Without one, only a positive conductance determines `u`.
    has_dirichlet_face: bool,
    parameter: Parameter,
}

impl BoundaryInflow {
    pub(super) fn new(
        inflows: ByEntry<Inflow>,
        coarse: &CoarseMesh,
        has_dirichlet_face: bool,
        parameter: Parameter,
    ) -> Self {
        let mut scaling = Scaling { matrix: None, load: None };
        for inflow in coarse.boundary.iter().filter_map(|face| inflows.on(face)) {
            match inflow {
                Inflow::Neumann(inflow) if inflow.constant() == Some(0.0) => {}
                Inflow::Neumann(_) => scaling.load = Some(0),
                Inflow::Robin { .. } => scaling = Scaling { matrix: Some(0), load: Some(0) },
            }
        }
        Self { inflows, scaling, dimension: coarse.dimension, has_dirichlet_face, parameter }
    }

    fn conductance_at(&self, conductance: &SpatialData, at: Point) -> Result<f64, Fault> {
        let value = conductance.at(at)?;
        if value >= 0.0 {
            return Ok(value);
        }
        let message = format!("the conductance is negative at {}", show_point(at, self.dimension));
        let help = "the inflow is conductance · (value − u), with a conductance of at least 0";
        Err(Fault::new(conductance.key(), message, help))
    }
}

impl Term for BoundaryInflow {
    fn parameters(&self) -> Vec<Parameter> {
        vec![self.parameter.clone()]
    }

    fn scaling(&self) -> Scaling {
        self.scaling
    }

    fn form(&self, on: &Integrator, _: &Stiffness) -> Result<Option<Form>, Fault> {
        let mut matrices = Vec::new();
        let mut is_determined = self.has_dirichlet_face;
        let mut last = None;
        for (cell, face) in on.cells.boundary() {
            let Some(Inflow::Robin { conductance, .. }) = self.inflows.on(face) else { continue };
            let value = |at| self.conductance_at(conductance, at);
            let enclose = |window: Window| conductance.enclose(window);
            let constant = conductance.constant().filter(|&constant| constant >= 0.0);
            let integrand = Integrand::new(constant, &value, conductance.steps(), &enclose);
            let reference = on.cells.reference(cell);
            let basis = reference.basis();
            let mut entries = vec![0.0; reference.functions() * basis];
            let mut values = Vec::with_capacity(reference.functions());
            on.integrate(&integrand, cell, Some(face.face), &mut |at, weight| {
                is_determined |= weight > 0.0;
                values.clear();
                values.extend(reference.values_at(at));
                for (row, value) in entries.chunks_exact_mut(basis).zip(&values).filter(|row| *row.1 != 0.0) {
                    row.iter_mut().zip(&values).for_each(|(entry, other)| *entry += weight * value * other);
                }
            })?;
            matrices.push(LocalMatrix { cell, entries });
            last = Some(conductance);
        }
        match last {
            Some(conductance) if !is_determined => Err(Fault::new(
                conductance.key(),
                "the conductance is zero everywhere and there is no Dirichlet part, so u is not determined",
                "make it positive somewhere, or add a [[boundary]] entry with `dirichlet`",
            )),
            _ => Ok(last.map(|_| Form::Fixed(matrices))),
        }
    }

    fn add_loads(&self, on: &Integrator, dofs: &DofMap, datum: Datum, to: &mut Functionals) -> Result<(), Fault> {
        for (cell, face) in on.cells.boundary() {
            let moments =
                |constant: Option<f64>, value: &dyn Fn(Point) -> Result<f64, Fault>, steps, enclose: Enclose| {
                    on.moments(&Integrand::new(constant, value, steps, enclose), cell, Some(face.face))
                };
            // What flows in at `u = datum`, and what each further unit of `u` takes from that.
            let (inflow, per_value) = match self.inflows.on(face) {
                Some(Inflow::Neumann(inflow)) if inflow.constant() != Some(0.0) => (
                    moments(inflow.constant(), &|at| inflow.at(at), inflow.steps(), &|window| inflow.enclose(window))?,
                    None,
                ),
                Some(Inflow::Robin { conductance, value }) => {
                    let rate = |at| self.conductance_at(conductance, at);
                    let constant = conductance.constant().zip(value.constant()).map(|(c, v)| c * (v - datum.value));
                    let steps = conductance.steps() + value.steps();
                    let enclose =
                        |window: Window| conductance.enclose(window).times(value.enclose(window).plus(-datum.value));
                    let inflow =
                        moments(constant, &|at| Ok(rate(at)? * (value.at(at)? - datum.value)), steps, &enclose)?;
                    (
                        inflow,
                        Some(moments(conductance.constant(), &rate, steps, &|window| conductance.enclose(window))?),
                    )
                }
                _ => continue,
            };
            to.load.add(dofs, cell, &inflow);
            if let Some(per_value) = &per_value {
                to.load.add_error(cell, per_value.error, [datum.spread, 0.0]);
            }
            for &goal in &face.fluxes {
                let goal = &mut to.goals[goal as usize];
                goal.constant -= on.cells.reference(cell).total(&inflow.values);
                goal.add_error(cell, inflow.error, [0.0, 1.0]);
                per_value.iter().for_each(|per_value| goal.add(dofs, cell, per_value));
            }
        }
        Ok(())
    }

    fn refuse_poles(&self, first: &Mesh, _: &[Vertex]) -> Result<(), Fault> {
        for (cell, face) in first.boundary() {
            let Some(Inflow::Neumann(inflow)) = self.inflows.on(face) else { continue };
            let map = first.map(first.cells()[cell].address);
            face.corners(self.dimension).try_for_each(|corner| inflow.refuse_pole(map.corner(corner)))?;
        }
        Ok(())
    }

    fn boundary_value(&self, face: &BoundaryFace) -> Option<&SpatialData> {
        match self.inflows.on(face)? {
            Inflow::Neumann(_) => None,
            Inflow::Robin { value, .. } => Some(value),
        }
    }
}
