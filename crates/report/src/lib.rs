//! Results as HTML, SVG, CSV, LaTeX and VTU. This crate gets plain data, and computes none of it.
//!
//! Every string is plain text, and stays text in each format. Any numbers can be drawn: those that are not finite,
//! or not positive on a logarithmic axis, are left out. The same input always gives the same bytes.

mod chart;
mod escape;
mod extent;
mod map;
mod page;
mod point;
pub mod round;
pub mod run;
pub mod site;
mod stored;
mod svg;
mod table;
mod vtu;

pub use chart::axis::Axis;
pub use chart::bars::Bars;
pub use chart::heat_map::HeatMap;
pub use chart::plot::Plot;
pub use chart::series::Series;
pub use map::drawing::Map;
pub use map::plane::{PlaneMesh, Section};
pub use map::values::Values;
pub use page::Page;
pub use point::Point;
pub use round::superscript;
pub use site::Site;
pub use stored::key;
pub use svg::canvas::Svg;
pub use svg::colour::Palette;
pub use table::{Cell, Table};
pub use vtu::Vtu;
