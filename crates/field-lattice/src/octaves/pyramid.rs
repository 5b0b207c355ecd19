//! A structure as its root and an endless series of bands.

use std::sync::OnceLock;

use problem::{Family, Kernel, Point};

use super::band::Band;
use super::spectrum::{Spectrum, Window};
use crate::lattice::frame::{Frame, norm};

/// No lattice is deeper: the places of points would have no digits left between its nodes.
pub(crate) const DEEPEST: usize = 46;

/// A structure is rough if its bands have this much variance.
const ROUGH_VARIANCE: f64 = 2e-3;

/// One structure of a covariance, split by wavenumber.
#[derive(Debug)]
pub(crate) struct Pyramid {
    pub frame: Frame,
    pub spectrum: Spectrum,
    pub variance: f64,
    /// Whether it is a product of the spectrum along each axis.
    pub is_separable: bool,
    bands: Vec<Band>,
    /// For each depth, the spectrum's share beyond it.
    shares_beyond: Vec<OnceLock<f64>>,
    fourth_moments: Vec<OnceLock<f64>>,
}

impl Pyramid {
    pub fn new(kernel: &Kernel, frame: Frame) -> Self {
        let spectrum = Spectrum::new(frame.dimension, kernel, frame.length);
        Self {
            frame,
            spectrum,
            variance: kernel.variance,
            is_separable: kernel.family == Family::SeparableExponential,
            bands: (1..=DEEPEST).map(|depth| Band::new(spectrum, depth, kernel.variance.sqrt())).collect(),
            shares_beyond: (0..=DEEPEST).map(|_| OnceLock::new()).collect(),
            fourth_moments: (0..=DEEPEST).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The band of a depth from 1 on.
    pub fn band(&self, depth: usize) -> &Band {
        &self.bands[depth - 1]
    }

    /// How many copies of the spectrum multiply to the structure's.
    pub fn factors(&self) -> usize {
        self.frame.dimension / self.spectrum.dimension
    }

    /// The share of the spectrum that lies beyond a depth.
    pub fn share_beyond(&self, depth: usize) -> f64 {
        *self.shares_beyond[depth].get_or_init(|| self.spectrum.moments(Window::beyond(depth))[0].min(1.0))
    }

    /// The integral of `k⁴` over the spectrum up to a depth.
    pub fn fourth_moment(&self, depth: usize) -> f64 {
        *self.fourth_moments[depth].get_or_init(|| self.spectrum.moments(Window::up_to(depth))[2])
    }

    /// The variance of all bands beyond a depth.
    pub fn variance_beyond(&self, depth: usize) -> f64 {
        self.variance_of(self.share_beyond(depth))
    }

    /// The variance of the waves that lie beyond some wavenumber, given the spectrum's share there.
    pub fn variance_of(&self, share: f64) -> f64 {
        -self.variance * (self.factors() as f64 * (-share.min(1.0)).ln_1p()).exp_m1()
    }

    /// Whether the bands have so much variance that finer cells add much to the structure.
    pub fn is_rough(&self) -> bool {
        self.variance_beyond(0) >= ROUGH_VARIANCE
    }

    /// The depth up to which the error that elements make for the waves is estimated. Beyond it that error is taken away,
    /// which pays if it is most of the error.
    pub fn last_estimated(&self) -> i32 {
        if self.is_rough() { self.frame.long_waves() } else { 0 }
    }

    /// The most by which the bands up to a depth misstate the variance of a value or of an average.
    pub fn defect(&self, depth: usize) -> f64 {
        self.variance * self.factors() as f64 * self.bands[..depth].iter().map(|band| band.filter().defect).sum::<f64>()
    }

    /// The covariance of the bands up to a depth, or of all of them, at a lag in the root's spacings.
    pub fn band_covariance(&self, lag: Point, depth: Option<usize>) -> f64 {
        if !self.is_separable {
            return self.variance * self.band_correlation(norm(lag), depth);
        }
        let mut of_root = 1.0;
        let mut of_bands = 0.0;
        for distance in lag[..self.frame.dimension].iter().map(|lag| lag.abs()) {
            let root = (-distance / self.frame.length).exp() - self.band_correlation(distance, None);
            let bands = self.band_correlation(distance, depth);
            of_bands = of_bands * (root + bands) + of_root * bands;
            of_root *= root;
        }
        self.variance * of_bands
    }

    fn band_correlation(&self, distance: f64, depth: Option<usize>) -> f64 {
        if distance == 0.0 {
            return self.share_beyond(0) - depth.map_or(0.0, |depth| self.share_beyond(depth));
        }
        self.bands[..depth.unwrap_or(DEEPEST)].iter().map_while(|band| band.correlation(distance)).sum()
    }

    /// The distance in the root's spacings beyond which no band up to a depth has a covariance above a `threshold`.
    pub fn band_reach(&self, depth: usize, threshold: f64) -> f64 {
        let of_band = |band: &Band| band.distance_to(threshold / self.variance);
        if self.is_separable { f64::INFINITY } else { self.bands[..depth].iter().map(of_band).fold(0.0, f64::max) }
    }
}
