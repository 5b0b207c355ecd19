//! Why a solve can fail.

/// Why some lane has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// A pivot or an energy was not positive.
    #[error("the matrix lost its definiteness to rounding")]
    Indefinite,
    /// A result is infinite or NaN.
    #[error("the solution overflowed")]
    NotFinite,
    /// The iteration ran out of steps.
    #[error("conjugate gradients did not converge")]
    Stalled,
}

/// Fails unless all results are finite.
#[inline]
pub(crate) fn check_finite(results: &[f64]) -> Result<(), Failure> {
    if results.iter().all(|value| value.is_finite()) { Ok(()) } else { Err(Failure::NotFinite) }
}
