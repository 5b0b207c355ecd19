//! What the levels ask of a random field, whatever its form.

use std::ops::Range;
use std::sync::Arc;

use fem::Stiffness;
use lane_solve::{Arithmetic, Workspace};
use mesh_adapt::Mesh;
use problem::{Fault, Point};
use resources::{Memory, Parallelism};

use super::batch::Batch;
use crate::equation::Equation;

/// A mesh that a field is wanted on, and the means for that.
#[derive(Clone, Copy)]
pub(crate) struct SamplerRequest<'a> {
    /// It has the quadrature rule, and the mean of `log a`.
    pub(crate) equation: &'a Equation,
    pub(crate) mesh: &'a Mesh,
    pub(crate) arithmetic: Arithmetic,
    /// Whether it is for the level's error estimate, which needs only the waves that the tensors leave alone.
    pub(crate) is_for_estimate: bool,
    pub(crate) memory: &'a Memory,
    pub(crate) parallelism: Parallelism,
}

/// `log a` less its mean, as a linear function of standard normal inputs.
pub(crate) trait RandomField: Send + Sync {
    /// The number of inputs, without the constant term's. A level reads the first few of them, or all.
    fn inputs(&self) -> usize;

    /// The standard deviation of a further term that is constant in space.
    fn constant_deviation(&self) -> f64;

    /// The relative error that this arithmetic may leave in the mean of a conductivity.
    fn rounding(&self, arithmetic: Arithmetic) -> f64;

    /// The derivative of `log a` by the inputs: a row for each quadrature point.
    fn derivative(&self, equation: &Equation, mesh: &Mesh) -> Result<Vec<f64>, Fault>;

    /// Whether there are further inputs, which a sample's tail stands for.
    fn has_tail(&self) -> bool {
        false
    }

    /// Whether finer cells add much to the field. A difference between levels then varies as much if half the cells are
    /// halved as if all are, and the error estimate takes only the field's long waves.
    fn is_rough(&self) -> bool {
        false
    }

    /// The bytes that a level's tables take for each quadrature point, beyond what [`crate::footprint`] allows for.
    fn bytes_per_point(&self) -> f64 {
        0.0
    }

    /// The form of conduction on a mesh. Its tensors stand in for what the mesh cannot resolve of the field.
    fn stiffness(&self, equation: &Equation, mesh: &Mesh) -> Stiffness {
        let _ = (equation, mesh);
        Stiffness::default()
    }

    /// Prepares to draw on one mesh.
    fn sampler(&self, request: SamplerRequest) -> Result<Arc<dyn FieldSampler>, Fault>;

    /// Prepares to draw one smooth function at any points. `None` if that would take too many products.
    fn point_sampler(&self, request: PointRequest) -> Result<Option<Box<dyn PointSampler>>, Fault>;

    /// The kriging mean less the prior one, at some points of a unit. `out` is zero, and stays so without measurements.
    fn mean_shift(&self, unit: usize, points: &[Point], out: &mut [f64]);
}

/// Points that a field is wanted at, and the means for that.
#[derive(Clone, Copy)]
pub(crate) struct PointRequest<'a> {
    pub(crate) equation: &'a Equation,
    pub(crate) points: &'a [Point],
    /// The unit and the points of each cell.
    pub(crate) cells: &'a [(usize, Range<usize>)],
    /// The relative error of the level, which that of its conductivity should stay below.
    pub(crate) accuracy: f64,
    /// The most multiplications that a sample may take.
    pub(crate) most_products: f64,
    pub(crate) parallelism: Parallelism,
}

/// A field at some points, less its mean and its constant term.
pub(crate) trait PointSampler: Send + Sync {
    /// How many of the field's inputs it reads. They are the first ones.
    fn inputs(&self) -> usize;

    /// The vectors that a draw writes: one for each point, and then some of its own.
    fn values(&self) -> usize;

    /// The multiplications that one sample takes.
    fn products(&self) -> f64;

    /// A bound on the relative error that it leaves in a unit's conductivity.
    fn left_out(&self, unit: usize) -> f64;

    /// Each row of the batch fills a lane, and the first row also fills those left over.
    fn draw(&self, workspace: Workspace, batch: Batch, out: &mut [f64]);
}

/// The relative error in each cell's conductivity, in two parts. A part without any error is empty.
#[derive(Default)]
pub(crate) struct FieldErrors {
    /// A bound on what no difference between levels need show, such as what the quadrature points miss.
    pub(crate) hidden: Vec<f64>,
    /// An estimate of what the tensors leave, without a sign. It is right up to a factor that the differences measure.
    pub(crate) closure: Vec<f64>,
}

impl FieldErrors {
    pub(crate) fn is_empty(&self) -> bool {
        self.hidden.is_empty() && self.closure.is_empty()
    }
}

/// A field on one level's mesh.
pub(crate) trait FieldSampler: Send + Sync {
    /// How many of the field's inputs this level reads. They are the first ones.
    fn inputs(&self) -> usize;

    /// About the nanoseconds that one sample takes when eight lanes are full.
    fn work(&self) -> f64;

    /// The additions and multiplications that one sample takes.
    fn flops(&self) -> f64;

    fn errors(&self) -> &FieldErrors;

    /// A stream for one thread, which serves one batch after the other.
    fn stream<'a>(&'a self, workspace: Workspace<'a>) -> Box<dyn ConductivityStream + 'a>;
}

/// The conductivity of one sample per lane, a few cells at a time.
pub(crate) trait ConductivityStream {
    /// Goes to the first cell. Each row of the batch fills a lane, and the first row also fills those left over.
    fn start(&mut self, batch: Batch);

    /// Writes `a` at the next cells' quadrature points, as [`lane_solve::Coefficients`] does.
    fn next(&mut self, out: &mut [f64]) -> usize;

    /// Bounds on `log a` since the start, in all lanes.
    fn log_range(&self) -> [f64; 2];
}
