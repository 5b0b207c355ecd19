//! What drives refinement: an estimate of each cell's error, from outside this crate.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::mesh::Mesh;

/// The source of error indicators.
pub trait Indicator {
    /// What its caller wants to keep of the work on a mesh that becomes a level.
    type Extra;
    /// Why it may fail.
    type Error;

    /// The `p` with which the sum of the indicators falls like `h^p`, where the solution is smooth.
    fn order(&self) -> u32;

    /// Whether each level should halve about every cell that matters, however small a gain its ratio asks for.
    fn wants_whole_steps(&self) -> bool {
        false
    }

    /// Estimates the errors on a mesh, unless that has more than `max_unknowns` unknowns.
    fn indicate(&self, mesh: &Arc<Mesh>, max_unknowns: usize) -> Result<Option<Indication<Self::Extra>>, Self::Error>;
}

/// The errors on a mesh.
pub struct Indication<Extra> {
    /// One for each cell, finite and not negative.
    pub errors: Vec<f64>,
    /// Kept with the mesh.
    pub summary: Summary,
    /// Handed on in [`AdaptedMesh::extra`](crate::AdaptedMesh::extra).
    pub extra: Extra,
}

/// What the indicator found on a mesh.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The size of the discrete problem.
    pub unknowns: usize,
    /// The value of each quantity.
    pub values: Vec<f64>,
    /// The estimated error of each quantity, with its sign.
    pub errors: Vec<f64>,
}
