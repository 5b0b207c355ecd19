//! One octave of a spectrum. Each of its parts is worked out when it is first needed.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::filter::Filter;
use super::spectrum::{Spectrum, Window, spacing};
use crate::kernels::convolution::Convolution;
use crate::lattice::spline::sinc;

/// The covariance is tabulated up to this many spacings. The second is for a spectrum that oscillates.
const REACH: [usize; 2] = [28, 48];
/// Entries of the table in each spacing. Cubics between them are right to 2e-6 of the band's variance.
const ENTRIES_PER_SPACING: usize = 16;
/// Wavenumbers of the transform, for each spacing that the table reaches.
const WAVES_PER_SPACING: usize = 2;

/// What the lattice of one depth adds to the coarser ones.
#[derive(Debug)]
pub(crate) struct Band {
    spectrum: Spectrum,
    depth: usize,
    spacing: f64,
    /// The structure's standard deviation.
    deviation: f64,
    filter: OnceLock<Filter>,
    convolution: OnceLock<Convolution>,
    correlations: OnceLock<Vec<f64>>,
}

impl Band {
    pub fn new(spectrum: Spectrum, depth: usize, deviation: f64) -> Self {
        Self {
            spectrum,
            depth,
            spacing: spacing(depth),
            deviation,
            filter: OnceLock::new(),
            convolution: OnceLock::new(),
            correlations: OnceLock::new(),
        }
    }

    pub fn filter(&self) -> &Filter {
        self.filter.get_or_init(|| Filter::new(&self.spectrum, self.depth))
    }

    /// The filter of an isotropic kernel, times the standard deviation.
    pub fn convolution(&self) -> &Convolution {
        let filter = self.filter();
        let tap = |offset| self.deviation * filter.tap(offset);
        self.convolution.get_or_init(|| Convolution::new(self.spectrum.dimension, filter.radius, tap))
    }

    /// The band's part of the correlation at a distance in the root's spacings. `None` beyond its reach.
    #[inline]
    pub fn correlation(&self, distance: f64) -> Option<f64> {
        let place = distance * (ENTRIES_PER_SPACING as f64 / self.spacing);
        if place >= (self.reach() * ENTRIES_PER_SPACING) as f64 {
            return None;
        }
        let [before, low, high, after] = *self.correlations()[place as usize..].first_chunk()?;
        let t = place - place as usize as f64;
        let bend = (2.0 - t) * (before - 2.0 * low + high) + (1.0 + t) * (low - 2.0 * high + after);
        Some(low + t * (high - low) - t * (1.0 - t) / 6.0 * bend)
    }

    /// The distance beyond which the band's part of the correlation stays below a `threshold`.
    pub fn distance_to(&self, threshold: f64) -> f64 {
        let last = self.correlations().iter().rposition(|value| value.abs() > threshold).unwrap_or(0);
        last as f64 * self.spacing / ENTRIES_PER_SPACING as f64
    }

    fn reach(&self) -> usize {
        REACH[usize::from(self.spectrum.oscillates_in(self.depth))]
    }

    /// The table, from one entry below distance 0 on.
    fn correlations(&self) -> &[f64] {
        self.correlations.get_or_init(|| {
            let count = WAVES_PER_SPACING * self.reach();
            let step = PI / (count as f64 * self.spacing);
            let wavenumbers = (0..count).map(|wave| (wave as f64 + 0.5) * step);
            let waves: Vec<(f64, f64)> =
                wavenumbers.map(|k| (k, step * self.spectrum.on_sphere(k, Window::band(self.depth)))).collect();
            // The mean of a wave over all its directions.
            let mean = [f64::cos, libm::j0, sinc][self.spectrum.dimension - 1];
            let entry = |entry: usize| {
                let distance = (entry as f64 - 1.0) * self.spacing / ENTRIES_PER_SPACING as f64;
                waves.iter().map(|(k, variance)| variance * mean(k * distance)).sum()
            };
            (0..self.reach() * ENTRIES_PER_SPACING + 3).map(entry).collect()
        })
    }
}
