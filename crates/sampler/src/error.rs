//! What can go wrong while sampling.

use crate::model::ModelError;

/// Why samples could not be had.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model failed.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The store failed.
    #[error(transparent)]
    Store(#[from] artifact::Error),
    /// The model returned an infinity or a NaN. Dropping that sample would bias the mean.
    #[error(
        "quantity {} is {value} in a sample on level {level}: the model overflows or breaks down for some of its \
         random inputs, as it does when their variance is too large",
        quantity + 1
    )]
    NotFinite {
        /// The level that was evaluated.
        level: usize,
        /// The quantity's index.
        quantity: usize,
        /// The infinity or NaN.
        value: f64,
    },
    /// A level was needed that the model does not have.
    #[error("the model has no level {0}: it does not exist, or does not fit the budget")]
    NoSuchLevel(usize),
    /// A setting makes no sense.
    #[error("{0}")]
    Setting(String),
    /// The caller asked to stop. The blocks finished by then are in the store.
    #[error("sampling was interrupted")]
    Interrupted,
}
