//! From a problem to its terms.

use std::sync::Arc;

use artifact::Parameter;
use mesh_adapt::coarse::{CoarseMesh, Locator};
use problem::{Boundary, Condition, Fault, FieldSpec, Pde, SpatialData, Zone, ZonedData};

use super::conduction::Conduction;
use super::dirichlet::Dirichlet;
use super::inflow::{BoundaryInflow, Inflow};
use super::source::Source;
use super::term::{ByEntry, Term};
use super::wells::Wells;

pub(crate) struct Terms {
    /// In the order in which they are summed.
    pub(crate) all: Vec<Arc<dyn Term>>,
    /// One of them, which also says what the field is added to.
    pub(crate) conduction: Arc<Conduction>,
    /// One of them, which also shapes the space.
    pub(crate) dirichlet: Arc<Dirichlet>,
}

impl Terms {
    /// The patterns here name every field of the problem. A new one does not compile until it is given to a term.
    pub(crate) fn new(pde: &Pde, coarse: &CoarseMesh, locator: &Locator) -> Result<Self, Fault> {
        // The domain, and where zones and conditions lie, arrive with the coarse mesh. The field has a key of its own.
        let &Pde { dimension, domain: _, ref source, ref wells, ref zones, ref boundaries, ref field } = pde;
        let FieldSpec { mean, random } = field;
        // `ZonedData` reads each zone's mean and source, and its covariance is part of the field.
        zones.iter().for_each(|Zone { shape: _, mean: _, source: _, covariance: _ }| ());

        let mut values = Vec::new();
        let mut inflows = Vec::new();
        for (entry, Boundary { on: _, condition }) in boundaries.iter().enumerate() {
            let data = |expr, name: &str| SpatialData::new(expr, format!("boundary[{entry}].{name}"), dimension);
            let (value, inflow) = match condition {
                Condition::Dirichlet(value) => (Some(data(value, "dirichlet")), None),
                Condition::Neumann(inflow) => (None, Some(Inflow::Neumann(data(inflow, "neumann")))),
                Condition::Robin { conductance, value } => {
                    let conductance = data(conductance, "robin.conductance");
                    (None, Some(Inflow::Robin { conductance, value: data(value, "robin.value") }))
                }
            };
            values.push(value);
            inflows.push(inflow);
        }
        let zones = Parameter::new("zones", zones);
        let conditions = Parameter::new("boundary conditions", boundaries);
        let mode = |(index, mode)| SpatialData::new(mode, format!("field.modes[{index}]"), dimension);

        let of_zones = pde.zones.iter().filter_map(|zone| Some(zone.covariance.as_ref()?.nugget));
        let nuggets: Vec<f64> = std::iter::once(random.nugget).chain(of_zones).collect();
        let nugget = (random.nugget > 0.0).then(|| Parameter::new("field.nugget", &random.nugget));
        let conduction = Arc::new(Conduction {
            units: field_lattice::zoning(pde).on_cells(coarse.cells.len(), |zone| coarse.cells_of_zone(zone)),
            // Landau and Matheron's effective conductivity of an isotropic medium.
            nugget_shifts: nuggets.iter().map(|nugget| nugget * (0.5 - 1.0 / dimension as f64)).collect(),
            mean: coarse.on_cells(ZonedData::mean(pde)),
            modes: random.modes.iter().enumerate().map(mode).collect(),
            parameters: [Parameter::new("field.mean", mean), zones.clone()].into_iter().chain(nugget).collect(),
        });
        let source = Source {
            density: coarse.on_cells(ZonedData::source(pde)),
            parameters: vec![Parameter::new("equation.source", source), zones],
        };
        let dirichlet = Arc::new(Dirichlet::new(ByEntry(values), coarse, conditions.clone()));
        let has_dirichlet_face = coarse.boundary.iter().any(|face| dirichlet.on(face).is_some());
        let all: Vec<Arc<dyn Term>> = vec![
            conduction.clone(),
            Arc::new(source),
            Arc::new(Wells::new(wells, locator, dimension)?),
            dirichlet.clone(),
            Arc::new(BoundaryInflow::new(ByEntry(inflows), coarse, has_dirichlet_face, conditions)),
        ];
        Ok(Self { all, conduction, dirichlet })
    }
}
