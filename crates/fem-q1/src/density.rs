//! The errors of a batch of samples, and their average over fixed draws of the field.

use lane_solve::{Lanes, Simd, WithSimd, lanes_of};
use problem::Fault;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use sampler::ErrorEstimate;

use crate::error::failed_sample;
use crate::estimate::Estimator;
use crate::kernel::{Batch, Kernel};
use crate::threads::Threads;

/// Rows of `width` standard normal numbers, in antithetic pairs. They never depend on the user's seed.
pub(crate) fn fixed_draws(dimension: usize, width: usize) -> Vec<f64> {
    let pair = |pair: u64| {
        let mut random = ChaCha8Rng::seed_from_u64(pair);
        let mut normal = || sampler::normal::quantile(random.random::<f64>().max(1e-9));
        let row: Vec<f64> = (0..width).map(|_| normal()).collect();
        [row.clone(), row.iter().map(|y| -y).collect()].concat()
    };
    (0..if dimension == 2 { 8 } else { 4 }).flat_map(pair).collect()
}

/// One goal in one sample.
#[derive(Clone, Copy)]
pub(crate) struct Outcome {
    pub(crate) value: f64,
    pub(crate) error: ErrorEstimate,
}

/// One goal in some samples.
pub(crate) struct GoalErrors {
    pub(crate) outcomes: Vec<Outcome>,
    /// `|signed| + unresolved` in each cell: a row for each sample, or one row with the sum of their shares of the total.
    pub(crate) cells: Vec<f64>,
}

/// Solves at most one sample per lane and estimates the errors of the first `goals` goals.
pub(crate) struct Examine<'a> {
    pub(crate) kernel: &'a Kernel,
    pub(crate) batch: Batch<'a>,
    pub(crate) goals: usize,
    pub(crate) row_per_sample: bool,
}

impl WithSimd for Examine<'_> {
    /// The errors, and a row of all quantities for each sample.
    type Output = Result<(Vec<GoalErrors>, Vec<f64>), Fault>;

    fn with_simd<S: Simd>(self, s: S) -> Self::Output {
        let Self { kernel, batch, goals, row_per_sample } = self;
        let solution = kernel.solve(s, batch, kernel.discretisation.reduction())?;
        let value = |goal: usize, lane: usize| 0.0 - lanes_of(&solution.schur)[goal * S::F64_LANES + lane];
        let estimator = Estimator::new(s, kernel, &solution);
        let mut all = Vec::with_capacity(goals);
        for goal in 0..goals {
            let mut errors = estimator.errors(goal);
            let sums = s.kernel(
                #[inline(always)]
                || {
                    let mut sums = [s.zero(); 3];
                    for (error, &unresolved) in errors.signed.iter_mut().zip(&*errors.unresolved) {
                        let size = s.abs_f64s(*error);
                        sums = [s.add(sums[0], *error), s.add(sums[1], size), s.add(sums[2], unresolved)];
                        *error = s.add(size, unresolved);
                    }
                    sums
                },
            );
            if !lanes_of(&sums).iter().all(|sum| sum.is_finite()) {
                let logs = lanes_of(&solution.conductivity).iter().map(|a| a.ln());
                let range = [logs.clone().fold(f64::MAX, f64::min), logs.fold(f64::MIN, f64::max)];
                return Err(failed_sample(Some(lane_solve::Failure::NotFinite), range));
            }
            let outcome = |lane: usize| {
                let [signed, magnitude, unresolved] = sums.map(|sum| lanes_of(&[sum])[lane]);
                Outcome { value: value(goal, lane), error: ErrorEstimate::new(signed, magnitude, unresolved) }
            };
            let outcomes: Vec<Outcome> = (0..batch.rows).map(outcome).collect();
            let by_cell = || lanes_of(&errors.signed).chunks_exact(S::F64_LANES);
            let cells = if row_per_sample {
                (0..batch.rows).flat_map(|lane| by_cell().map(move |lanes| lanes[lane])).collect()
            } else {
                let share = |outcome: &Outcome| Some(1.0 / total(outcome.error)).filter(|share| share.is_finite());
                let shares: Vec<f64> = outcomes.iter().map(|outcome| share(outcome).unwrap_or(0.0)).collect();
                by_cell().map(|lanes| lanes.iter().zip(&shares).map(|(error, share)| error * share).sum()).collect()
            };
            all.push(GoalErrors { outcomes, cells });
        }
        let row = |lane: usize| (0..kernel.quantities()).map(move |goal| (goal, lane));
        Ok((all, (0..batch.rows).flat_map(row).map(|(goal, lane)| value(goal, lane)).collect()))
    }
}

fn total(error: ErrorEstimate) -> f64 {
    error.magnitude + error.unresolved
}

/// Means over the samples of a batch, for one goal.
pub(crate) struct Density {
    pub(crate) value: f64,
    /// The mean of the value's magnitude.
    pub(crate) size: f64,
    pub(crate) error: ErrorEstimate,
    /// The mean share of each cell in a sample's error, times the mean error. A mean of the errors themselves would be
    /// ruled by the one or two largest samples.
    pub(crate) cells: Vec<f64>,
}

/// The density of each goal.
pub(crate) fn densities(kernel: &Kernel, batch: Batch, threads: Threads) -> Result<Vec<Density>, Fault> {
    let (set, goals) = (kernel.set_for_errors(batch), kernel.quantities());
    let examine = |batch| set.run(Examine { kernel, batch, goals, row_per_sample: false });
    let parts = threads.map(batch.chunks(set.lanes()).collect(), examine).into_iter().collect::<Result<Vec<_>, _>>()?;
    let density = |goal: usize| {
        let parts = || parts.iter().map(|part| &part.0[goal]);
        let mean =
            |of: fn(&Outcome) -> f64| parts().flat_map(|part| &part.outcomes).map(of).sum::<f64>() / batch.rows as f64;
        let error =
            ErrorEstimate::new(mean(|o| o.error.signed), mean(|o| o.error.magnitude), mean(|o| o.error.unresolved));
        let (mut cells, scale) =
            (vec![0.0; kernel.discretisation.mesh.cells().len()], total(error) / batch.rows as f64);
        parts().for_each(|part| cells.iter_mut().zip(&part.cells).for_each(|(sum, share)| *sum += scale * share));
        Density { value: mean(|o| o.value), size: mean(|o| o.value.abs()), error, cells }
    };
    Ok((0..goals).map(density).collect())
}
