//! The geometry of the lattices. That of depth j has the spacing 2^−j, in units of the root's.

pub(crate) mod block;
pub(crate) mod frame;
pub(crate) mod spline;
