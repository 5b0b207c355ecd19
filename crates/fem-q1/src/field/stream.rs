//! Summing the modes of one sample per lane, a few cells at a time.

use std::f64::consts::LN_2;

use lane_solve::{CHUNK, Lanes, MOST_LANES, PackedSingles, Simd, vectors_of_mut};
use resources::{Buffer, Scratch};

use super::batch::Batch;
use super::cubic;
use super::modes::{BLOCK, LARGEST_SINGLE};
use super::patch::Run;
use super::sampling::ConductivityStream;
use super::table::{Mean, ModeTable};

pub(super) struct Stream<'a, S: Simd> {
    simd: S,
    table: &'a ModeTable,
    /// Room for a patch's polynomial and for a chunk's pairs, then the constant term, and then the weight of each mode.
    memory: Buffer<'a, S::f64s>,
    run: usize,
    cell: usize,
    /// The exponential of a constant term that the pairs leave out, so that it keeps its digits.
    factor: Option<S::f64s>,
    /// The least and the greatest sum so far.
    range: [S::f64s; 2],
}

/// Where the pairs and the inputs start in a stream's memory. A cell has at most four pairs of points.
const PAIRS: usize = cubic::ROOM;
const INPUTS: usize = PAIRS + 4 * CHUNK;

impl<'a, S: Simd> Stream<'a, S> {
    pub(super) fn new(s: S, scratch: &'a Scratch, table: &'a ModeTable) -> Self {
        let memory = scratch.take(INPUTS + 1 + table.kept);
        Self { simd: s, table, memory, run: 0, cell: 0, factor: None, range: [s.zero(); 2] }
    }
}

impl<S: Simd> ConductivityStream for Stream<'_, S> {
    fn start(&mut self, batch: Batch) {
        let s = self.simd;
        let deviation = batch.constant.deviation();
        let is_packed = matches!(self.table.mean, Mean::Factors(..));
        let weights = &mut self.memory[INPUTS..];
        (self.range, self.factor) = s.vectorized(
            #[inline(always)]
            || {
                let mut lanes = [batch.row(0); MOST_LANES];
                for (lane, row) in lanes[..S::F64_LANES].iter_mut().enumerate().skip(1) {
                    *row = batch.row(if lane < batch.rows { lane } else { 0 });
                }
                weights[0] = s.zero();
                for (input, weight) in weights[1 - batch.constant.inputs()..][..lanes[0].len()].iter_mut().enumerate() {
                    *weight = s.by_lane(
                        #[inline(always)]
                        |lane| lanes[lane][input],
                    );
                }
                weights[0] = s.mul(weights[0], s.splat(deviation.unwrap_or(0.0)));
                let range = [s.splat(f64::INFINITY), s.splat(f64::NEG_INFINITY)];
                if !is_packed {
                    return (range, None);
                }
                for weight in &mut weights[1..] {
                    *weight = s
                        .pack_twice(s.max_f64s(s.min_f64s(*weight, s.splat(LARGEST_SINGLE)), s.splat(-LARGEST_SINGLE)));
                }
                let factor = if deviation.is_some() { Some(s.exp(weights[0])) } else { None };
                ([s.pack_twice(range[0]), s.pack_twice(range[1])], factor)
            },
        );
        self.run = 0;
        self.cell = 0;
    }

    fn next(&mut self, out: &mut [f64]) -> usize {
        let Self { simd: s, table, range, .. } = *self;
        let out = vectors_of_mut(out);
        let run = &table.runs[self.run];
        let done = self.cell - run.cells.start;
        let cells = CHUNK.min(run.cells.end - self.cell);
        let points = self.cell << table.dimension..(self.cell + cells) << table.dimension;
        let count = points.len();
        let memory = &mut *self.memory;
        self.range = s.vectorized(
            #[inline(always)]
            || match (&table.mean, table.dimension) {
                (Mean::Logarithms(means), 2) => by_doubles::<S, 2>(s, run, done, memory, &means[points], out, range),
                (Mean::Logarithms(means), _) => by_doubles::<S, 3>(s, run, done, memory, &means[points], out, range),
                (Mean::Factors(factors, _), 2) => by_pairs::<S, 2>(s, run, done, memory, &factors[points], out, range),
                (Mean::Factors(factors, _), _) => by_pairs::<S, 3>(s, run, done, memory, &factors[points], out, range),
            },
        );
        if let Some(factor) = self.factor {
            s.vectorized(
                #[inline(always)]
                || {
                    for a in &mut out[..count] {
                        *a = s.mul(*a, factor);
                    }
                },
            );
        }
        self.cell += cells;
        self.run += usize::from(self.cell == run.cells.end);
        if self.run == table.runs.len() {
            self.run = 0;
            self.cell = 0;
        }
        count * S::F64_LANES
    }

    fn log_range(&self) -> [f64; 2] {
        let s = self.simd;
        s.vectorized(
            #[inline(always)]
            || match self.table.mean {
                Mean::Logarithms(_) => [s.reduce_min_f64s(self.range[0]), s.reduce_max_f64s(self.range[1])],
                Mean::Factors(_, [least, greatest]) => {
                    let [low, high] = s.packed_range(self.range);
                    let constant = self.memory[INPUTS];
                    [
                        least + s.reduce_min_f64s(constant) + LN_2 * low,
                        greatest + s.reduce_max_f64s(constant) + LN_2 * high,
                    ]
                }
            },
        )
    }
}

/// Writes `a` for the cells of a run after those that are `done`, and widens the range of its logarithm.
#[inline(always)]
fn by_doubles<S: Simd, const D: usize>(
    s: S,
    run: &Run,
    done: usize,
    memory: &mut [S::f64s],
    means: &[f64],
    out: &mut [S::f64s],
    [mut low, mut high]: [S::f64s; 2],
) -> [S::f64s; 2] {
    let (polynomial, inputs) = memory.split_at_mut(INPUTS);
    if run.placements.is_empty() {
        sum_modes::<S, false>(s, &run.modes, inputs, inputs[0], &mut out[..means.len().next_multiple_of(BLOCK)]);
    } else {
        if done == 0 {
            sum_modes::<S, false>(s, &run.modes, inputs, s.zero(), &mut polynomial[..1 << (2 * D)]);
            polynomial[0] = s.add(polynomial[0], inputs[0]);
        }
        cubic::evaluate::<S, D, false>(s, polynomial, &run.placements[done..][..means.len() >> D], out);
    }
    for (value, &mean) in out.iter_mut().zip(means) {
        let log = s.add(*value, s.splat(mean));
        (low, high) = (s.min_f64s(low, log), s.max_f64s(high, log));
        *value = s.exp(log);
    }
    [low, high]
}

/// [`by_doubles`] in single precision and without the constant term, with the range of the sums.
/// A cell's points that differ only on the last axis are a packed pair.
#[inline(always)]
fn by_pairs<S: Simd, const D: usize>(
    s: S,
    run: &Run,
    done: usize,
    memory: &mut [S::f64s],
    factors: &[f64],
    out: &mut [S::f64s],
    [mut low, mut high]: [S::f64s; 2],
) -> [S::f64s; 2] {
    let (polynomial, rest) = memory.split_at_mut(PAIRS);
    let (pairs, inputs) = rest.split_at_mut(INPUTS - PAIRS);
    let half = 1 << (D - 1);
    if run.placements.is_empty() {
        sum_modes::<S, true>(
            s,
            &run.modes,
            inputs,
            s.zero(),
            &mut pairs[..(factors.len() / 2).next_multiple_of(BLOCK)],
        );
    } else {
        if done == 0 {
            let packed = &mut pairs[..1 << (2 * D - 1)];
            sum_modes::<S, true>(s, &run.modes, inputs, s.zero(), packed);
            for (both, &pair) in polynomial.as_chunks_mut().0.iter_mut().zip(&*packed) {
                *both = s.unpack_twice(pair);
            }
        }
        cubic::evaluate::<S, D, true>(s, polynomial, &run.placements[done..][..factors.len() >> D], pairs);
    }
    let cells = out.chunks_exact_mut(1 << D).zip(factors.chunks_exact(1 << D));
    for ((out, factors), pairs) in cells.zip(pairs.chunks_exact(half)) {
        for (point, &sums) in pairs.iter().enumerate() {
            (low, high) = (s.packed_min(low, sums), s.packed_max(high, sums));
            let [first, second] = s.packed_exp2(sums);
            out[point] = s.mul(first, s.splat(factors[point]));
            out[point + half] = s.mul(second, s.splat(factors[point + half]));
        }
    }
    [low, high]
}

/// `out[row] = start + Σ_j modes[row][j] · inputs[1 + j]`.
#[inline(always)]
pub(super) fn sum_modes<S: Simd, const PACKED: bool>(
    s: S,
    modes: &[[f64; BLOCK]],
    inputs: &[S::f64s],
    start: S::f64s,
    out: &mut [S::f64s],
) {
    let weights = &inputs[1..];
    for (block, out) in out.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
        let mut sums = [start; BLOCK];
        for (values, &weight) in modes[block * weights.len()..][..weights.len()].iter().zip(weights) {
            for row in 0..BLOCK {
                let value = s.splat(values[row]);
                sums[row] =
                    if PACKED { s.packed_fma(value, weight, sums[row]) } else { s.fma(value, weight, sums[row]) };
            }
        }
        *out = sums;
    }
}
