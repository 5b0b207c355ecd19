//! The longest waves of a structure, as its Karhunen–Loève modes on a box.
//!
//! Along each axis, the modes of the root's covariance on a line give a few functions. The modes on the box are
//! combinations of their products.

pub(crate) mod expansion;
pub(crate) mod modes;
pub(crate) mod waves;
