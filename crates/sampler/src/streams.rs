//! Every stream of random numbers, and who draws from it.
//!
//! [`Points`](crate::Points) of different streams are independent, whatever their seeds. Each use has a range of 2³²
//! streams, so that it can add a level's index. The numbers are part of cache keys and decide the digits of results.
//!
//! One use lies outside `Points`: the draws over which `fem-q1` averages its error density come from stream 0 of
//! ChaCha8, with the seeds 0 to 7.

/// The seed of pilots and studies. It is not the user's, so that a new seed keeps their artifacts.
pub const FIXED_SEED: u64 = 0;

/// The estimator's samples for the means, in the term whose fine level is `level`.
pub const fn means(level: usize) -> u64 {
    level as u64
}

/// The pilot that chooses the change of measure.
pub const IMPORTANCE_PILOT: u64 = 1 << 32;

/// Its probes for heavy tails.
pub const IMPORTANCE_PROBES: u64 = IMPORTANCE_PILOT + 1;

/// The estimator's samples for the distributions, in the term whose fine level is `level`.
pub const fn distributions(level: usize) -> u64 {
    (2 << 32) + level as u64
}

/// The pilot that chooses the control variate and the first level, and the start of the subspace iteration.
pub const CONTROL_PILOT: u64 = 3 << 32;

/// The pilots of per-sample mesh selection.
pub const SELECTION_PILOT: u64 = 4 << 32;

/// The convergence studies' samples of the term whose fine level is `level`.
pub const fn studies(level: usize) -> u64 {
    (5 << 32) + level as u64
}

/// The pilot to which a polynomial control is fitted, for the term whose fine level is `level`.
pub const fn polynomials(level: usize) -> u64 {
    (6 << 32) + level as u64
}

/// The coefficients of the modes, and the tail, in a single realisation of the field, as `mlqmc solve` and the report draw it.
pub const REALISATION_MODES: u64 = u64::MAX - 1;

/// The constant term of a single realisation of the field.
pub const REALISATION_CONSTANT: u64 = u64::MAX;
