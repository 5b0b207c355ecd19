//! The law of `log a`.

use serde::{Deserialize, Serialize};

use super::geometry::Point;
use crate::expr::expression::Expr;

/// `log a = mean + a Gaussian field`. The default is `a = 1`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct FieldSpec {
    /// The mean before conditioning, outside zones that have their own.
    pub mean: Expr,
    /// The Gaussian field.
    pub random: RandomSpec,
}

/// The random part of `log a`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct RandomSpec {
    /// A stationary covariance. Never given together with `modes`.
    pub kernel: Option<Kernel>,
    /// The `ψ_j` of `Σ y_j ψ_j`.
    pub modes: Vec<Expr>,
    /// The variance of a further term that is constant in space.
    pub constant_variance: f64,
    /// What the field is conditioned on: sorted by place, one per place. They may lie outside the domain.
    pub measurements: Vec<Measurement>,
    /// Further structures, whose covariances add to the kernel's. Their own truncations have no meaning.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub nested: Vec<Kernel>,
    /// The variance below every mesh.
    #[serde(skip_serializing_if = "is_default")]
    pub nugget: f64,
}

impl RandomSpec {
    /// The stationary covariance outside zones that have their own.
    pub fn covariance(&self) -> Covariance {
        Covariance { structures: self.kernel.iter().chain(&self.nested).copied().collect(), nugget: self.nugget }
    }

    /// Whether `terms` or `energy` cut the field short.
    pub fn is_truncated(&self) -> bool {
        self.kernel.is_some_and(|kernel| kernel.truncation != Truncation::default())
    }
}

/// The covariance of a stationary field: the sum of some structures' and a nugget.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Covariance {
    /// The kernel, and then the nested ones. Their truncations have no meaning here.
    pub structures: Vec<Kernel>,
    /// The variance below every mesh.
    pub nugget: f64,
}

/// Keys that hold a default are left out, so that problems which do not use them keep their cache keys.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A stationary covariance: a correlation of unit length, stretched, turned and scaled.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Kernel {
    /// The Matérn smoothness ν, or `None` for the Gaussian kernel. It is 0.5 in the other families.
    pub smoothness: Option<f64>,
    /// The correlation length along each of the kernel's axes. In 2-D the third repeats the first.
    pub lengths: [f64; 3],
    /// Degrees counter-clockwise about z, from x towards the first axis.
    pub angle: f64,
    /// The variance at each point, which may be zero.
    pub variance: f64,
    /// How many terms are kept.
    pub truncation: Truncation,
    /// The correlation as a function of the distance.
    #[serde(default, skip_serializing_if = "is_default")]
    pub family: Family,
    /// In 3-D, the degrees of two further right-handed turns: about the second axis, and then about the first.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tilt: [f64; 2],
}

impl Kernel {
    /// The unit vector along each of the kernel's axes.
    pub fn axes(&self) -> [Point; 3] {
        turned_axes([self.angle, self.tilt[0], self.tilt[1]])
    }
}

/// The unit vectors after right-handed turns, in degrees, about z, the turned second axis and the turned first axis.
pub(crate) fn turned_axes(turns: [f64; 3]) -> [Point; 3] {
    let mut axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for (degrees, (from, to)) in turns.into_iter().zip([(0, 1), (2, 0), (1, 2)]) {
        let (sin, cos) = sin_cos(degrees);
        let before = axes;
        axes[from] = std::array::from_fn(|i| cos * before[from][i] + sin * before[to][i]);
        axes[to] = std::array::from_fn(|i| cos * before[to][i] - sin * before[from][i]);
    }
    axes
}

/// The sine and the cosine, exact at quarter turns: a rounding error would mix a long length into a short one.
fn sin_cos(degrees: f64) -> (f64, f64) {
    let degrees = degrees.rem_euclid(360.0);
    let (sin, cos) = degrees.to_radians().sin_cos();
    if degrees % 90.0 == 0.0 { (sin.round(), cos.round()) } else { (sin, cos) }
}

/// A correlation, in terms of the lag's components `d_i` along the kernel's axes, each over its length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    /// The Matérn correlation with the argument `√(2ν) |d|`, or its Gaussian limit `exp(−|d|²/2)`.
    #[default]
    Matern,
    /// `1 − 1.5 |d| + 0.5 |d|³` up to `|d| = 1`, and 0 beyond.
    Spherical,
    /// `exp(−Σ |d_i|)`.
    SeparableExponential,
}

/// Where the Karhunen–Loève expansion ends. The default stands for the whole field, and is where that ends for those
/// who need a fixed number of inputs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Truncation {
    /// After this many terms.
    Terms(usize),
    /// Once a share of the variance is kept.
    Energy {
        /// The share of the variance to keep, between 0 and 1.
        share: f64,
        /// The most terms to spend on reaching that share.
        max_terms: usize,
    },
}

impl Default for Truncation {
    fn default() -> Self {
        Self::Energy { share: 0.99, max_terms: 500 }
    }
}

/// An observed value of `log a`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Measurement {
    /// The position of the measurement.
    pub at: Point,
    /// The natural logarithm of the value.
    pub log_a: f64,
    /// The standard deviation of the measurement's error in `log a`; zero if it is exact.
    pub noise: f64,
}
