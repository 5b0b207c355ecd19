//! An isotropic kernel's spectral density, and the windows that split it into octaves.
//!
//! Wavenumbers are in radians per spacing of the root. The lattices up to the spacing δ hold the share `1 − H(k δ)` of
//! each wave's variance. H is the distribution function of a gamma variable in k², so that the filters are short.

use std::f64::consts::{PI, TAU};

use problem::{Family, Kernel};

/// The wavenumber, in radians per spacing, at which a lattice holds about half of a wave's variance.
pub(crate) const CUTOFF: f64 = 1.5;
/// H rises like `k^(2 order)`. It must outdo the fall of the spectrum, so its order is this plus the smoothness.
const SPARE_ORDER: f64 = 5.0;
const MOST_ORDER: f64 = 12.0;
/// Beyond this argument H is 1, to rounding.
const SATURATED: f64 = 70.0;
/// From this smoothness on, the density is taken for the Gaussian's. They differ by about its inverse.
const GAUSSIAN_SMOOTHNESS: f64 = 1e7;
/// The spherical kernel's kink at its range makes its spectrum oscillate. A lattice follows that if the range has at most
/// this many spacings, since its filter must span them. Finer ones have the spectrum's local mean.
const MOST_SPACINGS_IN_RANGE: f64 = 24.0;
/// Panels of Boole's rule for the spherical kernel's transform on a line and in the plane.
const PANELS: usize = 48;
/// Integrals over the wavenumber take this step in its logarithm, from this far below the windows to as far above.
const LOG_STEP: f64 = 0.05;
const LOG_REACH: f64 = 9.0;

#[derive(Clone, Copy, Debug)]
enum Shape {
    Matern { smoothness: f64, log_factor: f64 },
    Gaussian,
    Spherical,
}

/// The density, over wavevectors, of a correlation that is 1 at distance 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spectrum {
    /// It is 1 for the separable kernel, which is a product of that along each axis.
    pub dimension: usize,
    /// The correlation length.
    pub length: f64,
    shape: Shape,
    order: u32,
    /// The finest spacing that has the exact density.
    exact_down_to: f64,
}

/// The waves that the lattice of spacing `fine` holds, and that of spacing `coarse` does not.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub coarse: f64,
    pub fine: f64,
}

pub(crate) fn spacing(depth: usize) -> f64 {
    0.5f64.powi(depth as i32)
}

impl Window {
    pub fn band(depth: usize) -> Self {
        Self { coarse: spacing(depth - 1), fine: spacing(depth) }
    }

    /// The root, and the bands up to a depth.
    pub fn up_to(depth: usize) -> Self {
        Self { coarse: f64::INFINITY, fine: spacing(depth) }
    }

    pub fn beyond(depth: usize) -> Self {
        Self { coarse: spacing(depth), fine: 0.0 }
    }
}

impl Spectrum {
    pub fn new(dimension: usize, kernel: &Kernel, length: f64) -> Self {
        let dimension = if kernel.family == Family::SeparableExponential { 1 } else { dimension };
        let half = 0.5 * dimension as f64;
        let smoothness = kernel.smoothness.filter(|&smoothness| smoothness < GAUSSIAN_SMOOTHNESS);
        let shape = match (kernel.family, smoothness) {
            (Family::Spherical, _) => Shape::Spherical,
            (_, None) => Shape::Gaussian,
            (_, Some(nu)) => {
                let log_factor = libm::lgamma(nu + half) - libm::lgamma(nu) - half * (TAU * nu).ln();
                Shape::Matern { smoothness: nu, log_factor }
            }
        };
        let order = smoothness.map_or(MOST_ORDER, |nu| (SPARE_ORDER + nu).ceil().min(MOST_ORDER)) as u32;
        let exact_down_to = match shape {
            Shape::Spherical => (length / MOST_SPACINGS_IN_RANGE).log2().ceil().exp2(),
            _ => 0.0,
        };
        Self { dimension, length, shape, order, exact_down_to }
    }

    /// The distance from the real axis to the density's nearest singularity, or its width if that is less.
    pub fn width(&self) -> f64 {
        match self.shape {
            Shape::Matern { smoothness, .. } => (2.0 * smoothness).sqrt().min(1.5) / self.length,
            Shape::Gaussian => 1.5 / self.length,
            Shape::Spherical => 6.0 / self.length,
        }
    }

    /// The wavenumber up to which the density oscillates, with the period 2π over the length.
    pub fn oscillates_below(&self) -> Option<f64> {
        matches!(self.shape, Shape::Spherical).then(|| PI / self.exact_down_to)
    }

    /// Whether the density in the band of this depth oscillates.
    pub fn oscillates_in(&self, depth: usize) -> bool {
        matches!(self.shape, Shape::Spherical) && spacing(depth) >= self.exact_down_to
    }

    /// The density within a window.
    pub fn at(&self, wavenumber: f64, Window { coarse, fine }: Window) -> f64 {
        let share = |coarse: f64, fine: f64| {
            if coarse > fine { self.high_pass(wavenumber * coarse) - self.high_pass(wavenumber * fine) } else { 0.0 }
        };
        let k = wavenumber * self.length;
        let exact = share(coarse, fine.max(self.exact_down_to));
        let mean = share(coarse.min(self.exact_down_to), fine);
        let exact = if exact > 0.0 { exact * self.of_unit_length(k) } else { 0.0 };
        let mean = if mean > 0.0 { mean * self.mean_of_spherical(k) } else { 0.0 };
        (exact + mean) * self.length.powi(self.dimension as i32)
    }

    /// A root of the density in a band that is smooth, so that it changes its sign where the density has a zero.
    pub fn amplitude(&self, wavenumber: f64, depth: usize) -> f64 {
        let root = self.at(wavenumber, Window::band(depth)).sqrt();
        if self.dimension == 3 && self.oscillates_in(depth) {
            root.copysign(ball(wavenumber * self.length))
        } else {
            root
        }
    }

    /// The integral of the density within a window, times the wavenumber to the powers 0, 2 and 4. The last two are
    /// meaningless if the window has no end.
    pub fn moments(&self, window: Window) -> [f64; 3] {
        let scales = [self.width(), 1.0 / window.coarse, 1.0 / window.fine].map(f64::ln);
        let scales = scales.into_iter().filter(|scale| scale.is_finite());
        // In one dimension, the variance below a wavenumber falls only in proportion to it.
        let below = if window.coarse.is_finite() { LOG_REACH } else { 3.0 * LOG_REACH };
        let low = scales.clone().fold(f64::MAX, f64::min) - below;
        let high = scales.fold(f64::MIN, f64::max) + LOG_REACH;
        let mut moments = [0.0; 3];
        let mut last = 0.0;
        for step in 0..((high - low) / LOG_STEP) as usize {
            let k = (low + LOG_STEP * step as f64).exp();
            last = LOG_STEP * self.on_sphere(k, window) * k;
            moments = [moments[0] + last, moments[1] + last * k * k, moments[2] + last * k.powi(4)];
        }
        // The further terms fall like `k^(−2ν)`.
        moments[0] += match self.shape {
            Shape::Matern { smoothness, .. } => last / (2.0 * smoothness * LOG_STEP).exp_m1(),
            Shape::Spherical => last / LOG_STEP.exp_m1(),
            Shape::Gaussian => 0.0,
        };
        moments
    }

    /// The density within a window, summed over all wavevectors of a length.
    pub fn on_sphere(&self, wavenumber: f64, window: Window) -> f64 {
        let area = [2.0, TAU * wavenumber, 2.0 * TAU * wavenumber * wavenumber][self.dimension - 1];
        area * self.at(wavenumber, window)
    }

    /// H, the regularised incomplete gamma function, by the series that keeps its digits.
    fn high_pass(&self, wavenumber: f64) -> f64 {
        let order = f64::from(self.order);
        let x = order * (wavenumber / CUTOFF).powi(2);
        if x > SATURATED || x == 0.0 {
            return f64::from(x > 0.0);
        }
        let mut term = (-x).exp();
        let mut below = 0.0;
        for n in 1..=self.order {
            below += term;
            term *= x / f64::from(n);
        }
        if below < 0.99 {
            return 1.0 - below;
        }
        let mut above = 0.0;
        let mut n = order;
        while term > f64::EPSILON * above {
            above += term;
            n += 1.0;
            term *= x / n;
        }
        above
    }

    fn of_unit_length(&self, k: f64) -> f64 {
        let half = 0.5 * self.dimension as f64;
        match self.shape {
            Shape::Matern { smoothness: nu, log_factor } => {
                (log_factor - (nu + half) * (0.5 * k * k / nu).ln_1p()).exp()
            }
            Shape::Gaussian => (-0.5 * k * k - half * TAU.ln()).exp(),
            // The kernel is the overlap of two balls of diameter 1.
            Shape::Spherical if self.dimension == 3 => PI / 6.0 * ball(k).powi(2) / TAU.powi(3),
            Shape::Spherical => {
                let node = |node: usize| {
                    let r = node as f64 / (4 * PANELS) as f64;
                    let wave = if self.dimension == 2 { r * libm::j0(k * r) } else { 2.0 * (k * r).cos() };
                    let weight = if node == 0 { 7.0 } else { [14.0, 32.0, 12.0, 32.0][node % 4] };
                    weight * (1.0 - r * (1.5 - 0.5 * r * r)) * wave
                };
                ((0..4 * PANELS).map(node).sum::<f64>() / (90.0 * PANELS as f64 * TAU)).max(0.0)
            }
        }
    }

    /// The transform of `−1.5 r + 0.5 r³`.
    fn mean_of_spherical(&self, k: f64) -> f64 {
        let (linear, cubic) = [(3.0, 6.0), (1.5, 4.5), (3.0 / PI, 12.0 / PI)][self.dimension - 1];
        (linear + cubic / (k * k)) / (TAU * k.powi(self.dimension as i32 + 1))
    }
}

/// The mean of a wave over a ball of diameter 1 about its crest.
fn ball(wavenumber: f64) -> f64 {
    let u = 0.5 * wavenumber;
    if u < 0.01 { 1.0 - 0.1 * u * u } else { 3.0 * (u.sin() - u * u.cos()) / u.powi(3) }
}
