//! One batch in one precision: from the border's rows to the solutions and the Schur complement.

use pulp::Simd;

use super::cycle::Cycle;
use super::precision::{Both, Precision, Wide};
use super::progress::{Progress, half_step};
use super::{Multigrid, Request};
use crate::{Buffer, Failure, Lanes, MOST_LANES, Source, lanes_of, lanes_of_mut};

/// For each lane, whether it is solved.
pub(super) type Outcomes = [Result<(), Failure>; MOST_LANES];

/// In double and in single precision.
const MOST_ITERATIONS: [usize; 2] = [5000, 24];

/// Rounding in single precision can leave an error with this share of the energy, times the contrast.
const SINGLE_NOISE: f64 = 1.4e-14;

/// Single precision does not know an energy that is less than this share of the terms that it is the difference of.
const SINGLE_CANCELLATION: f64 = 1e-5;

pub(super) struct Iteration<'a, P: Precision> {
    cycle: Cycle<'a, P>,
    wanted: [bool; MOST_LANES],
    /// The solutions, which are summed in double precision.
    x: Buffer<Both<P>>,
}

impl<'a, P: Precision> Iteration<'a, P> {
    pub(super) fn new(
        p: P,
        plan: &'a Multigrid,
        source: &mut Source<Wide<P>>,
        wanted: [bool; MOST_LANES],
    ) -> Result<Self, Failure> {
        let (cycle, x) = (Cycle::assemble(p, plan, source)?, Buffer::take(plan.matrices[0].pattern.unknowns()));
        Ok(Self { cycle, wanted, x })
    }

    /// Writes the results of the lanes that are wanted, and leaves the others as they are.
    pub(super) fn solve(mut self, request: &mut Request<Wide<P>>) -> Outcomes {
        let (s, matrix) = (self.cycle.precision.simd(), self.cycle.grids[0].values.matrix);
        let (n, borders) = (matrix.pattern.unknowns(), matrix.loads.len());
        let mut outcomes = [Ok(()); MOST_LANES];
        for (lane, &contrast) in lanes_of(&[self.cycle.contrast]).iter().enumerate() {
            if P::IS_SINGLE && (SINGLE_NOISE * contrast > request.reduction || contrast.is_nan()) {
                (outcomes[lane], self.wanted[lane]) = (Err(Failure::Stalled), false);
            }
        }
        if !self.wanted.contains(&true) {
            return outcomes;
        }
        let wanted = s.by_lane(|lane| f64::from(self.wanted[lane]));
        // The solution of border variable 0 beside that of a later one, where they are not solved together.
        let mut mixed = Buffer::<Both<P>>::take(if borders > 2 { n } else { 0 });
        for first in (0..borders).step_by(2) {
            // A last border without a partner is solved twice.
            let pair = [first, (first + 1).min(borders - 1)];
            let may_halve = borders == 2 && request.solutions.is_none();
            let correction = self.iterate(pair, request.reduction, may_halve, &mut outcomes);
            s.kernel(
                #[inline(always)]
                || {
                    let wanted = s.greater_than_f64s(wanted, s.zero());
                    for border in first..=pair[1] {
                        for (both, x) in mixed.iter_mut().zip(&*self.x) {
                            both[border.min(1)] = x[border - first];
                        }
                        if let Some(all) = &mut request.solutions {
                            let (unknowns, on_border) = all[border * (n + borders)..][..n + borders].split_at_mut(n);
                            for (value, &row) in unknowns.iter_mut().zip(&matrix.pattern.rows) {
                                *value = s.select_f64s(wanted, self.x[row as usize][border - first], *value);
                            }
                            on_border.fill(s.zero());
                            on_border[border] = s.splat(1.0);
                        }
                        if border > 0 {
                            let x = if borders > 2 { &mut *mixed } else { &mut *self.x };
                            let entry = &mut request.schur[border - 1];
                            *entry = s.select_f64s(wanted, self.cycle.schur(border, x, correction), *entry);
                        }
                    }
                },
            );
        }
        outcomes
    }

    /// Solves for two border variables. A lane that has stopped stands still while the others go on.
    ///
    /// If it `may_halve` the last step, it returns what that adds to their entry of the scaled Schur complement.
    fn iterate(&mut self, borders: [usize; 2], reduction: f64, may_halve: bool, outcomes: &mut Outcomes) -> Wide<P> {
        let (p, s) = (self.cycle.precision, self.cycle.precision.simd());
        let (sizes, diagonal) = self.cycle.load(borders);
        let of =
            |vectors: &[Wide<P>], r: usize, lane: usize| lanes_of(&vectors[r..=r]).get(lane).copied().unwrap_or(0.0);
        let mut lanes: [_; MOST_LANES] =
            std::array::from_fn(|lane| [0, 1].map(|r| Progress::new(of(&diagonal, r, lane), self.wanted[lane])));
        let is_over = |lanes: &[[Progress; 2]]| lanes.as_flattened().iter().all(|each| each.outcome.is_some());
        let (mut direction, mut last_step, mut correction) = (Buffer::take(self.x.len()), None, [s.zero()]);
        for _ in 0..MOST_ITERATIONS[usize::from(P::IS_SINGLE)] {
            let products = self.cycle.descend(last_step);
            let beta = [0, 1].map(|r| s.by_lane(|lane| lanes[lane][r].turn(of(&products, r, lane))));
            for (lane, correction) in lanes_of_mut(&mut correction).iter_mut().enumerate().filter(|_| may_halve) {
                let alpha = half_step(&mut lanes[lane], reduction);
                if alpha > 0.0 {
                    *correction = -alpha * of(&products, 2, lane) * of(&sizes, 0, lane) * of(&sizes, 1, lane);
                }
            }
            if last_step.is_some() && is_over(&lanes) {
                break;
            }
            self.cycle.ascend();
            let curvature = self.cycle.advance(last_step.and(Some(beta)), &mut direction);
            // The residual must take the very step that the solution takes.
            let rounded = |alpha: f64| if P::IS_SINGLE { (alpha as f32).into() } else { alpha };
            let alpha =
                [0, 1].map(|r| s.by_lane(|lane| rounded(lanes[lane][r].step(of(&curvature, r, lane), reduction))));
            let (x, direction, is_first) = (&mut *self.x, &*direction, last_step.replace(alpha).is_none());
            s.kernel(
                #[inline(always)]
                || {
                    let length = [s.mul(alpha[0], sizes[0]), s.mul(alpha[1], sizes[1])];
                    for (x, direction) in x.iter_mut().zip(direction) {
                        let old = if is_first { [s.zero(); 2] } else { *x };
                        let direction = p.widen_both(*direction);
                        *x = [s.fma(length[0], direction[0], old[0]), s.fma(length[1], direction[1], old[1])];
                    }
                },
            );
            if is_over(&lanes) {
                break;
            }
        }
        for (lane, pair) in lanes.iter().enumerate() {
            for (r, progress) in pair.iter().enumerate() {
                let is_known =
                    !P::IS_SINGLE || progress.energy.abs() >= SINGLE_CANCELLATION * of(&diagonal, r, lane).abs();
                outcomes[lane] = outcomes[lane]
                    .and(progress.outcome.filter(|_| is_known || !self.wanted[lane]).unwrap_or(Err(Failure::Stalled)));
            }
        }
        correction[0]
    }
}
