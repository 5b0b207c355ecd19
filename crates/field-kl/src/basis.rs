//! The products of Legendre polynomials in which the modes are sought, and how many of them are needed.

use crate::cross::Arm;

/// The extent below which no axis shrinks.
pub(crate) const LEAST_EXTENT: f64 = 3.0;
/// An extent that holds degree 0 alone, as for an axis that the domain lacks.
const CONSTANT_EXTENT: f64 = 0.5;
/// An axis is refined if its error is at least this share of the worst axis's.
const FAIR_SHARE: f64 = 0.03;
/// The factor by which a refined axis grows.
const GROWTH: f64 = 1.2;
/// The number of degrees that holds one of each parity.
const PARITY_STEP: f64 = 2.0;
/// The share by which the axes of an unaffordable basis shrink in one step.
const SHRINKAGE: f64 = 0.02;
/// Of a tail that falls like n⁻⁴, the outermost two degrees hold this share, over n.
const OUTERMOST_SHARE: f64 = 8.0;
/// The most degrees in the box round a basis, for all of which there are moments. Only a cross in 3-D comes near it.
const LARGEST_BOX: usize = 3_000_000;

/// The degrees of one product of Legendre polynomials along the three axes.
pub(crate) type Degrees = [u16; 3];

/// No axis needs a higher degree, even if it alone carries all the modes allowed.
const HIGHEST_DEGREE: f64 = 3600.0;

/// The degrees within an outline that reaches the `extents` on the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Basis {
    dimension: usize,
    extents: [f64; 3],
    outline: Outline,
    /// The axes in which a reflection changes the correlation.
    slanted_axes: [bool; 3],
}

/// The shape that the wavenumbers of the leading modes fill.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outline {
    /// The degrees a with `Σ (a_i / extents_i)^power ≤ 1`.
    Ball { power: f64 },
    /// A hyperbolic cross, whose [`Arm`]s narrow beyond these degrees.
    Cross { knees: [f64; 3] },
}

/// The members of a basis with the degrees `(a, b, c)` for `a < count`.
struct Row {
    b: usize,
    c: usize,
    count: usize,
}

impl Basis {
    pub fn new(dimension: usize, extents: [f64; 3], outline: Outline, slanted_axes: [bool; 3]) -> Self {
        let extents = std::array::from_fn(|i| if i < dimension { extents[i] } else { CONSTANT_EXTENT });
        Self { dimension, extents, outline, slanted_axes }
    }

    /// The smallest basis of this family that contains both.
    pub fn union(self, other: Self) -> Self {
        let outline = match (self.outline, other.outline) {
            (Outline::Ball { power }, Outline::Ball { power: other }) => Outline::Ball { power: power.max(other) },
            (Outline::Cross { knees }, Outline::Cross { knees: others }) => {
                Outline::Cross { knees: std::array::from_fn(|i| knees[i].max(others[i])) }
            }
            (own, _) => own,
        };
        Self { outline, ..self }.with_extents(|i| self.extents[i].max(other.extents[i]))
    }

    /// The basis grown along the axes that hold a fair share of the `errors`.
    pub fn refined(self, errors: [f64; 3]) -> Self {
        let worst = errors.into_iter().fold(0.0, f64::max);
        self.with_extents(|i| {
            if errors[i] >= FAIR_SHARE * worst { GROWTH * self.extents[i] + PARITY_STEP } else { self.extents[i] }
        })
    }

    /// Whether its size is `affordable`, and its moments fit into memory.
    pub fn is_affordable(&self, affordable: impl Fn(usize) -> bool) -> bool {
        self.counts().iter().product::<usize>() <= LARGEST_BOX && affordable(self.len())
    }

    /// The basis shrunk until its size is `affordable`.
    pub fn limited(mut self, affordable: impl Fn(usize) -> bool) -> Self {
        while !self.is_affordable(&affordable) {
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
            let left = 1.0 - self.share(1, b as f64) - self.share(2, c as f64);
            (left >= 0.0).then(|| Row { b, c, count: self.highest_first_degree(left) as usize + 1 })
        })
    }

    /// What a degree along an axis takes of the outline. A member's shares add up to at most 1.
    fn share(&self, axis: usize, degree: f64) -> f64 {
        match self.outline {
            Outline::Ball { power } => (degree / self.extents[axis]).powf(power),
            Outline::Cross { knees } => Arm::new(self.extents[axis], knees[axis]).share(degree),
        }
    }

    /// The degree along the first axis that takes this share.
    fn highest_first_degree(&self, share: f64) -> f64 {
        let extent = self.extents[0];
        match self.outline {
            Outline::Ball { power } => extent * share.powf(1.0 / power),
            Outline::Cross { knees } => Arm::new(extent, knees[0]).degree(share).min(extent),
        }
    }

    pub fn len(&self) -> usize {
        self.rows().map(|row| row.count).sum()
    }

    /// The number of classes of symmetry, between which the kernel has no covariance.
    pub fn class_count(&self) -> usize {
        let straight = self.slanted_axes[..self.dimension].iter().filter(|&&is_slanted| !is_slanted).count();
        1 << (straight + usize::from(straight < self.dimension))
    }

    /// The members by class: by the parity of the sum of the slanted axes' degrees, and by that along each other axis.
    pub fn classes(&self) -> Vec<Vec<Degrees>> {
        let mut bits = [0; 3];
        let first_free = usize::from(self.slanted_axes.contains(&true));
        for (bit, axis) in (first_free..).zip((0..3).filter(|&axis| !self.slanted_axes[axis])) {
            bits[axis] = bit;
        }
        let mut classes = vec![Vec::new(); self.class_count()];
        for Row { b, c, count } in self.rows() {
            for a in 0..count {
                let class = ((a % 2) << bits[0]) ^ ((b % 2) << bits[1]) ^ ((c % 2) << bits[2]);
                classes[class].push([a as u16, b as u16, c as u16]);
            }
        }
        classes
    }

    /// Estimates, axis by axis, the variance that the modes lack beyond the basis, from the `variances` of their
    /// coefficients in its outermost two degrees.
    pub fn errors(&self, variances: impl Iterator<Item = (Degrees, f64)>) -> [f64; 3] {
        let mut errors = [0.0; 3];
        for (degrees, variance) in variances {
            let (parts, highest) = self.two_degrees_on(degrees.map(f64::from));
            let radius: f64 = parts.iter().sum();
            if radius > 1.0 {
                for i in 0..3 {
                    errors[i] += variance * parts[i] / radius * (highest[i] / OUTERMOST_SHARE).max(1.0);
                }
            }
        }
        errors
    }

    /// The shares of a member that has moved outwards by two degrees, and the degrees at which it would leave the basis.
    fn two_degrees_on(&self, degrees: [f64; 3]) -> ([f64; 3], [f64; 3]) {
        if let Outline::Ball { power } = self.outline {
            let part = |i: usize| (degrees[i] / (self.extents[i] - PARITY_STEP).max(CONSTANT_EXTENT)).powf(power);
            return (std::array::from_fn(part), self.extents);
        }
        // The flanks of a cross hardly move with its extents, so the member takes the shortest way out along an axis.
        let mut parts = std::array::from_fn(|i| self.share(i, degrees[i]));
        let rise = |i: usize| self.share(i, degrees[i] + PARITY_STEP) - parts[i];
        let axis = (0..self.dimension).max_by(|&a, &b| rise(a).total_cmp(&rise(b))).unwrap_or(0);
        parts[axis] += rise(axis);
        (parts, [degrees[axis]; 3])
    }
}
