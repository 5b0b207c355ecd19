//! What the levels ask of a random field, whatever its form.

use std::sync::Arc;

use fem::Stiffness;
use lane_solve::{Arithmetic, Workspace};
use mesh_adapt::Mesh;
use problem::Fault;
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
