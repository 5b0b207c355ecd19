//! The values that the views take from a run.

use estimator::{Estimate, Method};
use fem_q1::{Diffusion, Field};
use problem::ProblemFile;

/// All that the report is drawn from.
pub(crate) struct Finished<'a> {
    pub(crate) file: &'a ProblemFile,
    /// The random field, unless the model is external.
    pub(crate) field: Option<&'a Field>,
    /// The discretised equation, unless the model is external.
    pub(crate) diffusion: Option<&'a Diffusion>,
    pub(crate) method: &'a Method,
    pub(crate) estimate: &'a Estimate,
    pub(crate) warnings: &'a [String],
}
