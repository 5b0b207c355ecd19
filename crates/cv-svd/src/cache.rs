//! The interfaces through which expensive results are kept. Each method calls `compute` only if its result is missing.

use sampler::{Error, Importance, Level, Model, PointKind, Projection};

use crate::pilot::Candidate;
use crate::smolyak::ShellSums;

/// Keeps the sums over the shells of sparse grids. [`artifact::Store`] implements it.
pub trait ShellCache: Send + Sync {
    /// The sums of `level` over one shell of the sparse grid in the projection's directions.
    fn shell(
        &self,
        level: &dyn Level,
        projection: &Projection,
        shell: usize,
        compute: &dyn Fn() -> Result<ShellSums, Error>,
    ) -> Result<ShellSums, Error>;
}

/// Keeps all that the choice of the control and of the first level computes.
pub(crate) trait Cache: ShellCache + Clone + 'static {
    /// The first `rank` right singular vectors of a level's field matrix, or `None` if the model has no such matrix.
    fn singular_vectors(
        &self,
        level: &dyn Level,
        rank: usize,
        compute: impl FnOnce() -> Result<Option<Vec<Vec<f64>>>, Error>,
    ) -> Result<Option<Vec<Vec<f64>>>, Error>;

    /// The second candidate's work factors over the first's, for each quantity that varies.
    fn work_ratios(
        &self,
        model: &dyn Model,
        candidates: [Candidate; 2],
        importance: &Importance,
        points: PointKind,
        compute: impl FnOnce() -> Result<Vec<f64>, Error>,
    ) -> Result<Vec<f64>, Error>;

    /// The model's importance sampling by scaling, with the same relative tolerance for all quantities.
    fn scaling(&self, model: &dyn Model) -> Result<Importance, Error>;
}
