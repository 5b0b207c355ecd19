//! The artifacts of this stage, and their keys.

use std::sync::Arc;

use artifact::{Hash, Key, Parameter, Store};
use lane_solve::{Arithmetic, Method};
use problem::Fault;
use sampler::{ErrorEstimate, ModelError};
use serde::{Deserialize, Serialize};

use crate::solver::SampleSolver;

/// The order in which released versions hashed the equation's parameters. Any others follow, in the terms' order.
const RELEASED_ORDER: [&str; 6] =
    ["equation.source", "wells", "zones", "boundary conditions", "field.mean", "quantities"];

/// Why a level could be neither loaded nor built.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error(transparent)]
    Store(#[from] artifact::Error),
}

impl From<Error> for ModelError {
    fn from(error: Error) -> Self {
        match error {
            Error::Fault(fault) => Self::input(fault),
            Error::Store(error) => Self::failed(error),
        }
    }
}

/// What a cached run needs to know of a level, so that it plans nothing.
#[derive(Serialize, Deserialize)]
struct LevelSummary {
    unknowns: usize,
    cells: usize,
    solver: String,
    cost: f64,
}

artifact::record!(LevelSummary, "fem-level", 1);

/// A level's mean errors over the fixed draws.
#[derive(Serialize, Deserialize)]
struct Errors {
    quantities: Vec<ErrorEstimate>,
}

artifact::record!(Errors, "fem-errors", 1);

/// The size of each quantity on the first mesh.
#[derive(Serialize, Deserialize)]
struct Scales {
    scales: Vec<f64>,
}

artifact::record!(Scales, "mesh-scales", 1);

/// The artifacts of one equation and one field in a store.
pub(crate) struct Artifacts {
    store: Store,
    coarse_mesh: Hash,
    field: Hash,
    parameters: Vec<Parameter>,
    /// Whether meshes follow draws of the field, and so depend on it.
    is_sampled: bool,
}

impl Artifacts {
    pub(crate) fn new(
        store: &Store,
        coarse_mesh: Hash,
        field: Hash,
        of_equation: Vec<Parameter>,
        is_sampled: bool,
    ) -> Self {
        let mut parameters = Vec::new();
        for parameter in of_equation {
            if !parameters.contains(&parameter) {
                parameters.push(parameter);
            }
        }
        let rank = |each: &Parameter| RELEASED_ORDER.iter().position(|&name| name == each.name()).unwrap_or(usize::MAX);
        parameters.sort_by_key(rank);
        Self { store: store.clone(), coarse_mesh, field, parameters, is_sampled }
    }

    /// The key of all that the indicator depends on, which has these `weights` for the goals.
    pub(crate) fn mesh_key(&self, weights: &[f64]) -> Key {
        self.density_key("mesh/level").param("ratios of the tolerances", weights)
    }

    pub(crate) fn level_key(&self, mesh: Hash, arithmetic: Arithmetic) -> Key {
        let key = self.equation_key("fem/level").input("mesh", mesh).input("field", self.field);
        key.param("double precision", &(arithmetic == Arithmetic::Double))
    }

    pub(crate) fn scales(&self, build: impl FnOnce() -> Result<Vec<f64>, Fault>) -> Result<Vec<f64>, Error> {
        let build = || Ok::<_, Error>(Scales { scales: build()? });
        Ok(self.store.get_or_build(&self.density_key("mesh/scales"), build)?.value.scales)
    }

    /// The work of one sample on the level with this key.
    pub(crate) fn cost(
        &self,
        level: &Key,
        solver: impl FnOnce() -> Result<Arc<SampleSolver>, Fault>,
    ) -> Result<f64, Error> {
        let summary = self.store.get_or_build(level, || {
            let solver = solver()?;
            let on = &solver.discretisation;
            Ok::<_, Error>(LevelSummary {
                unknowns: on.space.unknowns(),
                cells: on.mesh.cells().len(),
                solver: if on.solver.method() == Method::Multigrid { "multigrid" } else { "elimination" }.into(),
                cost: solver.work(),
            })
        })?;
        Ok(summary.value.cost)
    }

    /// The mean errors of the level whose key has this hash.
    pub(crate) fn errors(
        &self,
        level: Hash,
        build: impl FnOnce() -> Result<Vec<ErrorEstimate>, Fault>,
    ) -> Result<Vec<ErrorEstimate>, Error> {
        let key = Key::new("fem/errors", 1).input("level", level);
        Ok(self.store.get_or_build(&key, || Ok::<_, Error>(Errors { quantities: build()? }))?.value.quantities)
    }

    /// A key that holds the equation and the goals, but not the random part of the field.
    fn equation_key(&self, stage: &str) -> Key {
        self.parameters.iter().cloned().fold(Key::new(stage, 2).input("coarse mesh", self.coarse_mesh), Key::with)
    }

    /// A key that holds all that the error density depends on.
    fn density_key(&self, stage: &str) -> Key {
        let key = self.equation_key(stage).param("mesh.density", if self.is_sampled { "sampled" } else { "constant" });
        if self.is_sampled { key.input("field", self.field) } else { key }
    }
}
