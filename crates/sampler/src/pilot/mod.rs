//! Pilots choose the change of measure on a coarse level, from points that no estimate uses.

mod ascent;
mod cover;
mod parts;
pub(crate) mod samples;
mod scale;
mod shift;
mod slopes;
mod trial;
mod widening;

use self::samples::Pilot;
use crate::error::Error;
use crate::importance::{Importance, ImportanceKind};

/// The change of measure of this kind that the pilot's samples favour.
pub(crate) fn choose(pilot: &Pilot, kind: ImportanceKind) -> Result<Importance, Error> {
    match kind {
        ImportanceKind::Shift => shift::choose(pilot),
        ImportanceKind::Scale => scale::choose(pilot),
        ImportanceKind::None => Ok(Importance::None),
    }
}
