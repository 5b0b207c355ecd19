//! The whole of a problem.

use serde::Serialize;

use super::external::External;
use super::pde::Pde;
use super::quantity::{Goal, Quantity};
use super::settings::{EstimatorSettings, MeshSettings};

/// Everything that a problem file states.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Problem {
    /// What is sampled.
    pub model: ModelKind,
    /// The quantities of interest: at least one for a PDE, and none for an external model whose outputs the file does
    /// not name.
    pub quantities: Vec<Quantity>,
    /// The `[mesh]` table.
    pub mesh: MeshSettings,
    /// The `[estimator]` table.
    pub estimator: EstimatorSettings,
}

impl Problem {
    /// The PDE, unless the model is external.
    pub fn pde(&self) -> Option<&Pde> {
        match &self.model {
            ModelKind::Pde(pde) => Some(pde),
            ModelKind::External(_) => None,
        }
    }

    /// The goal of each quantity of a PDE, in order.
    pub fn goals(&self) -> Vec<Goal> {
        self.quantities.iter().filter_map(|quantity| quantity.goal.clone()).collect()
    }
}

/// The source of samples.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[allow(clippy::large_enum_variant, reason = "a run holds one of these")]
pub enum ModelKind {
    /// Our own solver.
    Pde(Pde),
    /// The user's solver, behind UM-Bridge.
    External(External),
}
