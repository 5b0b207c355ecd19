//! Problem files and their data, read and validated.
//!
//! A [`Problem`] is plain data with every default filled in. Its serialised form holds no paths, comments or
//! spelling, so stages can hash the parts that they use.

mod expr;
mod fault;
pub mod limits;
mod model;
mod suggest;

pub use expr::{Expr, ExprError};
pub use fault::Fault;
pub use model::domain::{Aabb, Domain, NamedPart, Part, Point, Shape};
pub use model::field::{FieldSpec, Kernel, Measurement, RandomSpec, Truncation};
pub use model::gmsh::{Element, ElementKind, GmshMesh, Group};
pub use model::quantity::{FluxPart, Goal, Quantity, Tolerance};
pub use model::settings::{
    Control, Density, EstimatorSettings, Importance, MeshSettings, Points, Refinement, Selection,
};
pub use model::{Boundary, Condition, External, ExternalLevel, ModelKind, Pde, Problem, Well, Zone};
