//! The artifacts of this stage, and their keys.

use std::sync::Arc;

use artifact::{Artifact, Encoded, Hash, Key, Parameter, Store, Stored, Table};
use fem_hp::{Cell, HIGHEST_DEGREE};
use lane_solve::{Arithmetic, Method};
use mesh_adapt::Address;
use problem::Fault;
use sampler::ModelError;
use serde::{Deserialize, Serialize};

use crate::density::LevelErrors;
use crate::higher::{Budget, Step, Stepper};
use crate::solver::SampleSolver;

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

artifact::record!(LevelErrors, "fem-errors", 1);

/// The size of each quantity on the first mesh.
#[derive(Serialize, Deserialize)]
struct Scales {
    scales: Vec<f64>,
}

artifact::record!(Scales, "mesh-scales", 1);

const DEPTHS: [&str; 3] = ["depth_i", "depth_j", "depth_k"];
const INDICES: [&str; 3] = ["i", "j", "k"];
const DEGREES: [&str; 3] = ["degree_i", "degree_j", "degree_k"];

impl Artifact for Step {
    const KIND: &str = "hp-mesh";
    const FORMAT: u32 = 1;

    fn encode(&self) -> artifact::Result<Encoded> {
        let cells = || self.cells.iter();
        let mut table = Table::new().with::<u32>("root", cells().map(|cell| cell.root).collect());
        for axis in 0..3 {
            table = table
                .with::<u32>(DEPTHS[axis], cells().map(|cell| cell.depth[axis].into()).collect())
                .with::<u64>(INDICES[axis], cells().map(|cell| cell.index[axis]).collect())
                .with::<u32>(DEGREES[axis], cells().map(|cell| cell.degree[axis].into()).collect());
        }
        Encoded::table(table.with_metadata(&self.summary)?)
    }

    fn decode(encoded: Encoded) -> artifact::Result<Self> {
        let mut table = encoded.into_table()?;
        let blank = |root| Cell { root, depth: [0; 3], index: [0; 3], degree: [0; 3] };
        let mut cells: Vec<Cell> = table.take::<u32>("root")?.into_iter().map(blank).collect();
        for axis in 0..3 {
            let depths = table.take::<u32>(DEPTHS[axis])?;
            let indices = table.take::<u64>(INDICES[axis])?;
            let degrees = table.take::<u32>(DEGREES[axis])?;
            for (row, cell) in cells.iter_mut().enumerate() {
                if depths[row] > Address::DEEPEST.into() || degrees[row] > HIGHEST_DEGREE.into() {
                    return Err(artifact::Error::invalid("a cell is too deep, or its degree too high"));
                }
                cell.depth[axis] = depths[row] as u8;
                cell.index[axis] = indices[row];
                cell.degree[axis] = degrees[row] as u8;
            }
        }
        Ok(Self { cells, summary: table.metadata()? })
    }
}

/// Records that a step could not be taken within a budget, so that no later run tries again.
#[derive(Serialize, Deserialize)]
struct OutOfReach {
    step: usize,
}

artifact::record!(OutOfReach, "hp-mesh-limit", 1);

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
        build: impl FnOnce() -> Result<LevelErrors, Fault>,
    ) -> Result<LevelErrors, Error> {
        let key = Key::new("fem/errors", 1).input("level", level);
        Ok(self.store.get_or_build(&key, || Ok::<_, Error>(build()?))?.value)
    }

    /// A step of a higher degree: from the store, or else built and saved there. `None` if it exceeds the budget.
    pub(crate) fn step(
        &self,
        stepper: &Stepper,
        step: usize,
        budget: Budget,
        build: impl FnOnce() -> Result<Option<Step>, Fault>,
    ) -> Result<Option<Stored<Step>>, Error> {
        let Stepper { degree, refinement, gain, weights } = stepper;
        let key = (self.equation_key("fem/hp-mesh").input("field", self.field))
            .param("mesh.degree", degree)
            .param("mesh.refinement", refinement)
            .param("mesh.ratio", gain)
            .param("ratios of the tolerances", weights)
            .param("step", &step);
        if let Some(stored) = self.store.load::<Step>(&key)? {
            return Ok(stored.value.summary.fits(budget).then_some(stored));
        }
        let limit = Key::new("fem/hp-limit", 1).param("step", &key.hash()).param("budget", &budget);
        if self.store.load::<OutOfReach>(&limit)?.is_some() {
            return Ok(None);
        }
        self.store.check_writable(&key)?;
        match build()? {
            Some(built) => Ok(Some(self.store.save(&key, built)?)),
            None => Ok(self.store.save(&limit, OutOfReach { step }).map(|_| None)?),
        }
    }

    /// Names the level on a step's mesh, whose artifact has this hash.
    pub(crate) fn higher_level(&self, step: Hash) -> Hash {
        self.equation_key("fem/hp-level").input("mesh", step).input("field", self.field).hash()
    }

    /// A key that holds the equation and the goals, but not the random part of the field.
    fn equation_key(&self, stage: &str) -> Key {
        self.parameters.iter().cloned().fold(Key::new(stage, 3).input("coarse mesh", self.coarse_mesh), Key::with)
    }

    /// A key that holds all that the error density depends on.
    fn density_key(&self, stage: &str) -> Key {
        let key = self.equation_key(stage).param("mesh.density", if self.is_sampled { "sampled" } else { "constant" });
        if self.is_sampled { key.input("field", self.field) } else { key }
    }
}
