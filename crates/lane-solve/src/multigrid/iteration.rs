//! Conjugate gradients for one batch in one precision.

use pulp::Simd;
use resources::{Buffer, Scratch};

use super::cycle::Cycle;
use super::finest::Normalised;
use super::plan::Multigrid;
use super::precision::{Both, Precision, Wide};
use super::progress::{Progress, half_step};
use crate::coefficients::Coefficients;
use crate::failure::Failure;
use crate::lanes::{Lanes, MOST_LANES, lanes_of, lanes_of_mut, vectors_of, vectors_of_mut};

/// For each lane, whether it is solved.
pub(super) type Outcomes = [Result<(), Failure>; MOST_LANES];

/// A lane fails after this many iterations in double precision.
const MOST_DOUBLE_ITERATIONS: usize = 5000;

/// A lane goes on to double precision after this many iterations in single.
const MOST_SINGLE_ITERATIONS: usize = 24;

/// Rounding in single precision can leave an error with this share of the energy, times the contrast.
const SINGLE_NOISE: f64 = 1.4e-14;

/// Single precision does not know an energy that is less than this share of the terms that it is the difference of.
const SINGLE_CANCELLATION: f64 = 1e-5;

/// What a solve is asked for.
pub(crate) enum Request<'a> {
    /// See [`Factorisation::solve_borders`](crate::Factorisation::solve_borders).
    Borders { schur: &'a mut [f64], solutions: Option<&'a mut [f64]> },
    /// See [`Factorisation::solve`](crate::Factorisation::solve).
    RightSide { right_side: &'a [f64], solution: &'a mut [f64] },
}

/// An [`Iteration`] of any instruction set and precision.
pub(super) trait Iterate {
    /// Writes the results of the lanes that are `wanted`, and leaves the others as they are.
    fn solve(&mut self, request: &mut Request, reduction: f64, wanted: [bool; MOST_LANES]) -> Outcomes;
}

pub(super) struct Iteration<'a, P: Precision> {
    scratch: &'a Scratch,
    cycle: Cycle<'a, P>,
    wanted: [bool; MOST_LANES],
    /// The solutions, which are summed in double precision.
    x: Buffer<'a, Both<P>>,
}

impl<'a, P: Precision + 'a> Iterate for Iteration<'a, P> {
    fn solve(&mut self, request: &mut Request, reduction: f64, wanted: [bool; MOST_LANES]) -> Outcomes {
        self.wanted = wanted;
        let mut outcomes = [Ok(()); MOST_LANES];
        for (lane, &contrast) in lanes_of(&[self.cycle.contrast]).iter().enumerate() {
            if P::IS_SINGLE && (SINGLE_NOISE * contrast > reduction || contrast.is_nan()) {
                outcomes[lane] = Err(Failure::Stalled);
                self.wanted[lane] = false;
            }
        }
        if !self.wanted.contains(&true) {
            return outcomes;
        }
        match request {
            Request::Borders { schur, solutions } => {
                let solutions = solutions.as_deref_mut().map(vectors_of_mut);
                self.solve_borders(reduction, vectors_of_mut(schur), solutions, &mut outcomes);
            }
            Request::RightSide { right_side, solution } => {
                let loaded = self.cycle.load(vectors_of(right_side));
                self.iterate(loaded, reduction, false, &mut outcomes);
                self.write_solution(0, vectors_of_mut(solution));
            }
        }
        outcomes
    }
}

impl<'a, P: Precision + 'a> Iteration<'a, P> {
    /// Assembles the matrices of all grids.
    pub(super) fn boxed(
        p: P,
        scratch: &'a Scratch,
        plan: &'a Multigrid,
        coefficients: &mut Coefficients,
    ) -> Result<Box<dyn Iterate + 'a>, Failure> {
        let cycle = Cycle::assemble(p, scratch, plan, coefficients)?;
        let x = scratch.take(plan.matrices[0].pattern.unknowns());
        Ok(Box::new(Self { scratch, cycle, wanted: [false; MOST_LANES], x }))
    }

    fn solve_borders(
        &mut self,
        reduction: f64,
        schur: &mut [Wide<P>],
        mut solutions: Option<&mut [Wide<P>]>,
        outcomes: &mut Outcomes,
    ) {
        let s = self.cycle.precision.simd();
        let n = self.x.len();
        let borders = self.cycle.grids[0].values.matrix.loads.len();
        let wanted = s.by_lane(|lane| f64::from(self.wanted[lane]));
        // The solution of border variable 0 beside that of a later one, where they are not solved together.
        let mut mixed = self.scratch.take::<Both<P>>(if borders > 2 { n } else { 0 });
        for first in (0..borders).step_by(2) {
            // A last border without a partner is solved twice.
            let second = (first + 1).min(borders - 1);
            let may_halve = borders == 2 && solutions.is_none();
            let loaded = self.cycle.load_borders([first, second]);
            let correction = self.iterate(loaded, reduction, may_halve, outcomes);
            for border in first..=second {
                if let Some(all) = &mut solutions {
                    let (unknowns, on_border) = all[border * (n + borders)..][..n + borders].split_at_mut(n);
                    self.write_solution(border - first, unknowns);
                    on_border.fill(s.zero());
                    on_border[border] = s.splat(1.0);
                }
                s.vectorized(
                    #[inline(always)]
                    || {
                        for (both, x) in mixed.iter_mut().zip(&*self.x) {
                            both[border.min(1)] = x[border - first];
                        }
                        if border > 0 {
                            let x = if borders > 2 { &mut *mixed } else { &mut *self.x };
                            let entry = self.cycle.schur(border, x, correction);
                            let wanted = s.greater_than_f64s(wanted, s.zero());
                            schur[border - 1] = s.select_f64s(wanted, entry, schur[border - 1]);
                        }
                    },
                );
            }
        }
    }

    /// Copies the first or the second solution of the wanted lanes, in the order of the system's unknowns.
    fn write_solution(&self, which: usize, solution: &mut [Wide<P>]) {
        let s = self.cycle.precision.simd();
        let wanted = s.by_lane(|lane| f64::from(self.wanted[lane]));
        s.vectorized(
            #[inline(always)]
            || {
                let wanted = s.greater_than_f64s(wanted, s.zero());
                let x = &*self.x;
                for (value, &row) in solution.iter_mut().zip(&self.cycle.grids[0].values.matrix.pattern.rows) {
                    *value = s.select_f64s(wanted, x[row as usize][which], *value);
                }
            },
        );
    }

    /// Solves for the two right-hand sides that are loaded. A lane that has stopped stands still while the others go on.
    ///
    /// If it `may_halve` the last step, it returns what that adds to their entry of the scaled Schur complement.
    fn iterate(&mut self, loaded: Normalised<P>, reduction: f64, may_halve: bool, outcomes: &mut Outcomes) -> Wide<P> {
        let p = self.cycle.precision;
        let s = self.cycle.precision.simd();
        let Normalised { sizes, diagonal } = loaded;
        let of =
            |vectors: &[Wide<P>], r: usize, lane: usize| lanes_of(&vectors[r..=r]).get(lane).copied().unwrap_or(0.0);
        let mut lanes: [_; MOST_LANES] =
            std::array::from_fn(|lane| [0, 1].map(|r| Progress::new(of(&diagonal, r, lane), self.wanted[lane])));
        let is_over = |lanes: &[[Progress; 2]]| lanes.as_flattened().iter().all(|each| each.outcome.is_some());
        let mut direction = self.scratch.take(self.x.len());
        let mut last_step = None;
        let mut correction = [s.zero()];
        for _ in 0..if P::IS_SINGLE { MOST_SINGLE_ITERATIONS } else { MOST_DOUBLE_ITERATIONS } {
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
            let x = &mut *self.x;
            let direction = &*direction;
            let is_first = last_step.replace(alpha).is_none();
            s.vectorized(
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
