//! How the quantiles of a quantity move from one level to the next.
//!
//! Sorting both levels' values at the same inputs pairs quantile with quantile. The differences of those pairs are
//! smoothed by a local linear fit against the coarse value, which is exact where one level shifts or scales the other,
//! and reaches into tails that a few samples never see.

use std::sync::LazyLock;

use sampler::normal;

use super::REPLICATES;

/// The nodes at which quantile functions are kept are the normal scores from −4.5 to 4.5 in steps of `SPACING`.
pub(super) const NODES: usize = 37;
const SPACING: f64 = 0.25;
/// The kernel's width in normal scores is this times `samples^(−1/5)`.
const BANDWIDTH: f64 = 2.0;
/// The fit is centred no further out than where this many samples lie beyond.
const TAIL_SAMPLES: f64 = 4.0;

/// A function of the normal score.
pub(super) type Grid = [f64; NODES];

/// The probability up to halfway to the next node.
static BIN_ENDS: LazyLock<Grid> = LazyLock::new(|| {
    std::array::from_fn(|node| if node + 1 == NODES { 1.0 } else { normal::cdf(score(node) + 0.5 * SPACING) })
});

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

/// Values in rising order, each with its replicate.
pub(super) type Sorted = Vec<(f64, u8)>;

pub(super) fn sorted(values: &[f64]) -> Sorted {
    let mut pairs: Sorted = values.iter().enumerate().map(|(row, &value)| (value, (row % REPLICATES) as u8)).collect();
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    pairs
}

/// The change of the quantiles from one level to the next.
pub(super) struct Transport {
    pub(super) change: Grid,
    /// The same without each replicate in turn.
    pub(super) jackknife: Vec<Grid>,
}

impl Transport {
    /// From both levels' values at the same inputs, and the coarse level's `quantiles`.
    pub(super) fn new(coarse: &Sorted, fine: &Sorted, quantiles: &Grid) -> Self {
        let without = |left_out: Option<u8>| {
            let is_kept = |pair: &&(f64, u8)| Some(pair.1) != left_out;
            let pairs = coarse.iter().filter(is_kept).zip(fine.iter().filter(is_kept));
            let count = coarse.len() - left_out.map_or(0, |_| coarse.len() / REPLICATES);
            fit(pairs.map(|(coarse, fine)| (coarse.0, fine.0 - coarse.0)), count, quantiles)
        };
        Self {
            change: without(None),
            jackknife: (0..REPLICATES as u8).map(|replicate| without(Some(replicate))).collect(),
        }
    }
}

/// Fits `count` pairs of a value and its change, in rising order of the values.
fn fit(pairs: impl Iterator<Item = (f64, f64)>, count: usize, quantiles: &Grid) -> Grid {
    // Per bin, the sums of 1, x, x², d and x d.
    let mut bins = [[0.0; 5]; NODES];
    let (mut bin, count, ends) = (0, count as f64, &*BIN_ENDS);
    for (rank, (x, d)) in pairs.enumerate() {
        while rank as f64 + 0.5 > ends[bin] * count {
            bin += 1;
        }
        bins[bin].iter_mut().zip([1.0, x, x * x, d, x * d]).for_each(|(sum, term)| *sum += term);
    }
    let (width, reach) = (BANDWIDTH * count.powf(-0.2), -normal::quantile(TAIL_SAMPLES / count));
    std::array::from_fn(|node| {
        let centre = score(node).clamp(-reach, reach);
        let mut sums = [0.0; 5];
        for (bin, terms) in bins.iter().enumerate().filter(|(_, terms)| terms[0] > 0.0) {
            let weight = (-0.5 * ((score(bin) - centre) / width).powi(2)).exp();
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        }
        let [_, x, square, d, product] = sums.map(|sum| sum / sums[0]);
        let variance = square - x * x;
        let slope = if variance > 1e-12 * square { (product - x * d) / variance } else { 0.0 };
        d + slope * (quantiles[node] - x)
    })
}
