//! What the waves that a mesh lacks would do to the flow through it.
//!
//! To second order, a wave of `log a` with the variance v and the direction n multiplies the conductivity by the tensor
//! `exp(v (I/2 − n nᵀ))`: the arithmetic mean along its crests, and the harmonic one across them. Multilinear elements
//! miss a share of the second term even for a wave that they resolve.

pub(crate) mod medium;
pub(crate) mod stiffening;
pub(crate) mod tensor;
