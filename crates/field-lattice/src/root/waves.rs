//! The root's spectrum as a finite sum of waves: a tensor rule over the wavevectors.

use std::f64::consts::{PI, TAU};

use crate::lattice::spline::{self, ORDER};
use crate::octaves::pyramid::Pyramid;
use crate::octaves::spectrum::Window;

/// The window's own covariance has died out within this many spacings.
const WINDOW_REACH: f64 = 24.0;
/// Wavenumbers for each factor e, beyond the width of the spectrum's peak.
const WAVES_PER_E_FOLD: f64 = 3.0;
/// Wavenumbers for each period of a spectrum that oscillates.
const WAVES_PER_PERIOD: f64 = 2.0;
const BISECTIONS: usize = 52;
/// The search for a wavenumber starts this far below the width of the peak, or below π.
const LOWEST_SHARE: f64 = 1e-4;

/// `C(r) = Σ variances[k] Π_i cos(k_i r_i)`, for lags within the box.
pub(super) struct Waves {
    /// The wavenumbers along each axis.
    pub wavenumbers: Vec<Vec<f64>>,
    /// The first axis runs fastest.
    pub variances: Vec<f64>,
}

impl Waves {
    pub fn new(pyramid: &Pyramid) -> Self {
        let rules: Vec<Vec<(f64, f64)>> = (0..pyramid.frame.dimension).map(|axis| rule(pyramid, axis)).collect();
        let density = |k: f64| pyramid.spectrum.at(k, Window::up_to(0));
        // For each wave, its squared length and its weight, which for a separable kernel holds the density.
        let mut waves = vec![(0.0, 1.0)];
        for rule in &rules {
            let along = |&(k, weight): &(f64, f64)| {
                let weight = if pyramid.is_separable { weight * density(k) } else { weight };
                waves.iter().map(move |(squared, product)| (squared + k * k, product * weight))
            };
            waves = rule.iter().flat_map(along).collect();
        }
        let variance = |(squared, weight): (f64, f64)| match squared {
            _ if pyramid.is_separable => weight,
            _ if squared > PI * PI => 0.0,
            _ => weight * density(squared.sqrt()),
        };
        Self {
            wavenumbers: rules.iter().map(|rule| rule.iter().map(|(k, _)| *k).collect()).collect(),
            variances: waves.into_iter().map(variance).collect(),
        }
    }

    /// The variance that goes with each wavenumber along an axis.
    pub fn marginal(&self, axis: usize) -> Vec<f64> {
        let stride: usize = self.wavenumbers[..axis].iter().map(Vec::len).product();
        let count = self.wavenumbers[axis].len();
        let mut sums = vec![0.0; count];
        for (index, same) in self.variances.chunks_exact(stride).enumerate() {
            sums[index % count] += same.iter().sum::<f64>();
        }
        sums
    }

    /// The amplitude by which splines make the variance vary between the nodes.
    pub fn ripple(&self) -> f64 {
        let along = |(axis, wavenumbers): (usize, &Vec<f64>)| {
            self.marginal(axis).iter().zip(wavenumbers).map(|(variance, &k)| variance * spline::ripple(k)).sum::<f64>()
        };
        self.wavenumbers.iter().enumerate().map(along).sum()
    }
}

/// Wavenumbers up to π, with weights that count both signs: the midpoint rule in a smooth, odd function `t(k)`. Each
/// term of that supplies the nodes for one feature, and the rule converges geometrically.
fn rule(pyramid: &Pyramid, axis: usize) -> Vec<(f64, f64)> {
    let spectrum = &pyramid.spectrum;
    let even = (2.0 * pyramid.frame.half_widths[axis] + ORDER as f64 + WINDOW_REACH) / TAU;
    let width = spectrum.width();
    let (dense, below) =
        spectrum.oscillates_below().map_or((0.0, 1.0), |k| (WAVES_PER_PERIOD * spectrum.length / TAU, k));
    let count = |k: f64| even * k + WAVES_PER_E_FOLD * (k / width).asinh() + dense * below * (k / below).atan();
    let slope = |k: f64| even + WAVES_PER_E_FOLD / k.hypot(width) + dense / (1.0 + (k / below).powi(2));
    let node = |index: usize| {
        let mut low = LOWEST_SHARE * width.min(PI);
        let mut high = PI;
        for _ in 0..BISECTIONS {
            let middle = (low * high).sqrt();
            *if count(middle) < index as f64 + 0.5 { &mut low } else { &mut high } = middle;
        }
        (low, 2.0 / slope(low))
    };
    (0..count(PI).round() as usize).map(node).collect()
}
