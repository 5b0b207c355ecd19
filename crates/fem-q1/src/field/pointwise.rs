//! The modes of a Karhunen–Loève field, summed at each of some points.

use field_kl::Field;
use lane_solve::{Lanes, Workspace, vectors_of_mut, with_lanes};
use problem::Fault;

use super::batch::Batch;
use super::modes::{BLOCK, into_blocks, modes_at};
use super::sampling::{PointRequest, PointSampler};
use super::stream::sum_modes;
use super::table::terms_that_matter;

/// Threads take this many points at a time. It is a multiple of [`BLOCK`].
const POINTS_PER_JOB: usize = 256;

pub(super) struct ModeRows {
    points: usize,
    /// The number of leading terms that are summed.
    kept: usize,
    modes: Vec<[f64; BLOCK]>,
}

impl ModeRows {
    pub(super) fn sampler(
        field: Option<&Field>,
        request: PointRequest,
    ) -> Result<Option<Box<dyn PointSampler>>, Fault> {
        let PointRequest { equation, points, accuracy, most_products, parallelism, .. } = request;
        let Some(field) = field.filter(|field| field.terms() > 0) else {
            return Ok(Some(Box::new(Self { points: points.len(), kept: 0, modes: Vec::new() })));
        };
        let kept =
            if field.has_explicit_modes() { field.terms() } else { terms_that_matter(equation, field, accuracy) };
        if (points.len().next_multiple_of(BLOCK) * kept) as f64 > most_products {
            return Ok(None);
        }
        let blocks = |points| Ok(into_blocks(&modes_at(field, points, equation.dimension())?, field.terms(), kept));
        let modes = parallelism.try_map::<_, _, Fault>(points.chunks(POINTS_PER_JOB).collect(), blocks)?.concat();
        Ok(Some(Box::new(Self { points: points.len(), kept, modes })))
    }
}

impl PointSampler for ModeRows {
    fn inputs(&self) -> usize {
        self.kept
    }

    fn values(&self) -> usize {
        self.points.next_multiple_of(BLOCK)
    }

    fn products(&self) -> f64 {
        (BLOCK * self.modes.len()) as f64
    }

    /// The terms that are left out change a mean only by their variance, far below the accuracy.
    fn left_out(&self, _: usize) -> f64 {
        0.0
    }

    fn draw(&self, Workspace { set, scratch }: Workspace, batch: Batch, out: &mut [f64]) {
        let lanes = set.lanes();
        let mut weights = scratch.take::<f64>(lanes * (1 + self.kept));
        for lane in 0..lanes {
            let inputs = &batch.row(if lane < batch.rows { lane } else { 0 })[batch.constant.inputs()..];
            weights
                .iter_mut()
                .skip(lanes + lane)
                .step_by(lanes)
                .zip(inputs)
                .for_each(|(weight, &input)| *weight = input);
        }
        let weights = &mut *weights;
        with_lanes!(set, |s| s.vectorized(
            #[inline(always)]
            || sum_modes::<_, false>(s, &self.modes, vectors_of_mut(weights), s.zero(), vectors_of_mut(out))
        ));
    }
}
