//! Why a study has no result.

use sampler::ModelError;

/// Why a study has no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The study does not apply to this problem, for the reason given.
    #[error("this study does not apply: {0}")]
    NotApplicable(String),
    /// The model, the sampler or the store failed.
    #[error(transparent)]
    Sampling(#[from] sampler::Error),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        Self::Sampling(error.into())
    }
}

impl From<artifact::Error> for Error {
    fn from(error: artifact::Error) -> Self {
        Self::Sampling(error.into())
    }
}

/// Refuses the study for this reason unless the condition holds.
pub(crate) fn require(condition: bool, reason: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::NotApplicable(reason.to_owned())) }
}
