//! Drawing a field at the points of one level.

mod draw;
mod group;
mod interpolation;
mod patch;
mod separable;
mod sites;
mod splines;
mod structure;
mod tiling;

pub use self::draw::{Reader, Sample};
pub use self::group::Group;
