//! How the quantiles of a quantity move from one level to the next.
//!
//! Sorting both levels' values at the same inputs pairs quantile with quantile. The differences of those pairs are
//! smoothed by a local linear fit against the coarse value, which is exact where one level shifts or scales the other,
//! and reaches into tails that a few samples never see.

use sampler::normal;

use super::grid::{BIN_ENDS, Grid, NODES, SPACING, locate, score};
use super::sorted::{REPLICATES, Sorted};

/// The smoothing's bandwidth in normal scores is this times `samples^BANDWIDTH_POWER`, as in Silverman's rule.
const BANDWIDTH: f64 = 1.5;
const BANDWIDTH_POWER: f64 = -0.2;
/// The fit is centred no further out than where this many samples lie beyond.
const TAIL_SAMPLES: f64 = 4.0;
/// Beyond the last centre, the line is taken to be wrong by this share of its rise for each further unit of the score.
const CURVATURE: f64 = 0.25;
/// Values whose variance is below this share of their mean square give no slope.
const LEAST_VARIANCE: f64 = 1e-12;

/// Two levels' values at the same inputs, paired by rank and summed in bins.
pub(super) struct Pairing {
    count: f64,
    whole: Bins,
    /// The bins without each replicate in turn.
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
    /// The part of `change` that makes up for the smoothing, by Richardson extrapolation in the bandwidth. It serves as
    /// the error that the smoothing leaves.
    pub(super) correction: Grid,
    /// The error that the change may have where it is extrapolated.
    pub(super) extrapolation_error: Grid,
    /// The change without each replicate in turn.
    pub(super) jackknife: Vec<Grid>,
}

impl Transport {
    /// The change to the coarse level's `quantiles`.
    pub(super) fn new(pairing: &Pairing, quantiles: &Grid) -> Self {
        let smoothings = [1.0, 2.0].map(|widening| smoothing(pairing.count, widening));
        let smooth = |bins: &Bins| -> (Grid, Grid) {
            let [narrow, wide] = smoothings.each_ref().map(|smoothing| fit(bins, smoothing, quantiles));
            // The error of smoothing grows with the square of the width.
            let correction: Grid = std::array::from_fn(|node| (narrow[node] - wide[node]) / 3.0);
            (std::array::from_fn(|node| narrow[node] + correction[node]), correction)
        };
        let (change, correction) = smooth(&pairing.whole);
        let reach = reach(pairing.count);
        let extrapolation_error = std::array::from_fn(|node| {
            let edge = locate(score(node).clamp(-reach, reach) + 0.5 * SPACING).0;
            CURVATURE * (score(node) - score(edge)).abs() * (change[node] - change[edge]).abs()
        });
        Self {
            change,
            correction,
            extrapolation_error,
            jackknife: pairing.jackknife.iter().map(|bins| smooth(bins).0).collect(),
        }
    }
}

/// Per node, the sums of 1, x, x², d and x d over the nearest pairs of a value x and its change d.
type Bins = [[f64; 5]; NODES];

/// Sums `count` pairs of a value and its change, which come in rising order of their values.
fn binned(pairs: impl Iterator<Item = (f64, f64)>, count: f64) -> Bins {
    let mut bins = [[0.0; 5]; NODES];
    let mut bin = 0;
    let ends = &*BIN_ENDS;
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

/// Per node, the Gaussian weights of the bins, at `widening` times the bandwidth.
fn smoothing(count: f64, widening: f64) -> Vec<Grid> {
    let width = widening * BANDWIDTH * count.powf(BANDWIDTH_POWER);
    let reach = reach(count);
    let weights = |centre: f64| std::array::from_fn(|bin| (-0.5 * ((score(bin) - centre) / width).powi(2)).exp());
    (0..NODES).map(|node| weights(score(node).clamp(-reach, reach))).collect()
}

/// The local linear fit of the change against the coarse value, evaluated at each node's quantile.
fn fit(bins: &Bins, smoothing: &[Grid], quantiles: &Grid) -> Grid {
    std::array::from_fn(|node| {
        let mut sums = [0.0; 5];
        for (weight, terms) in smoothing[node].iter().zip(bins) {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        }
        let [_, x, square, d, product] = sums.map(|sum| sum / sums[0]);
        let variance = square - x * x;
        let slope = if variance > LEAST_VARIANCE * square { (product - x * d) / variance } else { 0.0 };
        d + slope * (quantiles[node] - x)
    })
}
