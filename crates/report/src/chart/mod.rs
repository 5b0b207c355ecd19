//! Figures with axes.

pub(crate) mod axis;
pub(crate) mod bars;
pub(crate) mod colour_bar;
pub(crate) mod frame;
pub(crate) mod heat_map;
pub(crate) mod plot;
pub(crate) mod series;
mod slope;
mod ticks;
