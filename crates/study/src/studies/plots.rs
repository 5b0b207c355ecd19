//! Axes and labels that several studies share.

use report::{Axis, Plot};
use sampler::PointKind;

/// An empty plot of something positive against the level.
pub(super) fn per_level(label: &str) -> Plot {
    Plot::new(Axis::linear("level k").integers(), Axis::log(label))
}

/// An empty plot of an estimator's variance against its number of points.
pub(super) fn against_points() -> Plot {
    Plot::new(Axis::log2("points N"), Axis::log("variance of the mean"))
}

pub(super) fn points_name(points: PointKind) -> &'static str {
    if points == PointKind::Random { "MC" } else { "QMC" }
}
