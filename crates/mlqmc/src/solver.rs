//! The model that a problem states.

use std::sync::Arc;

use artifact::{Store, Stored};
use fem_q1::Diffusion;
use field_kl::Field;
use problem::{ModelKind, Problem, Quantity, Selection};
use sampler::selection::Selected;
use sampler::{Importance, Model};

use crate::error::Error;
use crate::resources::Resources;

/// A problem's levels as a [`Model`]: our finite elements, or the client of the user's own solver.
#[derive(Clone)]
pub struct Solver {
    model: Arc<dyn Model>,
    pde: Option<(Stored<Field>, Arc<Diffusion>)>,
    quantities: Vec<Quantity>,
    selection: Selection,
}

impl Solver {
    /// Expands the field and checks the problem. Levels are built when they are asked for, and kept in `store`.
    ///
    /// # Errors
    /// If the problem has no answer, if its external model cannot be reached, or if the store fails.
    pub fn new(problem: &Problem, store: &Store) -> Result<Self, Error> {
        Self::with_resources(problem, store, &Resources::new())
    }

    /// Like [`new`](Self::new), with levels that keep to these resources.
    ///
    /// # Errors
    /// Those of [`new`](Self::new).
    pub fn with_resources(problem: &Problem, store: &Store, resources: &Resources) -> Result<Self, Error> {
        match &problem.model {
            ModelKind::Pde(pde) => {
                resources.install(|| Self::with_field(problem, field_kl::stage(store, pde)?, store, resources))
            }
            ModelKind::External(external) => {
                let client = um_bridge::Client::connect(external, store)?;
                let quantities = client.named_outputs(problem)?;
                Ok(Self { model: Arc::new(client), pde: None, quantities, selection: Selection::Fixed })
            }
        }
    }

    pub(crate) fn with_field(
        problem: &Problem,
        field: Stored<Field>,
        store: &Store,
        resources: &Resources,
    ) -> Result<Self, Error> {
        let diffusion = Arc::new(Diffusion::with_resources(problem, field.clone(), store, &resources.0)?);
        let quantities = problem.quantities.clone();
        let selection = problem.mesh.selection;
        Ok(Self { model: diffusion.clone(), pde: Some((field, diffusion)), quantities, selection })
    }

    /// The levels, each on a mesh of its own.
    pub fn model(&self) -> &Arc<dyn Model> {
        &self.model
    }

    /// The levels that the estimator samples under `importance`: with per-sample selection, each picks its meshes.
    ///
    /// # Errors
    /// If the model or the store fails.
    pub fn sampled_model(&self, importance: &Importance, store: &Store) -> Result<Arc<dyn Model>, Error> {
        Ok(match self.selection {
            Selection::Fixed => self.model.clone(),
            Selection::PerSample => Arc::new(Selected::new(self.model.clone(), importance, store)?),
        })
    }

    /// The model's outputs, in order.
    pub fn quantities(&self) -> &[Quantity] {
        &self.quantities
    }

    /// The finite-element model, unless the model is external.
    pub fn diffusion(&self) -> Option<&Arc<Diffusion>> {
        self.pde.as_ref().map(|(_, diffusion)| diffusion)
    }

    /// The random field, unless the model is external.
    pub fn field(&self) -> Option<&Stored<Field>> {
        self.pde.as_ref().map(|(field, _)| field)
    }
}
