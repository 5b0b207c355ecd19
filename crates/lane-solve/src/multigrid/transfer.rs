//! Moving vectors between a system and a coarser one.

use super::pattern::{Pattern, fetch_ahead};
use super::precision::Precision;

/// Vectors up to this length stay in the cache by themselves.
const CACHED: usize = 1 << 14;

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
    /// For each fine unknown: 0 if it is a coarse one too, and more the further it is from those.
    pub(super) fn distances(&self, unknowns: usize) -> Vec<u8> {
        let mut distances = vec![u8::MAX; unknowns];
        for &(i, _, weight) in &self.weights {
            distances[i as usize] = distances[i as usize].min((1.0 / weight) as u8 - 1);
        }
        distances
    }

    /// Names the unknowns by their rows. A row that no later one refers to is dropped: the first sweep leaves it no
    /// residual, and the second overwrites it unread.
    pub(super) fn renumber(&mut self, fine: &Pattern, coarse: Option<&Pattern>) {
        let mut is_read = vec![false; fine.unknowns()];
        fine.columns().iter().for_each(|&column| is_read[column as usize] = true);
        self.weights.retain_mut(|(i, j, _)| {
            (*i, *j) = (fine.rows[*i as usize], coarse.map_or(*j, |coarse| coarse.rows[*j as usize]));
            is_read[*i as usize]
        });
    }

    /// `coarse = Pᵀ fine`.
    #[inline(always)]
    pub(super) fn restrict<P: Precision>(&self, p: P, fine: &[P::Pair], coarse: &mut [P::Pair]) {
        coarse.fill(p.zero());
        for &(i, j, weight) in &self.weights {
            if fine.len() > CACHED {
                fetch_ahead::<false, _>(fine, i as usize);
            }
            coarse[j as usize] = p.fma(p.splat(weight), fine[i as usize], coarse[j as usize]);
        }
    }

    /// `fine += P coarse`.
    #[inline(always)]
    pub(super) fn prolong<P: Precision>(&self, p: P, coarse: &[P::Pair], fine: &mut [P::Pair]) {
        for &(i, j, weight) in &self.weights {
            if fine.len() > CACHED {
                fetch_ahead::<false, _>(fine, i as usize);
            }
            fine[i as usize] = p.fma(p.splat(weight), coarse[j as usize], fine[i as usize]);
        }
    }
}
