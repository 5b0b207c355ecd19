//! One error for all stages, which knows whether the input is at fault.

use problem::{Fault, ProblemFile};
use sampler::ModelError;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why there is no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault of a problem file or its data, with its line.
    #[error("{}", .0.to_string().trim_start_matches("error: "))]
    Problem(problem::Error),
    /// A fault of a problem that has not been [`explained`](Self::explained) by its file.
    #[error("{}\nhelp: {}", .0.message, .0.help)]
    Fault(Fault),
    /// Any other fault of the input.
    #[error("{0}")]
    Input(String),
    /// The store failed.
    #[error(transparent)]
    Store(#[from] artifact::Error),
    /// The [`Observer`](crate::Observer) cancelled. The samples finished by then are in the store.
    #[error("the run was interrupted")]
    Interrupted,
    /// `max_seconds` ran out before there was any estimate. What was finished by then is in the store.
    #[error("the time ran out before there was an estimate\nhelp: raise estimator.max_seconds")]
    OutOfTime,
    /// Anything else.
    #[error(transparent)]
    Failed(Cause),
}

impl Error {
    /// A fault of the input.
    pub fn input(message: impl ToString) -> Self {
        Self::Input(message.to_string())
    }

    /// Any other failure, from an error or a message.
    pub fn failed(cause: impl Into<Cause>) -> Self {
        cause.into().downcast().map_or_else(Self::Failed, |error| Self::Store(*error))
    }

    /// Shows a [`Fault`](Self::Fault) at its line of `file`.
    #[must_use]
    pub fn explained(self, file: &ProblemFile) -> Self {
        match self {
            Self::Fault(fault) => Self::Problem(file.explain(&fault)),
            other => other,
        }
    }

    /// Whether the input is at fault, so that trying again will not help.
    pub fn is_input(&self) -> bool {
        matches!(self, Self::Problem(_) | Self::Fault(_) | Self::Input(_) | Self::Store(artifact::Error::BadArchive(_)))
    }
}

impl From<problem::Error> for Error {
    fn from(error: problem::Error) -> Self {
        Self::Problem(error)
    }
}

impl From<resources::OutOfTime> for Error {
    fn from(_: resources::OutOfTime) -> Self {
        Self::OutOfTime
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<field_kl::Error> for Error {
    fn from(error: field_kl::Error) -> Self {
        match error {
            field_kl::Error::Fault(fault) => Self::Fault(fault),
            field_kl::Error::Store(error) => Self::Store(error),
        }
    }
}

impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        match error {
            ModelError::Input(cause) => cause.downcast().map_or_else(Self::input, |fault| Self::Fault(*fault)),
            ModelError::Failed(cause) => Self::failed(cause),
            ModelError::OutOfTime => Self::OutOfTime,
            other => Self::failed(other),
        }
    }
}

impl From<sampler::Error> for Error {
    fn from(error: sampler::Error) -> Self {
        use sampler::Error::{Interrupted, Model, NoSuchLevel, NotFinite, Setting, Store};
        match error {
            Model(error) => error.into(),
            Store(error) => Self::Store(error),
            Interrupted => Self::Interrupted,
            NotFinite { .. } | NoSuchLevel(_) | Setting(_) => Self::input(error),
            other => Self::failed(other),
        }
    }
}
