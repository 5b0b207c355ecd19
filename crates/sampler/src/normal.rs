//! The standard normal distribution, one number at a time and exact to rounding.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

/// `φ(z)`.
pub fn density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

/// `Φ(z)`.
pub fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// `Φ⁻¹(probability)`, infinite from 0 down and from 1 up.
pub fn quantile(probability: f64) -> f64 {
    -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * probability)
}

/// `E[exp(rate · z)] = exp(rate² / 2)`.
pub fn mean_of_exp(rate: f64) -> f64 {
    (0.5 * rate.powi(2)).exp()
}
