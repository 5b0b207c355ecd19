//! Running sums of one quantity in one term, and the error of their mean.

use sampler::{Block, PointKind, Points, sums};

use crate::allocation::variance_share;
use crate::tail::Tail;

/// Each replicate is summed in up to this many equal parts. Every part is a scrambled net of its own.
const PARTS: usize = 16;
/// The best rate λ in `variance ∝ N^−λ`, which holds until a rate has been measured.
const BEST_RATE: f64 = 2.0;

/// What the samples say, as of the last whole doubling.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    /// The number of points per replicate.
    pub(crate) points: u64,
    pub(crate) mean: f64,
    /// The standard deviation of one sample.
    pub(crate) deviation: f64,
    pub(crate) standard_error: f64,
    /// The lower bound on `standard_error` that the heaviness of the tail sets.
    pub(crate) tail_error: f64,
    /// How far the samples reach from the mean of the first block, apart from a few outliers.
    pub(crate) reach: f64,
    /// The degrees of freedom behind `standard_error`.
    pub(crate) degrees_of_freedom: f64,
}

/// A term's place in the sum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    First,
    FirstWithWeightControl,
    Difference,
    /// Any term less its polynomial control. A tally in another role keeps the sizes of the same samples.
    Residual,
}

/// Sums `x = w (Δ − centre) − control − pivot` in the order of the samples, as multiples of `unit`.
pub(crate) struct Tally {
    points: Points,
    quantity: usize,
    role: Role,
    /// Zero, unless the weight is a control variate.
    centre: f64,
    /// The first block's mean, so that no sum of squares cancels.
    pivot: f64,
    /// The size of the first values, so that no square overflows.
    unit: f64,
    /// The sums of `x`: part by part, and within a part one per replicate.
    sums: Vec<f64>,
    /// The sum of `x²`.
    squares: f64,
    tail: Tail,
    /// The points per replicate in one part.
    part_length: u64,
    pub(crate) moments: Moments,
    /// The sums of the powers 0, 1 and 2 of `w |Q| / size_unit`. For a difference, `Q` is that difference.
    sizes: [f64; 3],
    size_unit: f64,
}

impl Tally {
    pub(crate) fn new(points: Points, quantity: usize, role: Role) -> Self {
        Self {
            points,
            quantity,
            role,
            centre: 0.0,
            pivot: 0.0,
            unit: 0.0,
            sums: vec![0.0; PARTS * points.replicates],
            squares: 0.0,
            tail: Tail::default(),
            part_length: 1,
            moments: Moments::default(),
            sizes: [0.0; 3],
            size_unit: 0.0,
        }
    }

    /// Adds the block that follows the last one.
    pub(crate) fn add(&mut self, block: &Block) {
        if block.first == 0 {
            self.start(block);
        }
        if self.role != Role::Residual {
            self.add_sizes(block);
        }
        let quantity = self.quantity;
        let centre = self.centre;
        let pivot = self.pivot;
        let control = self.control(block);
        let value = |row: usize| {
            let control = control.map_or(0.0, |column| column[row]);
            block.weights[row] * (block.difference(quantity, row) - centre) - control - pivot
        };
        if self.unit == 0.0 {
            self.unit = (0..block.size()).map(|row| value(row).abs()).fold(0.0, f64::max);
        }
        let replicates = self.points.replicates;
        let unit = self.unit.max(f64::MIN_POSITIVE);
        let mut point = block.first / replicates as u64;
        let mut replicate = (block.first % replicates as u64) as usize;
        for row in 0..block.size() {
            let x = value(row) / unit;
            self.sums[(point >> self.part_length.ilog2()) as usize * replicates + replicate] += x;
            self.squares += x * x;
            self.tail.add(x);
            replicate += 1;
            if replicate == replicates {
                point += 1;
                replicate = 0;
                if point.is_power_of_two() {
                    self.finish_doubling(point, unit);
                }
            }
        }
    }

    fn control<'a>(&self, block: &'a Block) -> Option<&'a [f64]> {
        (self.role == Role::Residual).then(|| &block.control[self.quantity][..])
    }

    fn add_sizes(&mut self, block: &Block) {
        let Self { quantity, role, .. } = *self;
        let value =
            |row| if role == Role::Difference { block.difference(quantity, row) } else { block.fine[quantity][row] };
        let sizes = (0..block.size()).map(|row| block.weights[row] * value(row).abs());
        if self.size_unit == 0.0 {
            self.size_unit = sizes.clone().fold(0.0, f64::max);
        }
        let unit = self.size_unit.max(f64::MIN_POSITIVE);
        let add = |[count, sum, squares]: [f64; 3], size: f64| [count + 1.0, sum + size, squares + size * size];
        self.sizes = sizes.map(|size| size / unit).fold(self.sizes, add);
    }

    /// Sets `centre` and `pivot` from the first block.
    fn start(&mut self, block: &Block) {
        let count = block.size() as f64;
        let average = |value: &dyn Fn(usize) -> f64| {
            (0..block.size()).map(|row| block.weights[row] * value(row) / count).sum::<f64>()
        };
        let difference = |row| block.difference(self.quantity, row);
        if self.role == Role::FirstWithWeightControl {
            self.centre = average(&difference) / average(&|_| 1.0);
        }
        self.pivot = average(&|row| difference(row) - self.centre) - self.control(block).map_or(0.0, sums::mean);
    }

    /// Takes stock after `points` points per replicate, and makes room for as many again.
    fn finish_doubling(&mut self, points: u64, unit: f64) {
        let Points { kind, replicates, .. } = self.points;
        let samples = points as f64 * replicates as f64;
        let mean = self.sums.iter().sum::<f64>() / samples;
        let variance = (self.squares - samples * mean * mean).max(0.0) / (samples - 1.0).max(1.0);
        let (variance_of_mean, freedom) = match kind {
            PointKind::Random => (variance / samples, samples - 1.0),
            _ => (self.replicate_variance(points, mean, variance) / replicates as f64, replicates as f64 - 1.0),
        };
        let tail_error = self.unit * self.tail.error(samples);
        self.moments = Moments {
            points,
            mean: self.centre + self.pivot + unit * mean,
            deviation: self.unit * variance.sqrt(),
            standard_error: (self.unit * variance_of_mean.sqrt()).max(tail_error),
            tail_error,
            reach: self.unit * self.tail.reach(),
            degrees_of_freedom: freedom.max(1.0),
        };
        if points == PARTS as u64 * self.part_length {
            self.sums = joined(&self.sums, replicates);
            self.sums.resize(PARTS * replicates, 0.0);
            self.part_length *= 2;
        }
    }

    /// The variance of one replicate's mean, given that of one sample.
    ///
    /// The scatter of a few replicates is often too low by chance, the more so the heavier the tail, and a loop that
    /// stops at the first low value would pick those out. Their halves, quarters and so on are more in number. The
    /// variance of each is carried on at the rate at which it has fallen so far, and the largest result counts.
    fn replicate_variance(&self, points: u64, mean: f64, sample_variance: f64) -> f64 {
        let Points { kind, replicates, .. } = self.points;
        let mut length = self.part_length;
        let mut sums = self.sums[..(points / length) as usize * replicates].to_vec();
        let mut largest: f64 = 0.0;
        let mut rate = BEST_RATE;
        while length <= points {
            let scatter: f64 = sums.iter().map(|sum| (sum / length as f64 - mean).powi(2)).sum();
            let variance = scatter / (sums.len() - 1).max(1) as f64;
            if length > 1 && variance > 0.0 {
                rate = (sample_variance / variance).log(length as f64).max(1.0);
            }
            let share = (length as f64 / points as f64).powf(rate).max(variance_share(kind, length, points));
            largest = largest.max(share * variance);
            sums = joined(&sums, replicates);
            length *= 2;
        }
        largest
    }

    /// The variance of `w |Q|` over its squared mean: how much of the mean lies in rare samples.
    pub(crate) fn relative_variance(&self) -> f64 {
        let [count, sum, squares] = self.sizes;
        if sum > 0.0 && self.role != Role::FirstWithWeightControl {
            (count * squares / (sum * sum) - 1.0).max(0.0)
        } else {
            0.0
        }
    }

    /// The number of samples behind `moments`.
    pub(crate) fn samples(&self) -> f64 {
        self.moments.points as f64 * self.points.replicates as f64
    }

    /// `E|Q|`.
    pub(crate) fn size(&self) -> f64 {
        self.size_unit * (self.sizes[1] / self.sizes[0])
    }
}

/// The sums over pairs of parts.
fn joined(sums: &[f64], replicates: usize) -> Vec<f64> {
    let pairs = sums.chunks_exact(2 * replicates);
    pairs
        .flat_map(|pair| (0..replicates).map(move |replicate| pair[replicate] + pair[replicates + replicate]))
        .collect()
}
