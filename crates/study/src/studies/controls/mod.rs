//! What each control variate gains, and how well a sparse grid gives its mean.

mod figures;
mod measure;

pub(crate) use measure::{Control, Controls, TRUNCATIONS, measure};
