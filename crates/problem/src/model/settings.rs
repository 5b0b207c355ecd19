//! The choices of method. Each `Default` is the problem file's.

use serde::Serialize;

use super::quantity::Tolerance;

/// The `[mesh]` table.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct MeshSettings {
    /// How a level follows from the one before.
    pub refinement: Refinement,
    /// Which error density drives the refinement.
    pub density: Density,
    /// Level k aims at an error of `first_tolerance / ratio^k` in the first quantity. `None`: from the coarse mesh.
    pub first_tolerance: Option<f64>,
    /// The factor by which the error should fall from one level to the next. It is more than 1.
    pub ratio: f64,
    /// Which mesh a sample gets.
    pub selection: Selection,
    /// The most unknowns that one level may have.
    pub max_unknowns: Option<usize>,
    /// The degree of the elements. Without one, an estimate takes [`Degree::Auto`], and all else degree 1.
    pub degree: Option<Degree>,
}

impl Default for MeshSettings {
    fn default() -> Self {
        Self {
            refinement: Refinement::Adaptive,
            density: Density::Sampled,
            first_tolerance: None,
            ratio: 2.0,
            selection: Selection::Fixed,
            max_unknowns: None,
            degree: None,
        }
    }
}

/// The degree of the elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Degree {
    /// Degree 1 on the coarsest levels, and then whatever costs least in each cell.
    Auto,
    /// This degree in all cells, from 1 to [`Degree::HIGHEST`].
    Fixed(u8),
}

impl Degree {
    /// The paper's element.
    pub const MULTILINEAR: Self = Self::Fixed(1);
    /// The highest degree that can be asked for.
    pub const HIGHEST: u8 = 8;
}

/// How meshes are refined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Refinement {
    /// Cells are refined where the error density is large.
    Adaptive,
    /// All cells are refined.
    Uniform,
}

/// The error density that meshes follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Density {
    /// The density averaged over draws of the field.
    Sampled,
    /// The density for `a = exp(mean)`.
    Constant,
}

/// Which mesh a sample is solved on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Selection {
    /// The mesh of the sample's level.
    Fixed,
    /// The first mesh that meets the level's tolerance for this sample.
    PerSample,
}

/// The `[estimator]` table.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct EstimatorSettings {
    /// The tolerance of quantities that have none of their own. Named quantities already hold it.
    pub tolerance: Tolerance,
    /// The kind of sample points.
    pub points: Points,
    /// The number of independent scramblings, at least 2.
    pub replicates: usize,
    /// The seed of the sample points.
    pub seed: u64,
    /// The change of measure.
    pub importance: Importance,
    /// The control variate on the coarsest level.
    pub control: Control,
    /// The control's rank, at least 1.
    pub control_rank: usize,
    /// The budget of wall-clock time.
    pub max_seconds: Option<f64>,
}

impl Default for EstimatorSettings {
    fn default() -> Self {
        Self {
            tolerance: Tolerance::default(),
            points: Points::Sobol,
            replicates: 8,
            seed: 1,
            importance: Importance::Shift,
            control: Control::Auto,
            control_rank: 2,
            max_seconds: None,
        }
    }
}

/// The kind of sample points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Points {
    /// Scrambled Sobol' points.
    Sobol,
    /// Independent random points.
    Random,
}

/// The kind of importance sampling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Importance {
    /// A shifted Gaussian.
    Shift,
    /// A Gaussian that is widened axis by axis.
    Scale,
    /// The standard Gaussian.
    None,
}

/// The kind of control variate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Control {
    /// The SVD control where it pays.
    Auto,
    /// The field projected on its leading singular vectors.
    Svd,
    /// The field truncated to its most important terms (type I).
    Ranked,
    /// The field truncated to its first terms (type II).
    Natural,
    /// No control.
    None,
}
