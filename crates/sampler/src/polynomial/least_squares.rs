//! Least squares in a Hermite basis, without forming a matrix.

use rayon::prelude::*;

use super::basis::{Basis, PARTS, TILE, Tile};
use crate::simd::{lane_dot, vectorised};

/// The points are cut into this many tasks, whatever the number of threads, so that sums have a fixed order.
const TASKS: usize = 8;
/// The iteration ends at a step that removes less than this share of the squared residual.
const LEAST_PROGRESS: f64 = 0.03;
const MOST_ITERATIONS: usize = 24;

/// Standard Gaussian points. With the products' values at them as the rows of `X`, `XᵀX / n` is near the identity.
pub(super) struct Design {
    /// Tile by tile, and within that input by input.
    pub(super) tiles: Vec<Tile>,
    pub(super) inputs: usize,
}

impl Design {
    /// The number of points.
    pub(super) fn size(&self) -> usize {
        self.tiles.len() / self.inputs * TILE
    }

    /// Improves the `coefficients` by conjugate gradients on the normal equations, and returns the residuals.
    pub(super) fn solve(&self, basis: &Basis, targets: &[f64], coefficients: &mut [f64]) -> Vec<f64> {
        let mut residuals = self.combine(basis, coefficients);
        residuals.iter_mut().zip(targets).for_each(|(entry, target)| *entry = target - *entry);
        let mut direction = vec![0.0; basis.size()];
        let mut last_slope = f64::INFINITY;
        for _ in 0..MOST_ITERATIONS {
            let gradient = self.correlate(basis, &residuals);
            let slope = lane_dot(&gradient, &gradient);
            direction.iter_mut().zip(&gradient).for_each(|(entry, new)| *entry = new + slope / last_slope * *entry);
            last_slope = slope;
            let change = self.combine(basis, &direction);
            let step = slope / lane_dot(&change, &change);
            if !step.is_normal() {
                break;
            }
            coefficients.iter_mut().zip(&direction).for_each(|(entry, direction)| *entry += step * direction);
            residuals.iter_mut().zip(&change).for_each(|(entry, change)| *entry -= step * change);
            if step * slope < LEAST_PROGRESS * lane_dot(&residuals, &residuals) {
                break;
            }
        }
        residuals
    }

    /// `X c`.
    fn combine(&self, basis: &Basis, coefficients: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.size()];
        self.tasks().zip(values.par_chunks_mut(self.task_tiles() * TILE)).for_each(|(tiles, values)| {
            let mut table = basis.table();
            vectorised(
                #[inline(always)]
                || {
                    for (inputs, values) in tiles.chunks_exact(self.inputs).zip(values.as_chunks_mut().0) {
                        basis.tabulate(inputs, &mut table);
                        *values = basis.combine(coefficients, &table).0;
                    }
                },
            );
        });
        values
    }

    /// `Xᵀ v`.
    pub(super) fn correlate(&self, basis: &Basis, values: &[f64]) -> Vec<f64> {
        let of_task = |(tiles, values): (&[Tile], &[f64])| {
            let mut table = basis.table();
            let mut sums = vec![[0.0; PARTS]; basis.size()];
            vectorised(
                #[inline(always)]
                || {
                    for (inputs, values) in tiles.chunks_exact(self.inputs).zip(values.as_chunks().0) {
                        basis.tabulate(inputs, &mut table);
                        basis.correlate(&Tile(*values), &table, &mut sums);
                    }
                },
            );
            sums.iter().map(|parts| parts.iter().sum()).collect()
        };
        let tasks: Vec<Vec<f64>> = self.tasks().zip(values.par_chunks(self.task_tiles() * TILE)).map(of_task).collect();
        (0..basis.size()).map(|product| tasks.iter().map(|sums| sums[product]).sum()).collect()
    }

    fn tasks(&self) -> impl IndexedParallelIterator<Item = &[Tile]> {
        self.tiles.par_chunks(self.task_tiles() * self.inputs)
    }

    fn task_tiles(&self) -> usize {
        (self.size() / TILE).div_ceil(TASKS)
    }
}
