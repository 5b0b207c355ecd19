//! The conductivity of one sample per lane, a few cells at a time.

use std::f64::consts::LN_2;

use lane_solve::{Buffer, Lanes, MOST_LANES, RUN, Simd, Twins};

use super::patch;
use super::{BLOCK, Coefficient, LARGEST_SINGLE, Mean, Run};

pub(crate) struct Stream<'a, S: Simd> {
    simd: S,
    coefficient: &'a Coefficient,
    /// Room for a patch's polynomial and for a run's twins, then the constant term, and then the weight of each mode.
    memory: Buffer<S::f64s>,
    run: usize,
    cell: usize,
    /// The exponential of a constant term that twins leave out, so that it keeps its digits.
    factor: Option<S::f64s>,
    /// The least and the greatest sum so far.
    range: [S::f64s; 2],
}

/// Where the twins and the inputs start in a stream's memory.
const TWINS: usize = patch::ROOM;
const INPUTS: usize = TWINS + 4 * RUN;

impl<'a, S: Simd> Stream<'a, S> {
    /// Each of the `rows` of `inputs` fills a lane, and the first one also fills those left over. With a `deviation`,
    /// a row starts with the constant term's input.
    pub(crate) fn new(s: S, coefficient: &'a Coefficient, inputs: &[f64], rows: usize, deviation: Option<f64>) -> Self {
        let mut memory = Buffer::take(INPUTS + 1 + coefficient.kept);
        let (width, skipped) = (inputs.len() / rows, usize::from(deviation.is_none()));
        let (range, factor) = s.kernel(
            #[inline(always)]
            || {
                let weights = &mut memory[INPUTS..];
                weights[0] = s.zero();
                let own = &mut weights[skipped..];
                let count = own.len().min(width);
                let mut lanes = [&inputs[..count]; MOST_LANES];
                for lane in 0..S::F64_LANES {
                    lanes[lane] = &inputs[if lane < rows { lane * width } else { 0 }..][..count];
                }
                for (input, weight) in own[..count].iter_mut().enumerate() {
                    *weight = s.by_lane(
                        #[inline(always)]
                        |lane| lanes[lane][input],
                    );
                }
                weights[0] = s.mul(weights[0], s.splat(deviation.unwrap_or(0.0)));
                let range = [s.splat(f64::INFINITY), s.splat(f64::NEG_INFINITY)];
                if let Mean::Logarithms(_) = coefficient.mean {
                    return (range, None);
                }
                for weight in &mut weights[1..] {
                    *weight =
                        s.twins(s.max_f64s(s.min_f64s(*weight, s.splat(LARGEST_SINGLE)), s.splat(-LARGEST_SINGLE)));
                }
                let factor = if deviation.is_some() { Some(s.exp(weights[0])) } else { None };
                ([s.twins(range[0]), s.twins(range[1])], factor)
            },
        );
        Self { simd: s, coefficient, memory, run: 0, cell: 0, factor, range }
    }

    /// Bounds on `log a` so far, in all lanes.
    pub(crate) fn range(&self) -> [f64; 2] {
        let (s, [low, high]) = (self.simd, self.range);
        s.kernel(
            #[inline(always)]
            || match self.coefficient.mean {
                Mean::Logarithms(_) => [s.reduce_min_f64s(low), s.reduce_max_f64s(high)],
                Mean::Factors(_, [least, greatest]) => {
                    let ([low, high], constant) = (s.twin_range([low, high]), self.memory[INPUTS]);
                    [
                        least + s.reduce_min_f64s(constant) + LN_2 * low,
                        greatest + s.reduce_max_f64s(constant) + LN_2 * high,
                    ]
                }
            },
        )
    }

    /// Writes `a` for the next cells, and returns how many numbers that is. `out` has room for [`RUN`] cells. After the
    /// last cell it starts again.
    pub(crate) fn next(&mut self, out: &mut [S::f64s]) -> usize {
        let (s, coefficient) = (self.simd, self.coefficient);
        let run = &coefficient.runs[self.run];
        let (done, cells) = (self.cell - run.cells.start, RUN.min(run.cells.end - self.cell));
        let points = self.cell << coefficient.dimension..(self.cell + cells) << coefficient.dimension;
        let (memory, range, count) = (&mut *self.memory, self.range, points.len());
        self.range = s.kernel(
            #[inline(always)]
            || match (&coefficient.mean, coefficient.dimension) {
                (Mean::Logarithms(means), 2) => by_doubles::<S, 2>(s, (run, done), memory, &means[points], out, range),
                (Mean::Logarithms(means), _) => by_doubles::<S, 3>(s, (run, done), memory, &means[points], out, range),
                (Mean::Factors(factors, _), 2) => {
                    by_twins::<S, 2>(s, (run, done), memory, &factors[points], out, range)
                }
                (Mean::Factors(factors, _), _) => {
                    by_twins::<S, 3>(s, (run, done), memory, &factors[points], out, range)
                }
            },
        );
        if let Some(factor) = self.factor {
            s.kernel(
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
        if self.run == coefficient.runs.len() {
            (self.run, self.cell) = (0, 0);
        }
        count
    }
}

/// Writes `a` for the cells of a run after those that are `done`, and widens the range of its logarithm.
#[inline(always)]
fn by_doubles<S: Simd, const D: usize>(
    s: S,
    (run, done): (&Run, usize),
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
        patch::evaluate::<S, D, false>(s, polynomial, &run.placements[done..][..means.len() >> D], out);
    }
    for (value, &mean) in out.iter_mut().zip(means) {
        let log = s.add(*value, s.splat(mean));
        (low, high) = (s.min_f64s(low, log), s.max_f64s(high, log));
        *value = s.exp(log);
    }
    [low, high]
}

/// The same in single precision and without the constant term, with the range of the sums.
/// A cell's points that differ only on the last axis are twins.
#[inline(always)]
fn by_twins<S: Simd, const D: usize>(
    s: S,
    (run, done): (&Run, usize),
    memory: &mut [S::f64s],
    factors: &[f64],
    out: &mut [S::f64s],
    [mut low, mut high]: [S::f64s; 2],
) -> [S::f64s; 2] {
    let (polynomial, rest) = memory.split_at_mut(TWINS);
    let ((twins, inputs), half) = (rest.split_at_mut(INPUTS - TWINS), 1 << (D - 1));
    if run.placements.is_empty() {
        sum_modes::<S, true>(
            s,
            &run.modes,
            inputs,
            s.zero(),
            &mut twins[..(factors.len() / 2).next_multiple_of(BLOCK)],
        );
    } else {
        if done == 0 {
            let pairs = &mut twins[..1 << (2 * D - 1)];
            sum_modes::<S, true>(s, &run.modes, inputs, s.zero(), pairs);
            for (both, &pair) in polynomial.as_chunks_mut().0.iter_mut().zip(&*pairs) {
                *both = s.part_twins(pair);
            }
        }
        patch::evaluate::<S, D, true>(s, polynomial, &run.placements[done..][..factors.len() >> D], twins);
    }
    let cells = out.chunks_exact_mut(1 << D).zip(factors.chunks_exact(1 << D));
    for ((out, factors), twins) in cells.zip(twins.chunks_exact(half)) {
        for (point, &sums) in twins.iter().enumerate() {
            (low, high) = (s.twin_min(low, sums), s.twin_max(high, sums));
            let [first, second] = s.twin_exp2(sums);
            out[point] = s.mul(first, s.splat(factors[point]));
            out[point + half] = s.mul(second, s.splat(factors[point + half]));
        }
    }
    [low, high]
}

/// `out[row] = start + Σ_j modes[row][j] · inputs[1 + j]`.
#[inline(always)]
fn sum_modes<S: Simd, const AS_TWINS: bool>(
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
                    if AS_TWINS { s.twin_fma(value, weight, sums[row]) } else { s.fma(value, weight, sums[row]) };
            }
        }
        *out = sums;
    }
}
