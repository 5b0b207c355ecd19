//! The drawing primitives that all figures share. Coordinates are pixels, with y pointing down.

pub(crate) mod canvas;
pub(crate) mod colour;
pub(crate) mod legend;
pub(crate) mod path;
pub(crate) mod raster;
pub(crate) mod rect;
pub(crate) mod text;
