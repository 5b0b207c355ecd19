//! The stage's entry points, with the store as their cache.

use artifact::Store;
use sampler::{Error, Importance, Model, Projection};

use crate::choice::{Choice, Chooser};
use crate::directions::{Directions, FieldMatrix};
use crate::settings::{ControlKind, Settings};

/// Chooses the control, and drops coarse levels for as long as that saves work for every quantity.
pub fn stage(
    store: &Store,
    model: &dyn Model,
    matrix: FieldMatrix,
    settings: &Settings,
    importance: &Importance,
) -> Result<Choice, Error> {
    Chooser::new(store, model, matrix, settings, importance).choose()
}

/// The projection of a control on one level, with `Auto` taken for `Svd`. `None` if no input would be kept.
pub fn projection(
    store: &Store,
    model: &dyn Model,
    matrix: FieldMatrix,
    kind: ControlKind,
    rank: usize,
    level: usize,
) -> Result<Option<Projection>, Error> {
    Directions { cache: store, model, matrix }.projection(kind, rank, level)
}
