//! Problem files and their data, read and validated.
//!
//! A [`Problem`] is plain data with every default filled in. Its serialised form holds no paths, comments or
//! spelling, so stages can hash the parts that they use.

mod document;
mod error;
mod expr;
mod fault;
mod file;
mod gmsh;
pub mod limits;
mod measurements;
mod model;
mod schema;
mod show;
mod source;
mod suggest;
mod tables;
mod text;

pub use error::Error;
pub use expr::enclosure::{Enclosure, Window};
pub use expr::expression::Expr;
pub use expr::interval::Interval;
pub use expr::parser::ExprError;
pub use expr::planes::Affine;
pub use fault::Fault;
pub use file::ProblemFile;
pub use model::domain::{Domain, NamedPart, Part, Shape};
pub use model::external::{External, ExternalLevel};
pub use model::field::{Covariance, Family, FieldSpec, Kernel, Measurement, RandomSpec, Truncation};
pub use model::geometry::{AXES, Aabb, Point};
pub use model::gmsh::{Element, ElementKind, GmshMesh, Group};
pub use model::pde::{Boundary, Condition, Pde, Well, Zone};
pub use model::problem::{ModelKind, Problem};
pub use model::quantity::{FluxPart, Goal, Quantity, Tolerance};
pub use model::settings::{
    Control, Degree, Density, EstimatorSettings, Importance, MeshSettings, Points, Refinement, Selection,
};
pub use model::spatial::{SpatialData, ZonedData, not_finite};
pub use model::zoning::Zoning;
pub use show::{show_coordinate, show_point};
pub use source::Source;
