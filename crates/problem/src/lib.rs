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
mod source;
mod suggest;
mod tables;
mod text;

pub use error::Error;
pub use expr::{Expr, ExprError};
pub use fault::Fault;
pub use file::ProblemFile;
pub use model::domain::{Aabb, Domain, NamedPart, Part, Point, Shape};
pub use model::field::{FieldSpec, Kernel, Measurement, RandomSpec, Truncation};
pub use model::gmsh::{Element, ElementKind, GmshMesh, Group};
pub use model::quantity::{FluxPart, Goal, Quantity, Tolerance};
pub use model::settings::{
    Control, Density, EstimatorSettings, Importance, MeshSettings, Points, Refinement, Selection,
};
pub use model::spatial::{SpatialData, ZonedData, not_finite, show_point};
pub use model::{Boundary, Condition, External, ExternalLevel, ModelKind, Pde, Problem, Well, Zone};
pub use source::Source;
