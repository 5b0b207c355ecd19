//! The conductivity at the quadrature points of a mesh, as a function of the Gaussian inputs.

mod batch;
mod cubic;
mod karhunen_loeve;
mod mean;
mod modes;
pub(crate) mod narrow;
mod patch;
mod pointwise;
mod probe;
mod sampling;
mod stream;
mod table;
mod whole;

pub(crate) use self::batch::{Batch, ConstantInput};
pub(crate) use self::karhunen_loeve::Median;
#[cfg(test)]
pub(crate) use self::modes::{modes_at, quadrature_points};
pub(crate) use self::sampling::{
    ConductivityStream, FieldErrors, FieldSampler, PointRequest, PointSampler, RandomField, SamplerRequest,
};
