//! The hyperbolic cross: the degrees that the leading modes of the separable exponential kernel need.
//!
//! Its eigenvalues are about `Π_i 1 / (1 + (ω_i / knee_i)²)` in the wavenumbers ω, and a wavenumber takes about that
//! degree. So a mode can be of high degree along one axis only if it is of low degree along the others.

use std::f64::consts::FRAC_PI_2;

/// The degrees that even a wavenumber of zero is given along an axis.
const FREE_DEGREES: f64 = 3.0;
/// What an axis that is shorter than that has beyond its free degrees.
const LEAST_EXCESS: f64 = 0.5;
/// The ratio of successive bounds on the eigenvalues' logarithm that are tried.
const SEARCH_STEP: f64 = 1.005;

/// One axis of a cross. A product of polynomials belongs to it if the shares of its degrees add up to at most 1.
#[derive(Clone, Copy)]
pub(crate) struct Arm {
    free: f64,
    knee: f64,
    /// The decay at the arm's end.
    whole: f64,
}

impl Arm {
    /// The arm that ends at the degree `extent`.
    pub fn new(extent: f64, knee: f64) -> Self {
        let free = FREE_DEGREES.min(extent - LEAST_EXCESS);
        Self { free, knee, whole: decay(extent - free, knee) }
    }

    pub fn share(self, degree: f64) -> f64 {
        decay((degree - self.free).max(0.0), self.knee) / self.whole
    }

    /// The inverse of [`Self::share`].
    pub fn degree(self, share: f64) -> f64 {
        self.free + wavenumber(share * self.whole, self.knee)
    }
}

/// The wavenumber at which the eigenvalues along an axis have halved, for a length in half-widths of the box.
pub(crate) fn knee(length: f64) -> f64 {
    (1.0 + length).sqrt() / length
}

/// The most half waves along each axis among the leading `modes`. There is a knee for each axis of the domain.
pub(crate) fn half_waves_for(modes: usize, knees: &[f64]) -> [f64; 3] {
    let mut bound = knees.iter().map(|&knee| decay(FRAC_PI_2, knee)).fold(f64::INFINITY, f64::min);
    while count(bound, knees) < modes {
        bound *= SEARCH_STEP;
    }
    std::array::from_fn(|axis| knees.get(axis).map_or(0.0, |&knee| wavenumber(bound, knee) / FRAC_PI_2))
}

/// The number of modes whose decays add up to at most `bound`.
fn count(bound: f64, knees: &[f64]) -> usize {
    let Some((&knee, rest)) = knees.split_first() else { return 1 };
    let decays = (0..).map(|half_waves| decay(FRAC_PI_2 * f64::from(half_waves), knee));
    decays.take_while(|&decay| decay <= bound).map(|decay| count(bound - decay, rest)).sum()
}

/// Minus the logarithm of an axis's factor in the eigenvalue.
fn decay(wavenumber: f64, knee: f64) -> f64 {
    (wavenumber / knee).powi(2).ln_1p()
}

/// The inverse of [`decay`].
fn wavenumber(decay: f64, knee: f64) -> f64 {
    knee * decay.exp_m1().sqrt()
}
