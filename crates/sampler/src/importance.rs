//! Changes of measure: a standard Gaussian `z` becomes an input `y` and a weight `w`, with `E[w Q(y)] = E[Q]`.

use serde::{Deserialize, Serialize};

/// Which change of measure to look for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ImportanceKind {
    /// A shift to where the quantities are large, if a pilot shows that it helps.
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
    /// `y = z + μ` and `w = exp(−μ·z − |μ|²/2)`.
    Shift {
        /// μ.
        shift: Vec<f64>,
        /// Per quantity, whether `w − 1` serves as a control variate. It does for one that hardly varies.
        weight_controls: Vec<bool>,
    },
    /// `y_j = α_j z_j` and `w = Π α_j exp(−(α_j² − 1) z_j² / 2)`.
    Scale {
        /// α_j ≥ 1.
        factors: Vec<f64>,
    },
}

impl Importance {
    /// A shift by `μ`, with the weight as a control for no quantity.
    pub fn shift(shift: Vec<f64>) -> Self {
        Self::Shift { shift, weight_controls: Vec::new() }
    }

    /// The kind that is in use.
    pub fn kind(&self) -> ImportanceKind {
        match self {
            Self::None => ImportanceKind::None,
            Self::Shift { .. } => ImportanceKind::Shift,
            Self::Scale { .. } => ImportanceKind::Scale,
        }
    }

    /// Whether the weight serves as a control variate for this quantity.
    pub fn weight_controls(&self, quantity: usize) -> bool {
        matches!(self, Self::Shift { weight_controls, .. } if weight_controls.get(quantity) == Some(&true))
    }

    /// μ, α or nothing: with the kind, all that the samples depend on.
    pub(crate) fn parameters(&self) -> &[f64] {
        match self {
            Self::None => &[],
            Self::Shift { shift, .. } => shift,
            Self::Scale { factors } => factors,
        }
    }

    /// Turns rows of `z` into rows of `y` in place, and writes one weight per row.
    pub fn apply(&self, rows: &mut [f64], weights: &mut [f64]) {
        if self.parameters().is_empty() {
            return weights.fill(1.0);
        }
        let rows = rows.chunks_exact_mut(self.parameters().len()).zip(weights);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || match self {
                Self::None => {}
                Self::Shift { shift, .. } => {
                    let half_square = 0.5 * dot(shift, shift);
                    for (row, weight) in rows {
                        *weight = (-dot(shift, row) - half_square).exp();
                        row.iter_mut().zip(shift).for_each(|(z, mu)| *z += mu);
                    }
                }
                Self::Scale { factors } => {
                    let log_determinant: f64 = factors.iter().map(|alpha| alpha.ln()).sum();
                    for (row, weight) in rows {
                        let before = dot(row, row);
                        row.iter_mut().zip(factors).for_each(|(z, alpha)| *z *= alpha);
                        *weight = (log_determinant + 0.5 * (before - dot(row, row))).exp();
                    }
                }
            },
        );
    }

    /// The weight that [`apply`](Self::apply) gave along with `y`.
    pub fn weight_at(&self, y: &[f64]) -> f64 {
        match self {
            Self::None => 1.0,
            Self::Shift { shift, .. } => (0.5 * dot(shift, shift) - dot(shift, y)).exp(),
            Self::Scale { factors } => {
                let log_ratio = |(y, alpha): (&f64, &f64)| alpha.ln() + 0.5 * y * y * (alpha.powi(-2) - 1.0);
                y.iter().zip(factors).map(log_ratio).sum::<f64>().exp()
            }
        }
    }
}

/// `a·b` in eight partial sums: it vectorises, and rounds alike on every instruction set.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_groups, a_rest), (b_groups, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_groups.iter().zip(b_groups) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}
