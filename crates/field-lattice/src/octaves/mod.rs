//! One structure of a covariance, split by wavenumber into its root and its bands.

pub(crate) mod band;
pub(crate) mod filter;
pub(crate) mod pyramid;
pub(crate) mod spectrum;
