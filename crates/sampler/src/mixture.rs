//! A mixture of shifted standard Gaussians, for a quantity whose mean lies in several places.

use serde::{Deserialize, Serialize};

use crate::normal;
use crate::points::Points;
use crate::simd::{lane_dot, vectorised};

/// The density `q(y) = Σ π_k φ(y − μ_k)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Mixture(pub(crate) Vec<Component>);

/// One Gaussian of a [`Mixture`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Component {
    /// Its centre μ.
    pub shift: Vec<f64>,
    /// The share π of the samples that are drawn from it.
    pub probability: f64,
}

impl Component {
    /// The logarithm of `π φ(y − μ) / φ(y)` at `y = 0`.
    #[inline(always)]
    fn offset(&self) -> f64 {
        self.probability.ln() - 0.5 * lane_dot(&self.shift, &self.shift)
    }
}

impl Mixture {
    /// Probabilities are multiples of one over this. Each component then gets its exact share of a Sobol' net.
    pub(crate) const SLOTS: usize = 128;

    /// A mixture with probabilities about in proportion to `shares`. There must be fewer centres than `SLOTS`.
    pub(crate) fn new(centres: &[Vec<f64>], shares: &[f64]) -> Self {
        let mut slots = vec![1usize; centres.len()];
        for _ in centres.len()..Self::SLOTS {
            let claim = |k: &usize| shares[*k] / (slots[*k] as f64 + 0.5);
            let neediest = (0..slots.len()).max_by(|a, b| claim(a).total_cmp(&claim(b))).unwrap_or(0);
            slots[neediest] += 1;
        }
        let component = |(centre, slots): (&Vec<f64>, usize)| Component {
            shift: centre.clone(),
            probability: slots as f64 / Self::SLOTS as f64,
        };
        Self(centres.iter().zip(slots).map(component).collect())
    }

    /// The Gaussians, of which the first is at the quantities' main mode.
    pub fn components(&self) -> &[Component] {
        &self.0
    }

    /// Fills `rows` with the samples from number `first` on, as `y = μ_k + width · z`.
    ///
    /// The component is picked by a further axis. That is the first, which Sobol' points divide most evenly.
    pub(crate) fn fill(&self, points: &Points, first: u64, dimension: usize, width: f64, rows: &mut [f64]) {
        let mut drawn = vec![0.0; rows.len() / dimension * (dimension + 1)];
        points.fill(first, dimension + 1, &mut drawn);
        for (row, drawn) in rows.chunks_exact_mut(dimension).zip(drawn.chunks_exact(dimension + 1)) {
            let mut rest = normal::cdf(drawn[0]);
            let is_picked = |component: &&Component| {
                rest -= component.probability;
                rest < 0.0
            };
            let centre = &self.0.iter().find(is_picked).unwrap_or(&self.0[0]).shift;
            row.iter_mut().zip(centre).zip(&drawn[1..]).for_each(|((y, mu), z)| *y = mu + width * z);
        }
    }

    /// Writes `φ(y) / q(y)` for each row `y`.
    pub(crate) fn weights(&self, rows: &[f64], weights: &mut [f64]) {
        let dimension = self.0[0].shift.len();
        vectorised(
            #[inline(always)]
            || {
                weights.fill(0.0);
                for component in &self.0 {
                    let offset = component.offset();
                    for (row, sum) in rows.chunks_exact(dimension).zip(&mut *weights) {
                        *sum += (offset + lane_dot(&component.shift, row)).exp();
                    }
                }
                weights.iter_mut().for_each(|sum| *sum = sum.recip());
            },
        );
    }

    /// `log(q(y) / φ(y))`, and each component's share of it. Unlike the weight, these never overflow.
    pub(crate) fn at(&self, y: &[f64]) -> (f64, Vec<f64>) {
        let logs: Vec<f64> = self.0.iter().map(|each| each.offset() + lane_dot(&each.shift, y)).collect();
        let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let total = peak + logs.iter().map(|log| (log - peak).exp()).sum::<f64>().ln();
        (total, logs.iter().map(|log| (log - total).exp()).collect())
    }

    /// The gradient of `log(q / φ)` at `y`: the mean of the centres, by their shares there.
    pub(crate) fn centre_at(&self, y: &[f64]) -> Vec<f64> {
        let mut centre = vec![0.0; y.len()];
        for (component, share) in self.0.iter().zip(self.at(y).1) {
            centre.iter_mut().zip(&component.shift).for_each(|(sum, mu)| *sum += share * mu);
        }
        centre
    }
}
