//! Finite elements of any degree on a forest: unknowns, constraints, forms and assembly.
//!
//! An [`Element`] gives shape functions and numbers them on a mesh. A [`Space`] writes each of those degrees of freedom
//! in terms of the unknowns and the border variables. A [`Form`] yields both its part of the matrix, by [`assemble`],
//! and its part of the residual, by [`TestFunctions::subtract`]. A [`Functional`] is a load or a goal.

mod assembly;
mod boxes;
mod cells;
mod dofs;
mod element;
mod form;
mod functional;
mod integration;
mod piece;
mod quadrature;
mod reference;
mod residual;
mod search;
mod space;
mod stiffness;

pub use assembly::{add_fixed, add_functionals, assemble};
pub use cells::{Cells, Leaves};
pub use dofs::{Constraints, DofMap};
pub use element::Element;
pub use form::{FaceFlux, Form, LocalMatrix};
pub use functional::{Functional, QuadratureError};
pub use integration::{Integrand, IntegrationError, Integrator, Moments, thinning};
pub use piece::Piece;
pub use quadrature::{DataRule, GAUSS, INSET, QuadratureRule, SIMPSON};
pub use reference::{Factors, Polynomials, ReferenceCell};
pub use residual::TestFunctions;
pub use search::{Enclose, Narrow, Search, span};
pub use space::{Prescribed, Space, Weighted};
pub use stiffness::{CellMetrics, CellTensors, Metric, Stiffness, inner_product};
