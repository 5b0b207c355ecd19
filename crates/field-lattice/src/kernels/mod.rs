//! The loops that a draw spends its time in. Each lane holds one sample.

pub(crate) mod convolution;
pub(crate) mod matrix;
pub(crate) mod noise;
pub(crate) mod stencil;
