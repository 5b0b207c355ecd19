//! The model that a problem states.

use std::sync::Arc;

use artifact::{Store, Stored};
use fem_q1::{Diffusion, Field};
use problem::{Degree, ModelKind, Problem, Quantity, Selection};
use sampler::selection::Selected;
use sampler::{Importance, Model};

use crate::error::Error;
use crate::resources::Resources;

/// A problem's levels as a [`Model`]: our finite elements, or the client of the user's own solver.
#[derive(Clone)]
pub struct Solver {
    model: Arc<dyn Model>,
    pde: Option<(Field, Arc<Diffusion>)>,
    quantities: Vec<Quantity>,
    selection: Selection,
}

impl Solver {
    /// Expands the field and checks the problem. Levels are built when they are asked for, and kept in `store`.
    ///
    /// The levels are functions of a fixed number of inputs. So a field without `terms` or `energy` is cut off at 99% of
    /// its variance, or after 500 terms. [`whole`](Self::whole) does not cut it off. And the elements
    /// have degree 1, unless `mesh.degree` is given.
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
                let field = || field_kl::stage(store, pde).map(Field::from);
                resources.install(|| Self::with_field(problem, field()?, Degree::MULTILINEAR, store, resources))
            }
            ModelKind::External(external) => {
                let client = um_bridge::Client::connect(external, store)?;
                let quantities = client.named_outputs(problem)?;
                Ok(Self { model: Arc::new(client), pde: None, quantities, selection: Selection::Fixed })
            }
        }
    }

    /// The levels that `mlqmc run` samples. Without `terms` or `energy` they have the whole field: [`Model::dimension`]
    /// counts its leading inputs, and [`Level::evaluate_with_tails`](crate::Level::evaluate_with_tails) takes the rest.
    ///
    /// # Errors
    /// Those of [`new`](Self::new).
    pub fn whole(problem: &Problem, store: &Store, resources: &Resources) -> Result<Self, Error> {
        match problem.pde() {
            Some(pde) => {
                resources.install(|| Self::with_field(problem, Field::of(store, pde)?, Degree::Auto, store, resources))
            }
            None => Self::with_resources(problem, store, resources),
        }
    }

    /// The `degree` holds unless the problem states one.
    pub(crate) fn with_field(
        problem: &Problem,
        field: Field,
        degree: Degree,
        store: &Store,
        resources: &Resources,
    ) -> Result<Self, Error> {
        let diffusion = Arc::new(Diffusion::with_degree(problem, &field, degree, store, &resources.0)?);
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

    /// The random field's modes, unless the model is external or has a whole field.
    pub fn field(&self) -> Option<&Stored<field_kl::Field>> {
        match self.any_field()? {
            Field::Modes(modes) => Some(modes),
            Field::Whole(_) => None,
        }
    }

    pub(crate) fn any_field(&self) -> Option<&Field> {
        self.pde.as_ref().map(|(field, _)| field)
    }
}
