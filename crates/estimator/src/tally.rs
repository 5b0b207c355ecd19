//! Running sums of one quantity in one term, and the error of their mean.

use sampler::{Block, PointKind, Points};

use crate::allocation::variance_share;

/// Each replicate is summed in up to this many equal parts. Every part is a scrambled net of its own.
const PARTS: usize = 8;

/// What the samples say, as of the last whole doubling.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    /// Per replicate.
    pub(crate) points: u64,
    pub(crate) mean: f64,
    /// Of one sample.
    pub(crate) deviation: f64,
    pub(crate) standard_error: f64,
    /// The degrees of freedom behind `standard_error`.
    pub(crate) freedom: f64,
}

/// Sums `x = w (Δ − centre) − pivot` in the order of the samples, as multiples of `unit`.
pub(crate) struct Tally {
    points: Points,
    quantity: usize,
    weight_controls: bool,
    /// Zero, unless the weight is a control variate.
    centre: f64,
    /// The first block's mean, so that no sum of squares cancels.
    pivot: f64,
    /// The size of the first values, so that no square overflows.
    unit: f64,
    /// Part by part, one per replicate.
    sums: Vec<f64>,
    squares: f64,
    part_length: u64,
    pub(crate) moments: Moments,
    /// Roughly `E|Q|` on the fine level.
    pub(crate) size: f64,
}

impl Tally {
    pub(crate) fn new(points: Points, quantity: usize, weight_controls: bool) -> Self {
        Self {
            points,
            quantity,
            weight_controls,
            centre: 0.0,
            pivot: 0.0,
            unit: 0.0,
            sums: vec![0.0; PARTS * points.replicates],
            squares: 0.0,
            part_length: 1,
            moments: Moments::default(),
            size: 0.0,
        }
    }

    /// Adds the block that follows the last one.
    pub(crate) fn add(&mut self, block: &Block) {
        if block.first == 0 {
            self.start(block);
        }
        let (quantity, centre, pivot) = (self.quantity, self.centre, self.pivot);
        let value = |row: usize| block.weights[row] * (block.difference(quantity, row) - centre) - pivot;
        if self.unit == 0.0 {
            self.unit = (0..block.size()).map(|row| value(row).abs()).fold(0.0, f64::max);
        }
        let (replicates, unit) = (self.points.replicates, self.unit.max(f64::MIN_POSITIVE));
        let (mut point, mut replicate) = (block.first / replicates as u64, (block.first % replicates as u64) as usize);
        for row in 0..block.size() {
            let x = value(row) / unit;
            self.sums[(point >> self.part_length.ilog2()) as usize * replicates + replicate] += x;
            self.squares += x * x;
            replicate += 1;
            if replicate == replicates {
                (point, replicate) = (point + 1, 0);
                if point.is_power_of_two() {
                    self.close(point, unit);
                }
            }
        }
    }

    fn start(&mut self, block: &Block) {
        let count = block.size() as f64;
        let average = |value: &dyn Fn(usize) -> f64| {
            (0..block.size()).map(|row| block.weights[row] * value(row) / count).sum::<f64>()
        };
        let difference = |row| block.difference(self.quantity, row);
        if self.weight_controls {
            self.centre = average(&difference) / average(&|_| 1.0);
        }
        self.pivot = average(&|row| difference(row) - self.centre);
        self.size = average(&|row| block.fine[self.quantity][row].abs());
    }

    /// Takes stock after `points` points per replicate, and makes room for as many again.
    fn close(&mut self, points: u64, unit: f64) {
        let Points { kind, replicates, .. } = self.points;
        let samples = points as f64 * replicates as f64;
        let mean = self.sums.iter().sum::<f64>() / samples;
        let variance = (self.squares - samples * mean * mean).max(0.0) / (samples - 1.0).max(1.0);
        let (variance_of_mean, freedom) = match kind {
            PointKind::Random => (variance / samples, samples - 1.0),
            _ => (self.replicate_variance(points, mean) / replicates as f64, replicates as f64 - 1.0),
        };
        self.moments = Moments {
            points,
            mean: self.centre + self.pivot + unit * mean,
            deviation: self.unit * variance.sqrt(),
            standard_error: self.unit * variance_of_mean.sqrt(),
            freedom: freedom.max(1.0),
        };
        if points == PARTS as u64 * self.part_length {
            self.sums = joined(&self.sums, replicates);
            self.sums.resize(PARTS * replicates, 0.0);
            self.part_length *= 2;
        }
    }

    /// The variance of one replicate's mean.
    ///
    /// The scatter of a few replicates is often too low by chance, and a loop that stops at the first low value would
    /// pick those out. Their halves, quarters and eighths are more in number, and each gives a lower bound: its own
    /// variance, lowered as fast as theory allows.
    fn replicate_variance(&self, points: u64, mean: f64) -> f64 {
        let replicates = self.points.replicates;
        let mut length = self.part_length;
        let mut sums = self.sums[..(points / length) as usize * replicates].to_vec();
        let mut largest: f64 = 0.0;
        while length <= points {
            let scatter: f64 = sums.iter().map(|sum| (sum / length as f64 - mean).powi(2)).sum();
            let share = variance_share(self.points.kind, length, points);
            largest = largest.max(share * scatter / (sums.len() - 1).max(1) as f64);
            (sums, length) = (joined(&sums, replicates), 2 * length);
        }
        largest
    }
}

/// The sums over pairs of parts.
fn joined(sums: &[f64], replicates: usize) -> Vec<f64> {
    let pairs = sums.chunks_exact(2 * replicates);
    pairs
        .flat_map(|pair| (0..replicates).map(move |replicate| pair[replicate] + pair[replicates + replicate]))
        .collect()
}
