//! The eight studies. Each measures first, and then draws from its numbers.

pub(crate) mod catalogue;
pub(crate) mod controls;
pub(crate) mod cost;
pub(crate) mod level_zero;
pub(crate) mod piecewise;
mod plots;
pub(crate) mod qmc;
pub(crate) mod rates;
pub(crate) mod selection;
pub(crate) mod verify;
