//! The grid of normal scores on which quantile functions are kept.

use std::sync::LazyLock;

use sampler::normal;

/// The nodes are the normal scores from −4.5 to 4.5, in steps of `SPACING`.
pub(super) const NODES: usize = 37;
pub(super) const SPACING: f64 = 0.25;

/// A function of the normal score, by its values at the nodes.
pub(super) type Grid = [f64; NODES];

/// The probability up to halfway to the next node.
pub(super) static BIN_ENDS: LazyLock<Grid> = LazyLock::new(|| {
    std::array::from_fn(|node| if node + 1 == NODES { 1.0 } else { normal::cdf(score(node) + 0.5 * SPACING) })
});

/// The normal score of a node.
pub(super) fn score(node: usize) -> f64 {
    (node as f64 - (NODES / 2) as f64) * SPACING
}

/// The probability that is nearest to a node.
pub(super) fn mass(node: usize) -> f64 {
    BIN_ENDS[node] - node.checked_sub(1).map_or(0.0, |before| BIN_ENDS[before])
}

/// The node below a score, and the share of the next one in a linear interpolation.
pub(super) fn locate(score: f64) -> (usize, f64) {
    let position = (score / SPACING + (NODES / 2) as f64).clamp(0.0, (NODES - 1) as f64);
    let node = (position as usize).min(NODES - 2);
    (node, position - node as f64)
}
