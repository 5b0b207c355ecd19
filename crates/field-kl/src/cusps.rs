//! Conditional modes without their cusps.
//!
//! The conditional modes of a rough kernel have cusps at the sites, which polynomials follow badly. But a mode is
//! `ψ = u − k(x)ᵀ K⁻¹ u(sites)`, where `u = Aψ/λ = ψ + G Gᵀψ/λ` has none, and the sections k are known exactly. That
//! applies the conditional covariance once more to the Ritz vector, and leaves far less of its error.

use crate::dense::{self, Matrix};
use crate::ritz::{ModeGroup, Ritz, Sites};

/// Unit modes as polynomials plus sections of the kernel.
pub(crate) struct CuspSplit {
    /// The polynomials u.
    pub smooth: ModeGroup,
    /// `−K⁻¹ u(sites)`, a column per mode.
    pub weights: Matrix,
}

impl CuspSplit {
    /// The leading `terms`, if the covariance is conditioned.
    pub fn new(ritz: &Ritz, sites: Option<Sites>, terms: usize) -> Option<Self> {
        let update = ritz.update.as_ref()?;
        let whole = ritz.groups.first()?;
        let mut vectors = whole.vectors.subcols(0, terms).to_owned();
        let projections = dense::product(update.transpose(), vectors.as_ref());
        let mut weights = Matrix::from_fn(projections.nrows(), terms, |i, j| -projections[(i, j)] / ritz.values[j]);
        dense::add_product(vectors.as_mut(), -1.0, update.as_ref(), weights.as_ref());
        dense::solve_lower_transposed(sites?.lower, weights.as_mut());
        Some(Self {
            smooth: ModeGroup { ranks: (0..terms).collect(), degrees: whole.degrees.clone(), vectors },
            weights,
        })
    }
}
