//! Sparse elimination along a nested dissection.

mod audit;
mod fronts;
mod kernel;
mod plan;

use pulp::Simd;

pub(crate) use self::fronts::Fronts;
use self::fronts::{Front, WIDEST};
use crate::assemble::{Assembly, Elements};
use crate::{Buffer, Failure, Lanes, Source, lanes_of};

enum Step {
    /// Clears a panel, and adds the next constants to it.
    Open {
        start: u32,
        end: u32,
        constants: u32,
    },
    Assemble {
        elements: u32,
    },
    Eliminate {
        start: u32,
        pivots: u32,
        rows: u32,
    },
}

/// A planned elimination.
pub(crate) struct Direct {
    pub(crate) unknowns: usize,
    borders: usize,
    elements: Elements,
    steps: Vec<Step>,
    constants: Vec<(u32, f64)>,
    updates: Vec<u32>,
    stack_len: usize,
    fronts: Vec<Front>,
    rows: Vec<u32>,
    pub(crate) factor_len: usize,
}

impl Direct {
    pub(crate) fn coefficients(&self) -> usize {
        self.elements.len() * self.elements.points
    }

    /// See [`Solver::solve`](crate::Solver::solve).
    pub(crate) fn solve<S: Simd>(
        &self,
        s: S,
        source: &mut Source<S::f64s>,
        schur: &mut [S::f64s],
        solutions: Option<&mut [S::f64s]>,
    ) -> Result<(), Failure> {
        let Some(solutions) = solutions else { return self.eliminate(s, source, schur, None) };
        let mut factor = Buffer::take(self.factor_len);
        self.eliminate(s, source, schur, Some(&mut factor))?;
        for (border, x) in solutions.chunks_exact_mut(self.unknowns + self.borders).enumerate() {
            x.fill(s.zero());
            x[self.unknowns + border] = s.splat(1.0);
            self.substitute_back(s, &factor, x.as_chunks_mut::<1>().0);
        }
        Ok(())
    }

    /// Eliminates all unknowns. The panels are dropped as it goes, unless there is a `factor` to keep them in.
    pub(crate) fn eliminate<S: Simd>(
        &self,
        s: S,
        source: &mut Source<S::f64s>,
        schur: &mut [S::f64s],
        mut factor: Option<&mut [S::f64s]>,
    ) -> Result<(), Failure> {
        let mut stack = Buffer::take(self.stack_len);
        let mut assembly = Assembly::<S>::new(&self.elements, source);
        let least = s.kernel(
            #[inline(always)]
            || {
                let stack = &mut *stack;
                let (mut constants, mut updates) = (self.constants.iter(), &self.updates[..]);
                // A zero that the compiler knows of turns into a call of `memset`, which is slow on small panels.
                let (mut least, mut kept, zero) = (s.splat(f64::INFINITY), 0, std::hint::black_box(s.zero()));
                for step in &self.steps {
                    match *step {
                        Step::Open { start, end, constants: count } => {
                            stack[start as usize..end as usize].fill(zero);
                            for &(target, value) in constants.by_ref().take(count as usize) {
                                stack[target as usize] = s.add(stack[target as usize], s.splat(value));
                            }
                        }
                        Step::Assemble { elements } => assembly.add(s, elements as usize, stack),
                        Step::Eliminate { start, pivots, rows } => {
                            let (below, panel) = stack.split_at_mut(start as usize);
                            let panel = &mut panel[..(pivots * rows) as usize];
                            let pivot = kernel::eliminate(s, pivots as usize, panel, below, &mut updates);
                            least = s.min_f64s(least, pivot);
                            if let Some(factor) = &mut factor {
                                factor[kept..][..panel.len()].copy_from_slice(panel);
                                kept += panel.len();
                            }
                        }
                    }
                }
                least
            },
        );
        for (border, entry) in schur.iter_mut().enumerate() {
            *entry = stack[(border + 1) * self.borders];
        }
        if lanes_of(&[least]).iter().any(|&pivot| pivot <= 0.0) { Err(Failure::Indefinite) } else { Ok(()) }
    }

    /// `x ← D⁻¹ L⁻¹ x`, for `R` vectors.
    pub(crate) fn substitute_forward<S: Simd, const R: usize>(&self, s: S, factor: &[S::f64s], x: &mut [[S::f64s; R]]) {
        s.kernel(
            #[inline(always)]
            || {
                let (mut own, mut start) = ([[s.zero(); R]; WIDEST], 0);
                for front in &self.fronts {
                    let (k, rows) = (front.pivots, &self.rows[front.rows.clone()]);
                    for (i, (&row, factors)) in rows.iter().zip(factor[start..].chunks_exact(k)).enumerate() {
                        let mut sum = x[row as usize];
                        for (known, &l) in own[..i.min(k)].iter().zip(factors) {
                            for r in 0..R {
                                sum[r] = s.fnma(l, known[r], sum[r]);
                            }
                        }
                        if i < k {
                            own[i] = sum;
                            for value in &mut sum {
                                *value = s.mul(*value, factors[i]);
                            }
                        }
                        x[row as usize] = sum;
                    }
                    start += k * rows.len();
                }
            },
        );
    }

    /// `x ← L⁻ᵀ x`, for `R` vectors.
    pub(crate) fn substitute_back<S: Simd, const R: usize>(&self, s: S, factor: &[S::f64s], x: &mut [[S::f64s; R]]) {
        s.kernel(
            #[inline(always)]
            || {
                let (mut own, mut end) = ([[s.zero(); R]; WIDEST], self.factor_len);
                for front in self.fronts.iter().rev() {
                    let (k, rows) = (front.pivots, &self.rows[front.rows.clone()]);
                    end -= k * rows.len();
                    for (value, &row) in own.iter_mut().zip(&rows[..k]) {
                        *value = x[row as usize];
                    }
                    for (i, &row) in rows.iter().enumerate().rev() {
                        if i < k {
                            x[row as usize] = own[i];
                        }
                        let known = x[row as usize];
                        for (sum, &l) in own.iter_mut().zip(&factor[end + i * k..][..i.min(k)]) {
                            for r in 0..R {
                                sum[r] = s.fnma(l, known[r], sum[r]);
                            }
                        }
                    }
                }
            },
        );
    }
}
