//! Changes of measure: a standard Gaussian `z` becomes an input `y` and a weight `w`, with `E[w Q(y)] = E[Q]`.

use serde::{Deserialize, Serialize};

use crate::mixture::Mixture;
use crate::points::Points;
use crate::simd::{lane_dot, vectorised};

/// Which change of measure to look for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ImportanceKind {
    /// A shift to where the quantities are large, if a pilot shows that it helps. Heavy tails get further shifts,
    /// or a widening.
    #[default]
    Shift,
    /// A wider Gaussian, axis by axis.
    Scale,
    /// The Gaussian as it is.
    None,
}

/// A change of measure.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Importance {
    /// `y = z` and `w = 1`.
    #[default]
    None,
    /// `y = z + μ` and `w = exp(−μ·z − |μ|²/2)`, after a scaling of `z` if there are factors.
    Shift {
        /// The shift μ.
        shift: Vec<f64>,
        /// The scale factors α_j ≥ 1. Empty if there is no scaling.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        factors: Vec<f64>,
        /// Per quantity, whether `w − 1` serves as a control variate. It does for one that hardly varies.
        weight_controls: Vec<bool>,
    },
    /// `y_j = α_j z_j` and `w = Π α_j exp(−(α_j² − 1) z_j² / 2)`.
    Scale {
        /// The scale factors α_j ≥ 1.
        factors: Vec<f64>,
    },
    /// `y = z + μ_k` with the probability `π_k`, and `1 / w = Σ π_k exp(μ_k·y − |μ_k|²/2)`.
    Mixture {
        /// The shifts, with their probabilities.
        components: Mixture,
        /// Per quantity, whether `w − 1` serves as a control variate.
        weight_controls: Vec<bool>,
    },
}

impl Importance {
    /// A shift by `μ`, with the weight as a control for no quantity.
    pub fn shift(shift: Vec<f64>) -> Self {
        Self::Shift { shift, factors: Vec::new(), weight_controls: Vec::new() }
    }

    /// The kind that is in use.
    pub fn kind(&self) -> ImportanceKind {
        match self {
            Self::None => ImportanceKind::None,
            Self::Shift { .. } | Self::Mixture { .. } => ImportanceKind::Shift,
            Self::Scale { .. } => ImportanceKind::Scale,
        }
    }

    /// Whether the weight serves as a control variate for this quantity.
    pub fn weight_controls(&self, quantity: usize) -> bool {
        let (Self::Shift { weight_controls, .. } | Self::Mixture { weight_controls, .. }) = self else { return false };
        weight_controls.get(quantity) == Some(&true)
    }

    /// The mixture, if this is one.
    pub fn mixture(&self) -> Option<&Mixture> {
        if let Self::Mixture { components, .. } = self { Some(components) } else { None }
    }

    /// μ and α, each empty if it is not in use. With any mixture, they are all that the samples depend on.
    pub(crate) fn parameters(&self) -> [&[f64]; 2] {
        match self {
            Self::None | Self::Mixture { .. } => [&[], &[]],
            Self::Shift { shift, factors, .. } => [shift, factors],
            Self::Scale { factors } => [&[], factors],
        }
    }

    /// Fills `rows` for [`apply`](Self::apply) with the samples from number `first` on: with `z`, or with a mixture's `y`.
    pub fn fill(&self, points: &Points, first: u64, dimension: usize, rows: &mut [f64]) {
        match self.mixture() {
            Some(mixture) => mixture.fill(points, first, dimension, 1.0, rows),
            None => points.fill(first, dimension, rows),
        }
    }

    /// Turns rows from [`fill`](Self::fill) into rows of `y` in place, and writes one weight per row.
    pub fn apply(&self, rows: &mut [f64], weights: &mut [f64]) {
        if let Some(mixture) = self.mixture() {
            return mixture.weights(rows, weights);
        }
        let [shift, factors] = self.parameters();
        let dimension = shift.len().max(factors.len());
        if dimension == 0 {
            return weights.fill(1.0);
        }
        let offset = factors.iter().map(|alpha| alpha.ln()).sum::<f64>() - 0.5 * lane_dot(shift, shift);
        vectorised(
            #[inline(always)]
            || {
                for (row, weight) in rows.chunks_exact_mut(dimension).zip(weights) {
                    let mut log_weight = offset;
                    if !factors.is_empty() {
                        let before = lane_dot(row, row);
                        row.iter_mut().zip(factors).for_each(|(z, alpha)| *z *= alpha);
                        log_weight += 0.5 * (before - lane_dot(row, row));
                    }
                    if !shift.is_empty() {
                        log_weight -= lane_dot(shift, row);
                        row.iter_mut().zip(shift).for_each(|(z, mu)| *z += mu);
                    }
                    *weight = log_weight.exp();
                }
            },
        );
    }

    /// The weight that [`apply`](Self::apply) gave along with `y`.
    pub fn weight_at(&self, y: &[f64]) -> f64 {
        if let Some(mixture) = self.mixture() {
            return (-mixture.at(y).0).exp();
        }
        let [shift, factors] = self.parameters();
        let scaling = |(axis, alpha): (usize, &f64)| {
            let scaled = y[axis] - shift.get(axis).unwrap_or(&0.0);
            alpha.ln() + 0.5 * scaled * scaled * (alpha.powi(-2) - 1.0)
        };
        (0.5 * lane_dot(shift, shift) - lane_dot(shift, y) + factors.iter().enumerate().map(scaling).sum::<f64>()).exp()
    }
}
