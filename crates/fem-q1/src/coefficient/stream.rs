//! The conductivity of one sample per lane, a few cells at a time.

use lane_solve::{Buffer, Lanes, RUN, Simd, lanes_of, lanes_of_mut};

use super::patch::Placement;
use super::{BLOCK, Coefficient};

pub(crate) struct Stream<'a, S: Simd> {
    simd: S,
    coefficient: &'a Coefficient,
    /// The constant term, and then the weight of each mode.
    inputs: Buffer<S::f64s>,
    /// A patch's polynomial: as it is, at a cell's two z, and at its four (y, z).
    polynomial: Buffer<S::f64s>,
    run: usize,
    cell: usize,
    range: [S::f64s; 2],
}

impl<'a, S: Simd> Stream<'a, S> {
    /// Each of the `rows` of `inputs` fills a lane, and the first one also fills those left over. With a `deviation`,
    /// a row starts with the constant term's input.
    pub(crate) fn new(s: S, coefficient: &'a Coefficient, inputs: &[f64], rows: usize, deviation: Option<f64>) -> Self {
        let mut transposed = Buffer::take(1 + coefficient.kept);
        transposed[0] = s.zero();
        let (width, skipped) = (inputs.len() / rows, usize::from(deviation.is_none()));
        let lanes = lanes_of_mut(&mut transposed);
        for (input, lanes) in lanes.chunks_exact_mut(S::F64_LANES).skip(skipped).enumerate() {
            for (lane, value) in lanes.iter_mut().enumerate() {
                *value = inputs[if lane < rows { lane * width } else { 0 } + input];
            }
        }
        lanes[..S::F64_LANES].iter_mut().for_each(|constant| *constant *= deviation.unwrap_or(0.0));
        let range = [s.splat(f64::INFINITY), s.splat(f64::NEG_INFINITY)];
        Self {
            simd: s,
            coefficient,
            inputs: transposed,
            polynomial: Buffer::take(64 + 32 + 16),
            run: 0,
            cell: 0,
            range,
        }
    }

    /// The least and the greatest `log a` so far, in any lane.
    pub(crate) fn range(&self) -> [f64; 2] {
        let low = lanes_of(&self.range[..1]).iter().copied().fold(f64::INFINITY, f64::min);
        [low, lanes_of(&self.range[1..]).iter().copied().fold(f64::NEG_INFINITY, f64::max)]
    }

    /// Writes `a` for the next cells, and returns how many numbers that is. `out` has room for [`RUN`] cells.
    pub(crate) fn next(&mut self, out: &mut [S::f64s]) -> usize {
        let (s, coefficient) = (self.simd, self.coefficient);
        let run = &coefficient.runs[self.run];
        let (done, cells) = (self.cell - run.cells.start, RUN.min(run.cells.end - self.cell));
        let means = &coefficient.means[self.cell << coefficient.dimension..][..cells << coefficient.dimension];
        let (inputs, polynomial, range) = (&*self.inputs, &mut *self.polynomial, self.range);
        self.range = s.kernel(
            #[inline(always)]
            || {
                if run.placements.is_empty() {
                    sum_modes(s, &run.modes, inputs, inputs[0], &mut out[..means.len().next_multiple_of(BLOCK)]);
                } else {
                    if done == 0 {
                        sum_modes(s, &run.modes, inputs, s.zero(), &mut polynomial[..1 << (2 * coefficient.dimension)]);
                        polynomial[0] = s.add(polynomial[0], inputs[0]);
                    }
                    match coefficient.dimension {
                        2 => evaluate::<S, 2>(s, polynomial, &run.placements[done..][..cells], out),
                        _ => evaluate::<S, 3>(s, polynomial, &run.placements[done..][..cells], out),
                    }
                }
                let [mut low, mut high] = range;
                for (value, &mean) in out.iter_mut().zip(means) {
                    let log = s.add(*value, s.splat(mean));
                    (low, high) = (s.min_f64s(low, log), s.max_f64s(high, log));
                    *value = s.exp(log);
                }
                [low, high]
            },
        );
        self.cell += cells;
        self.run += usize::from(self.cell == run.cells.end);
        means.len()
    }
}

/// `out[row] = start + Σ_j modes[row][j] · inputs[1 + j]`.
#[inline(always)]
fn sum_modes<S: Simd>(s: S, modes: &[[f64; BLOCK]], inputs: &[S::f64s], start: S::f64s, out: &mut [S::f64s]) {
    let weights = &inputs[1..];
    for (block, out) in out.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
        let mut sums = [start; BLOCK];
        for (values, &weight) in modes[block * weights.len()..][..weights.len()].iter().zip(weights) {
            for row in 0..BLOCK {
                sums[row] = s.fma(s.splat(values[row]), weight, sums[row]);
            }
        }
        *out = sums;
    }
}

/// Evaluates a patch's polynomial at the Gauss points of some cells, by Horner's rule, last axis first. Consecutive
/// cells mostly differ in x alone, and then share the other axes' work.
#[inline(always)]
fn evaluate<S: Simd, const D: usize>(s: S, polynomial: &mut [S::f64s], cells: &[Placement], out: &mut [S::f64s]) {
    let (whole, rest) = polynomial.split_at_mut(64);
    let (planes, lines) = rest.split_at_mut(32);
    for (cell, out) in cells.iter().zip(out.chunks_exact_mut(1 << D)) {
        if D == 3 && cell.changed > 2 {
            fix_last_axis::<S, 16>(s, whole, cell.coordinates[2], planes);
        }
        if cell.changed > 1 {
            let planes = if D == 3 { &planes[..32] } else { &whole[..16] };
            fix_last_axis::<S, 4>(s, planes, cell.coordinates[1], lines);
        }
        fix_last_axis::<S, 1>(s, &lines[..2 << D], cell.coordinates[0], out);
    }
}

/// Turns each cubic whose coefficients are `INNER` numbers into its values at two coordinates.
#[inline(always)]
fn fix_last_axis<S: Simd, const INNER: usize>(s: S, cubics: &[S::f64s], at: [f64; 2], out: &mut [S::f64s]) {
    let at = [s.splat(at[0]), s.splat(at[1])];
    let (cubics, out) = (cubics.as_chunks::<INNER>().0.as_chunks::<4>().0, out.as_chunks_mut::<INNER>().0);
    for (cubic, out) in cubics.iter().zip(out.as_chunks_mut::<2>().0) {
        for i in 0..INNER {
            let [c0, c1, c2, c3] = [cubic[0][i], cubic[1][i], cubic[2][i], cubic[3][i]];
            for (values, x) in out.iter_mut().zip(at) {
                values[i] = s.fma(s.fma(s.fma(c3, x, c2), x, c1), x, c0);
            }
        }
    }
}
