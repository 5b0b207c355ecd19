//! The products of Legendre polynomials in which the modes are sought, and how many of them are needed.

use std::f64::consts::FRAC_PI_2;

use crate::correlation::Correlation;

/// The extent below which no axis shrinks.
const LEAST_EXTENT: f64 = 3.0;
/// An extent that holds degree 0 alone, as for an axis that the domain lacks.
const CONSTANT_EXTENT: f64 = 0.5;
/// At this power the region of degrees is as good as a box.
const HIGHEST_POWER: f64 = 16.0;
/// An axis is refined if its error is at least this share of the worst axis's.
const FAIR_SHARE: f64 = 0.03;
/// The factor by which a refined axis grows.
const GROWTH: f64 = 1.2;
/// The number of degrees that holds one of each parity.
const PARITY_STEP: f64 = 2.0;
/// The share by which the axes of an unaffordable basis shrink in one step.
const SHRINKAGE: f64 = 0.02;
/// The ratio of successive numbers of half waves that are tried.
const SEARCH_STEP: f64 = 1.02;

/// The degrees of one product of Legendre polynomials along the three axes.
pub(crate) type Degrees = [u16; 3];

/// No axis needs a higher degree, even if it alone carries all the modes allowed.
const HIGHEST_DEGREE: f64 = 3600.0;

/// The degrees a with `Σ (a_i / extents_i)^power ≤ 1`: the wavenumbers of the leading modes fill such a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Basis {
    dimension: usize,
    extents: [f64; 3],
    power: f64,
    /// Whether the kernel's axes differ from the box's.
    rotated: bool,
}

/// The members of a basis with the degrees `(a, b, c)` for `a < count`.
struct Row {
    b: usize,
    c: usize,
    count: usize,
}

impl Basis {
    /// A first guess for the leading `modes`.
    pub fn for_modes(correlation: &Correlation, modes: usize) -> Self {
        let dimension = correlation.dimension;
        let kernel = &correlation.kernel;
        let lengths = kernel.axis_lengths();
        // A rotated ellipse of wavenumbers is thinner than its extents suggest, and reaches into the corners.
        let thinness = (lengths[0] / kernel.lengths[0]).min(1.0);
        let tilt = if kernel.is_rotated() { (1.0 - thinness * thinness).sqrt() } else { 0.0 };
        let shortest = lengths[..dimension].iter().copied().fold(f64::INFINITY, f64::min);
        let ratios = std::array::from_fn(|i| if i < dimension { shortest / lengths[i] } else { 0.0 });
        let half_waves = half_waves_for(modes, ratios, thinness, tilt);
        // Polynomials need π/2 degrees per half wave, and a margin that grows like the cube root.
        let extent = |waves: f64| FRAC_PI_2 * waves + 2.0 * waves.cbrt() + LEAST_EXTENT;
        Self {
            dimension,
            extents: std::array::from_fn(
                |i| if i < dimension { extent(half_waves * ratios[i]) } else { CONSTANT_EXTENT },
            ),
            power: (2.0 / (2.0 / (1.0 + tilt)).log2()).clamp(2.0, HIGHEST_POWER),
            rotated: kernel.is_rotated(),
        }
    }

    /// The smallest basis of this family that contains both.
    pub fn union(self, other: Self) -> Self {
        self.with_extents(|i| self.extents[i].max(other.extents[i]))
    }

    /// The basis grown along the axes that hold a fair share of the `errors`.
    pub fn refined(self, errors: [f64; 3]) -> Self {
        let worst = errors.into_iter().fold(0.0, f64::max);
        self.with_extents(|i| {
            if errors[i] >= FAIR_SHARE * worst { GROWTH * self.extents[i] + PARITY_STEP } else { self.extents[i] }
        })
    }

    /// The basis shrunk until its size is `affordable`.
    pub fn limited(mut self, affordable: impl Fn(usize) -> bool) -> Self {
        while !affordable(self.len()) {
            // Every axis keeps the lowest degrees, which may carry the leading modes.
            self = self.with_extents(|i| self.extents[i] - SHRINKAGE * (self.extents[i] - LEAST_EXTENT).max(0.0));
        }
        self
    }

    fn with_extents(self, extent: impl Fn(usize) -> f64) -> Self {
        let extents =
            std::array::from_fn(|i| if i < self.dimension { extent(i).min(HIGHEST_DEGREE) } else { CONSTANT_EXTENT });
        Self { extents, ..self }
    }

    /// One more than the highest degree along each axis.
    pub fn counts(&self) -> [usize; 3] {
        self.extents.map(|extent| extent as usize + 1)
    }

    /// For each pair of degrees along the last two axes, how many along the first one belong to the basis.
    fn rows(&self) -> impl Iterator<Item = Row> {
        let [_, second, third] = self.counts();
        (0..third).flat_map(move |c| (0..second).map(move |b| (b, c))).filter_map(|(b, c)| {
            let left =
                1.0 - (b as f64 / self.extents[1]).powf(self.power) - (c as f64 / self.extents[2]).powf(self.power);
            (left >= 0.0).then(|| Row { b, c, count: (self.extents[0] * left.powf(1.0 / self.power)) as usize + 1 })
        })
    }

    pub fn len(&self) -> usize {
        self.rows().map(|row| row.count).sum()
    }

    /// The number of classes of symmetry, between which the kernel has no covariance.
    pub fn class_count(&self) -> usize {
        if self.rotated { 2 } else { 1 << self.dimension }
    }

    /// The members by class: by parity along each axis or, for a rotated kernel, under a half turn.
    pub fn classes(&self) -> Vec<Vec<Degrees>> {
        let mut classes = vec![Vec::new(); self.class_count()];
        for Row { b, c, count } in self.rows() {
            for a in 0..count {
                let class = if self.rotated { (a + b) % 2 } else { a % 2 + 2 * (b % 2) + 4 * (c % 2) };
                classes[class].push([a as u16, b as u16, c as u16]);
            }
        }
        classes
    }

    /// Estimates, axis by axis, the variance that the modes lack beyond the basis, from the `variances` of their
    /// coefficients in its outermost two degrees. Of a tail that falls like n⁻⁴, those hold the share 8/n.
    pub fn errors(&self, variances: impl Iterator<Item = (Degrees, f64)>) -> [f64; 3] {
        let mut errors = [0.0; 3];
        for (degrees, variance) in variances {
            let parts: [f64; 3] = std::array::from_fn(|i| {
                (f64::from(degrees[i]) / (self.extents[i] - PARITY_STEP).max(CONSTANT_EXTENT)).powf(self.power)
            });
            let radius: f64 = parts.iter().sum();
            if radius > 1.0 {
                for i in 0..3 {
                    errors[i] += variance * parts[i] / radius * (self.extents[i] / 8.0).max(1.0);
                }
            }
        }
        errors
    }
}

/// The modes are close to cosines whose numbers of half waves fill an ellipsoid with axes in the given `ratios`.
/// Returns the longest axis of the one that holds `modes` of them.
fn half_waves_for(modes: usize, mut ratios: [f64; 3], thinness: f64, tilt: f64) -> f64 {
    ratios.sort_by(|a, b| b.total_cmp(a));
    let count = |waves: f64| {
        let [long, middle, short] = ratios.map(|ratio| ratio * waves);
        let mut count = tilt * middle;
        for i in 0..=long as usize {
            let section = (1.0 - (i as f64 / long).powi(2)).max(0.0).sqrt();
            for k in 0..=(short * section) as usize {
                let left = section * section - if k == 0 { 0.0 } else { (k as f64 / short).powi(2) };
                count += (thinness * middle * left.max(0.0).sqrt()).floor() + 1.0;
            }
        }
        count
    };
    let mut waves = 1.0;
    while count(waves) < modes as f64 {
        waves *= SEARCH_STEP;
    }
    waves
}
