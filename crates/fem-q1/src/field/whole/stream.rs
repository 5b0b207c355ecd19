//! A whole draw in each lane, handed on a few cells at a time.

use field_lattice::{Reader, Sample};
use lane_solve::{CHUNK, Lanes, MOST_LANES, Simd, Workspace, lanes_of_mut, vectors_of_mut};
use resources::Buffer;

use crate::field::batch::Batch;
use crate::field::sampling::ConductivityStream;

pub(super) struct Stream<'a, S: Simd> {
    simd: S,
    workspace: Workspace<'a>,
    reader: &'a Reader,
    means: &'a [f64],
    points_per_chunk: usize,
    /// The draw at all points, and its constant term.
    values: Buffer<'a, S::f64s>,
    constant: S::f64s,
    next_point: usize,
    /// The least and the greatest `log a` so far.
    range: [S::f64s; 2],
}

impl<'a, S: Simd> Stream<'a, S> {
    pub(super) fn new(
        s: S,
        workspace: Workspace<'a>,
        reader: &'a Reader,
        means: &'a [f64],
        points_per_cell: usize,
    ) -> Self {
        Self {
            simd: s,
            workspace,
            reader,
            means,
            points_per_chunk: CHUNK * points_per_cell,
            values: workspace.scratch.take(reader.values()),
            constant: s.zero(),
            next_point: 0,
            range: [s.zero(); 2],
        }
    }
}

/// A sample for each lane. The first row also fills those left over.
pub(super) fn samples(batch: Batch<'_>) -> [Sample<'_>; MOST_LANES] {
    let sample =
        |row: usize| Sample { inputs: &batch.row(row)[batch.constant.inputs()..], tail: batch.tails.get(row).copied() };
    std::array::from_fn(|lane| sample(if lane < batch.rows { lane } else { 0 }))
}

impl<S: Simd> ConductivityStream for Stream<'_, S> {
    fn start(&mut self, batch: Batch) {
        let s = self.simd;
        let row = |lane: usize| if lane < batch.rows { lane } else { 0 };
        self.reader.draw(self.workspace, &samples(batch), lanes_of_mut(&mut self.values));
        self.constant =
            s.by_lane(|lane| batch.constant.deviation().map_or(0.0, |deviation| deviation * batch.row(row(lane))[0]));
        self.range = [s.splat(f64::INFINITY), s.splat(f64::NEG_INFINITY)];
        self.next_point = 0;
    }

    fn next(&mut self, out: &mut [f64]) -> usize {
        let Self { simd: s, constant, range: [mut low, mut high], .. } = *self;
        let points = self.next_point..self.means.len().min(self.next_point + self.points_per_chunk);
        let out: &mut [S::f64s] = vectors_of_mut(out);
        let values = &self.values[points.clone()];
        let means = &self.means[points.clone()];
        self.range = s.vectorized(
            #[inline(always)]
            || {
                for ((out, &value), &mean) in out.iter_mut().zip(values).zip(means) {
                    let log = s.add(s.add(value, constant), s.splat(mean));
                    (low, high) = (s.min_f64s(low, log), s.max_f64s(high, log));
                    *out = s.exp(log);
                }
                [low, high]
            },
        );
        self.next_point = points.end % self.means.len();
        points.len() * S::F64_LANES
    }

    fn log_range(&self) -> [f64; 2] {
        let s = self.simd;
        s.vectorized(
            #[inline(always)]
            || [s.reduce_min_f64s(self.range[0]), s.reduce_max_f64s(self.range[1])],
        )
    }
}
