//! Moving coefficients and vectors between a system and a coarser one.

use pulp::Simd;

use super::matrix::Pair;
use crate::Lanes;

/// How a system relates to the next coarser one.
#[derive(Clone, Debug, Default)]
pub struct Transfer {
    /// For each fine element, in order: whether the mean of its coefficients is the next coarse coefficient. If not,
    /// its coefficients are the next coarse ones as they stand.
    pub merged: Vec<bool>,
    /// The prolongation, as (fine unknown, coarse unknown, weight).
    pub weights: Vec<(u32, u32, f32)>,
}

impl Transfer {
    /// Appends what some fine elements give to the coarse coefficients. `done` counts those elements and coefficients.
    pub(super) fn coarsen<S: Simd>(
        &self,
        s: S,
        points: usize,
        fine: &[S::f64s],
        coarse: &mut [S::f64s],
        done: &mut (usize, usize),
    ) {
        s.kernel(
            #[inline(always)]
            || {
                for own in fine.chunks_exact(points) {
                    if self.merged[done.0] {
                        let mut sum = s.zero();
                        for &value in own {
                            sum = s.add(sum, value);
                        }
                        coarse[done.1] = s.mul(sum, s.splat(1.0 / points as f64));
                        done.1 += 1;
                    } else {
                        coarse[done.1..][..points].copy_from_slice(own);
                        done.1 += points;
                    }
                    done.0 += 1;
                }
            },
        );
    }

    /// `coarse = Pᵀ fine`.
    #[inline(always)]
    pub(super) fn restrict<S: Simd>(&self, s: S, fine: &[Pair<S>], coarse: &mut [Pair<S>]) {
        coarse.fill([s.zero(); 2]);
        for &(i, j, weight) in &self.weights {
            add_scaled(s, weight, fine[i as usize], &mut coarse[j as usize]);
        }
    }

    /// `fine += P coarse`.
    #[inline(always)]
    pub(super) fn prolong<S: Simd>(&self, s: S, coarse: &[Pair<S>], fine: &mut [Pair<S>]) {
        for &(i, j, weight) in &self.weights {
            add_scaled(s, weight, coarse[j as usize], &mut fine[i as usize]);
        }
    }
}

#[inline(always)]
fn add_scaled<S: Simd>(s: S, weight: f32, from: Pair<S>, to: &mut Pair<S>) {
    let weight = s.splat(weight.into());
    *to = [s.fma(weight, from[0], to[0]), s.fma(weight, from[1], to[1])];
}
