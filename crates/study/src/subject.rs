//! What is studied.

use std::fmt;
use std::sync::Arc;

use report::PlaneMesh;
use sampler::{Executor, Model, ModelError, Threads};
use serde::Serialize;

/// How a hierarchy's levels came about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Family {
    /// The meshes are refined where the error is.
    Adaptive,
    /// The meshes are refined everywhere.
    Uniform,
    /// The levels are an external model's own.
    Given,
}

impl fmt::Display for Family {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Adaptive => "adaptive",
            Self::Uniform => "uniform",
            Self::Given => "given",
        })
    }
}

/// One sequence of levels.
pub trait Hierarchy {
    /// How the levels came about.
    fn family(&self) -> Family;

    /// The model whose levels these are.
    fn model(&self) -> Arc<dyn Model>;

    /// The same levels in double precision throughout, if [`model`](Self::model) takes less.
    fn precise_model(&self) -> Result<Arc<dyn Model>, ModelError> {
        Ok(self.model())
    }

    /// Where the levels' samples are computed.
    fn executor(&self) -> &dyn Executor {
        &Threads
    }

    /// The matrix `A` with `log a = mean + A y` at a level's quadrature points, row by row, if there is one.
    fn field_matrix(&self, _level: usize) -> Result<Option<Vec<f64>>, ModelError> {
        Ok(None)
    }

    /// The matrix that the SVD control takes: each row of [`field_matrix`](Self::field_matrix) times a weight.
    fn weighted_field_matrix(&self, level: usize) -> Result<Option<Vec<f64>>, ModelError> {
        self.field_matrix(level)
    }

    /// A level's mesh, or a cut through it, if there is one.
    fn mesh(&self, _level: usize) -> Result<Option<PlaneMesh>, ModelError> {
        Ok(None)
    }
}

/// A problem, with the hierarchies to compare.
#[non_exhaustive]
pub struct Subject {
    /// Names the problem on the page.
    pub title: String,
    /// The loosest tolerance of the studies that vary it. Without one, it follows from the size of the quantity.
    pub first_tolerance: Option<f64>,
    /// The rank of the SVD control (2).
    pub control_rank: usize,
    pub(crate) hierarchies: Vec<Box<dyn Hierarchy>>,
}

impl Subject {
    /// A problem with its own hierarchy, which is the one for studies that compare none.
    pub fn new(title: impl Into<String>, hierarchy: impl Hierarchy + 'static) -> Self {
        Self { title: title.into(), first_tolerance: None, control_rank: 2, hierarchies: vec![Box::new(hierarchy)] }
    }

    /// Adds a hierarchy to compare with.
    #[must_use]
    pub fn and(mut self, hierarchy: impl Hierarchy + 'static) -> Self {
        self.hierarchies.push(Box::new(hierarchy));
        self
    }
}
