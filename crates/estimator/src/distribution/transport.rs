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
const BANDWIDTH: f64 = 1.5;
/// The fit is centred no further out than where this many samples lie beyond.
const TAIL_SAMPLES: f64 = 4.0;

/// Beyond that, the line is taken to be wrong by this share of its rise for each further unit of the score.
const CURVATURE: f64 = 0.25;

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

/// A quantity's values are handled as `(Q − centre) / unit`, so that no square overflows or cancels.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) centre: f64,
    pub(super) unit: f64,
}

impl Frame {
    /// `None` if the values do not vary beyond rounding.
    pub(super) fn around(values: &[f64]) -> Option<Self> {
        let centre = values.iter().map(|value| value / values.len() as f64).sum::<f64>();
        let unit = values.iter().map(|value| (value - centre).abs()).fold(0.0, f64::max);
        (unit > 1e-11 * centre.abs()).then_some(Self { centre, unit })
    }

    pub(super) fn sorted(&self, values: &[f64]) -> Sorted {
        let pair = |(row, value): (usize, &f64)| ((value - self.centre) / self.unit, (row % REPLICATES) as u8);
        let mut pairs: Sorted = values.iter().enumerate().map(pair).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs
    }
}

/// Two levels' values at the same inputs, paired by rank and summed in bins.
pub(super) struct Pairing {
    count: f64,
    whole: Bins,
    /// Without each replicate in turn.
    jackknife: Vec<Bins>,
}

impl Pairing {
    pub(super) fn new(coarse: &Sorted, fine: &Sorted) -> Self {
        let without = |left_out: Option<u8>| {
            let is_kept = |pair: &&(f64, u8)| Some(pair.1) != left_out;
            let pairs = coarse.iter().filter(is_kept).zip(fine.iter().filter(is_kept));
            let count = coarse.len() - left_out.map_or(0, |_| coarse.len() / REPLICATES);
            binned(pairs.map(|(coarse, fine)| (coarse.0, fine.0 - coarse.0)), count as f64)
        };
        let jackknife = (0..REPLICATES as u8).map(|replicate| without(Some(replicate))).collect();
        Self { count: coarse.len() as f64, whole: without(None), jackknife }
    }
}

/// The change of the quantiles from one level to the next.
pub(super) struct Transport {
    pub(super) change: Grid,
    /// The part of it that makes up for the smoothing. It serves as the error that the smoothing leaves.
    pub(super) sharpening: Grid,
    /// The error that the change may have where it is extrapolated.
    pub(super) doubt: Grid,
    /// The change without each replicate in turn.
    pub(super) jackknife: Vec<Grid>,
}

impl Transport {
    /// The change to the coarse level's `quantiles`.
    pub(super) fn new(pairing: &Pairing, quantiles: &Grid) -> Self {
        let kernels = [1.0, 2.0].map(|widening| kernel(pairing.count, widening));
        let smooth = |bins: &Bins| -> (Grid, Grid) {
            let [narrow, wide] = kernels.each_ref().map(|kernel| fit(bins, kernel, quantiles));
            // The error of smoothing grows with the square of the width.
            let sharpening: Grid = std::array::from_fn(|node| (narrow[node] - wide[node]) / 3.0);
            (std::array::from_fn(|node| narrow[node] + sharpening[node]), sharpening)
        };
        let ((change, sharpening), reach) = (smooth(&pairing.whole), reach(pairing.count));
        let doubt = std::array::from_fn(|node| {
            let edge = locate(score(node).clamp(-reach, reach) + 0.5 * SPACING).0;
            CURVATURE * (score(node) - score(edge)).abs() * (change[node] - change[edge]).abs()
        });
        Self { change, sharpening, doubt, jackknife: pairing.jackknife.iter().map(|bins| smooth(bins).0).collect() }
    }
}

/// Per node, the sums of 1, x, x², d and x d over the nearest pairs of a value x and its change d.
type Bins = [[f64; 5]; NODES];

/// The pairs come in rising order of their values.
fn binned(pairs: impl Iterator<Item = (f64, f64)>, count: f64) -> Bins {
    let (mut bins, mut bin, ends) = ([[0.0; 5]; NODES], 0, &*BIN_ENDS);
    for (rank, (x, d)) in pairs.enumerate() {
        while rank as f64 + 0.5 > ends[bin] * count {
            bin += 1;
        }
        bins[bin].iter_mut().zip([1.0, x, x * x, d, x * d]).for_each(|(sum, term)| *sum += term);
    }
    bins
}

/// The largest score at which a fit is centred.
fn reach(count: f64) -> f64 {
    -normal::quantile(TAIL_SAMPLES / count)
}

/// Per node, the weights of the bins.
fn kernel(count: f64, widening: f64) -> Vec<Grid> {
    let (width, reach) = (widening * BANDWIDTH * count.powf(-0.2), reach(count));
    let weights = |centre: f64| std::array::from_fn(|bin| (-0.5 * ((score(bin) - centre) / width).powi(2)).exp());
    (0..NODES).map(|node| weights(score(node).clamp(-reach, reach))).collect()
}

fn fit(bins: &Bins, kernel: &[Grid], quantiles: &Grid) -> Grid {
    std::array::from_fn(|node| {
        let mut sums = [0.0; 5];
        for (weight, terms) in kernel[node].iter().zip(bins) {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        }
        let [_, x, square, d, product] = sums.map(|sum| sum / sums[0]);
        let variance = square - x * x;
        let slope = if variance > 1e-12 * square { (product - x * d) / variance } else { 0.0 };
        d + slope * (quantiles[node] - x)
    })
}
