//! What a pass over the stages gives.

use artifact::Hash;
use estimator::Estimate;
use fem_q1::Field;
use problem::Pde;
use serde::Serialize;

use crate::changes::Change;
use crate::stage::{Stage, StageRun};

/// What [`Pipeline::run`](crate::Pipeline::run) gives. It serialises as `result.json`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The estimate, if the run went that far.
    #[serde(flatten)]
    pub estimate: Option<Estimate>,
    /// The field, unless the model is external.
    pub field: Option<FieldSummary>,
    /// What the user should know before trusting the estimate.
    pub warnings: Vec<String>,
    /// The stages that ran or were cached, in order.
    pub stages: Vec<StageRun>,
    /// The samples that this run computed rather than read.
    pub solves: u64,
    /// The stage in which `max_seconds` ran out, if that left no estimate. See [`attempt`](crate::Pipeline::attempt).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unfinished: Option<Stage>,
    /// The report as one HTML document, if the run went that far.
    #[serde(skip)]
    pub report: Option<String>,
}

/// The modes of the random field. Of a whole field, they are the leading part.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FieldSummary {
    /// The number of terms.
    pub terms: usize,
    /// The share of the variance that they keep.
    pub energy: f64,
    /// The eigenvalue of each term.
    pub eigenvalues: Vec<f64>,
    /// Whether the estimate is for the whole field: neither `terms` nor `energy` cuts it off.
    pub whole: bool,
}

impl FieldSummary {
    pub(crate) fn of(field: &Field, pde: &Pde) -> Self {
        let eigenvalues = field.eigenvalues();
        Self { terms: eigenvalues.len(), energy: field.energy(), eigenvalues, whole: !pde.field.random.is_truncated() }
    }
}

/// What a store holds of a problem.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// Every stage, in order.
    pub stages: Vec<StageStatus>,
    /// The keys of the artifacts that a run would read.
    #[serde(skip)]
    pub artifacts: Vec<Hash>,
}

/// Whether a stage would run, and why.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StageStatus {
    /// The stage.
    pub name: Stage,
    /// Its key, if it is cached.
    pub key: Option<Hash>,
    /// Whether it would build nothing.
    pub cached: bool,
    /// If it is not cached: how its inputs differ from those of the most similar run in the store.
    pub changes: Vec<Change>,
}
