//! Solving with a factor `L D Lᵀ` that elimination has kept.

use pulp::Simd;
use resources::Scratch;

use super::fronts::WIDEST;
use super::plan::Direct;
use crate::lanes::Lanes;

impl Direct {
    /// For each border variable, writes the vector that is 1 there, 0 on the rest of the border, and whose unknowns
    /// make their rows of `M x` vanish.
    pub(crate) fn solve_borders<S: Simd>(&self, s: S, factor: &[S::f64s], solutions: &mut [S::f64s]) {
        for (border, x) in solutions.chunks_exact_mut(self.unknowns + self.borders).enumerate() {
            x.fill(s.zero());
            x[self.unknowns + border] = s.splat(1.0);
            self.substitute_back(s, factor, x.as_chunks_mut::<1>().0);
        }
    }

    /// Solves for the unknowns, with the border held at zero.
    pub(crate) fn solve<S: Simd>(
        &self,
        s: S,
        scratch: &Scratch,
        factor: &[S::f64s],
        right_side: &[S::f64s],
        solution: &mut [S::f64s],
    ) {
        let mut x = scratch.zeroed::<[S::f64s; 1]>(self.unknowns + self.borders);
        x[..self.unknowns].as_flattened_mut().copy_from_slice(right_side);
        self.substitute_forward(s, factor, &mut x);
        x[self.unknowns..].fill([s.zero()]);
        self.substitute_back(s, factor, &mut x);
        solution.copy_from_slice(x[..self.unknowns].as_flattened());
    }

    /// `x ← D⁻¹ L⁻¹ x`, for `R` vectors.
    pub(crate) fn substitute_forward<S: Simd, const R: usize>(&self, s: S, factor: &[S::f64s], x: &mut [[S::f64s; R]]) {
        s.vectorized(
            #[inline(always)]
            || {
                let mut own = [[s.zero(); R]; WIDEST];
                let mut start = 0;
                for front in &self.fronts {
                    let k = front.pivots;
                    let rows = &self.rows[front.rows.clone()];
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
        s.vectorized(
            #[inline(always)]
            || {
                let mut own = [[s.zero(); R]; WIDEST];
                let mut end = self.factor_len;
                for front in self.fronts.iter().rev() {
                    let k = front.pivots;
                    let rows = &self.rows[front.rows.clone()];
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
