//! Rules for every caller of a model: levels must exist, batches fill the lanes, and values are finite.

use std::sync::Arc;

use crate::error::Error;
use crate::model::{Level, Model};

/// The time that one unit of [`Level::cost`] stands for.
pub const SECONDS_PER_WORK: f64 = 1e-9;
/// Levels evaluate this many samples at once.
pub const LANES: usize = 8;
/// A thread takes about this much work at a time: enough to hide the queue, and little enough that threads finish
/// together.
pub const TASK_WORK: f64 = 2e5;
/// A task's inputs are at most this many numbers, so that they stay in the cache.
const TASK_INPUTS: usize = 1 << 14;

/// Level `index` of the model, which must exist.
pub fn level_of(model: &dyn Model, index: usize) -> Result<Arc<dyn Level>, Error> {
    model.level(index)?.ok_or(Error::NoSuchLevel(index))
}

/// The number of samples in a task, a multiple of the lanes.
pub(crate) fn batch_size(cost: f64, dimension: usize) -> usize {
    let most = ((TASK_WORK / cost) as usize).min(TASK_INPUTS / dimension.max(1));
    (most / LANES).max(1) * LANES
}

/// Refuses an infinity or a NaN among the rows of `quantities` values that `level` gave.
pub fn check_finite(level: usize, quantities: usize, values: &[f64]) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(Error::NotFinite { level, quantity: at % quantities, value: values[at] }),
        None => Ok(()),
    }
}
