//! A cell's error along each axis, from how the solutions' coefficients fall with the degree.

/// The error of degree 1 is taken to be this many times what degree 2 gains.
const FIRST_TAIL: f64 = 1.3;

/// A symmetric solution lacks every other degree. So a term counts as at least this share of what the two before predict,
/// with a ratio of at most `MOST_PREDICTED_RATIO`.
const PREDICTED_SHARE: f64 = 0.2;
const MOST_PREDICTED_RATIO: f64 = 0.15;

/// The ratio of the last two terms counts as at most this many times the mean ratio of the last three.
const MOST_IRREGULARITY: f64 = 2.0;

/// Terms are taken to fall at least like `k^−SLOWEST_POWER`, as for `u = r^(1/8)`.
const SLOWEST_POWER: f64 = 1.5;

/// A singularity that is known to be there counts unless the terms fall by more than this factor per degree.
const ABSENT_RATIO: f64 = 0.05;

/// A corner or an edge at one end of an axis, from which solutions can grow like `r^exponent`.
#[derive(Clone, Copy, Debug)]
pub struct Singularity {
    /// 0 for the lower end, and 1 for the upper.
    pub end: usize,
    /// It is below 1.
    pub exponent: f64,
}

/// What a cell of degree p shows along one axis. The term of degree k is `‖u_k‖ ‖z_k‖`, for the parts of the primal and
/// the dual solution that have that degree along the axis, in the energy norm.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Terms {
    /// Those of the degrees `p + 1`, `p` and `p − 1`.
    pub last: [f64; 3],
    /// The errors that the Dirichlet data and the quadrature of the coefficient add.
    pub of_data: f64,
    /// `last[0]` times the correlation of the last two degrees' coefficients. That is near 1 if the solutions are
    /// singular at the upper end, and near −1 if at the lower.
    pub lean: f64,
    pub singularity: Option<Singularity>,
}

/// What the solutions show of one cell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Indicator {
    pub(crate) axes: [Terms; 3],
    /// `‖u‖ ‖z‖` in the cell: the error that a relative error of 1 in the coefficient can make.
    pub coupling: f64,
    /// The mean magnitudes at its corners, of the primal solution less its centre and of the dual one.
    pub sizes: [f64; 2],
    /// The error that rounding its matrix can make.
    pub rounding: f64,
    /// The errors from data that it does not resolve along each axis. It knows only those of the Dirichlet values.
    pub unresolved: [f64; 3],
}

impl Terms {
    /// The factor by which the terms fall from one degree to the next. Degree 1 does not show it.
    pub fn ratio(&self, degree: u8) -> Option<f64> {
        let [top, previous, before] = self.last;
        let ratio = (top / previous).min(MOST_IRREGULARITY * (top / before).sqrt());
        (degree > 1).then_some(if top > 0.0 { ratio.min(1.0) } else { 0.0 })
    }

    /// The known singularity, unless the solutions lack it.
    pub fn singularity(&self, degree: u8) -> Option<Singularity> {
        self.singularity.filter(|_| self.ratio(degree).is_none_or(|ratio| ratio > ABSENT_RATIO))
    }

    /// The α with which the terms fall like `k^−α`. At a singularity `r^λ` it is `1 + 4λ`.
    pub fn power(&self, degree: u8) -> Option<f64> {
        let degree_ratio = f64::from(degree) / f64::from(degree + 1);
        let measured = || self.ratio(degree).map(|ratio| (ratio.ln() / degree_ratio.ln()).max(SLOWEST_POWER));
        self.singularity(degree).map(|known| 1.0 + 4.0 * known.exponent).or_else(measured)
    }

    /// How many times the error is what the next degree gains. At a singularity it falls like `(p + 1/2)^(−4λ)`.
    fn saturation(&self, degree: u8) -> f64 {
        let ratio = (f64::from(degree) + 0.5) / (f64::from(degree) + 1.5);
        self.singularity(degree).map_or(1.0, |known| 1.0 / (1.0 - ratio.powf(4.0 * known.exponent)))
    }

    /// The sum of all terms beyond the degree.
    pub fn error(&self, degree: u8) -> f64 {
        let [top, previous, before] = self.last;
        let Some(power) = self.power(degree) else { return FIRST_TAIL * top + self.of_data };
        let predicted = PREDICTED_SHARE * previous * (previous / before).min(MOST_PREDICTED_RATIO).powi(2);
        let tail = (0.5 + f64::from(degree + 1) / (power - 1.0)).max(1.0);
        (tail * top * self.saturation(degree).sqrt()).max(predicted) + self.of_data
    }
}

impl Indicator {
    /// The error that these degrees leave in the cell, without the `unresolved` part.
    pub fn error(&self, degree: [u8; 3]) -> f64 {
        self.axes.iter().zip(degree).filter(|(_, degree)| *degree > 0).map(|(terms, degree)| terms.error(degree)).sum()
    }

    /// That error, with each axis's part times the factor by which it exceeds what the next degree gains, or by `least`.
    pub fn saturated_error(&self, degree: [u8; 3], least: f64) -> f64 {
        let axes = self.axes.iter().zip(degree).filter(|(_, degree)| *degree > 0);
        axes.map(|(terms, degree)| terms.error(degree) * terms.saturation(degree).max(least)).sum()
    }

    /// Takes note of the singularities that the cell touches.
    pub fn set_singularities(&mut self, singularities: [Option<Singularity>; 3]) {
        self.axes.iter_mut().zip(singularities).for_each(|(terms, singularity)| terms.singularity = singularity);
    }

    /// Adds an unresolved error, and shares it among the axes as the data vary along them.
    pub fn add_unresolved(&mut self, error: f64, variations: [f64; 3]) {
        let total: f64 = variations.iter().sum();
        for (own, variation) in self.unresolved.iter_mut().zip(variations) {
            *own += error * Some(variation / total).filter(|share| share.is_finite()).unwrap_or(1.0 / 3.0);
        }
    }

    /// Adds a multiple of another one, such as that of a further sample or goal.
    pub fn add(&mut self, factor: f64, other: &Self) {
        for (own, other) in self.axes.iter_mut().zip(&other.axes) {
            own.last = std::array::from_fn(|k| own.last[k] + factor * other.last[k]);
            own.of_data += factor * other.of_data;
            own.lean += factor * other.lean;
            own.singularity = own.singularity.or(other.singularity);
        }
        self.coupling += factor * other.coupling;
        self.sizes = [0, 1].map(|k| self.sizes[k] + factor * other.sizes[k]);
        self.rounding += factor * other.rounding;
        self.unresolved = [0, 1, 2].map(|axis| self.unresolved[axis] + factor * other.unresolved[axis]);
    }
}
