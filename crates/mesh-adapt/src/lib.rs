//! Coarse meshes, forests of refined cells, and hierarchies driven by error indicators.
//!
//! Each cell of a [`coarse`] mesh roots a tree of halvings. A [`Mesh`] lists the leaves, and a [`Hierarchy`] refines
//! one into the next by the indicators that it is given. All of it serves two and three dimensions alike.

mod address;
mod cell_map;
pub mod coarse;
mod forest;
mod indicator;
mod marking;
mod mesh;
mod refinement;
mod roots;
mod stage;
mod stored;
#[cfg(test)]
mod tests;

pub use address::Address;
pub use cell_map::{CellMap, Jacobian};
pub use coarse::vector::dot;
pub use indicator::{Indication, Indicator, Summary};
pub use marking::ErrorLaw;
pub use mesh::{Cell, Hanging, Mesh};
pub use roots::Roots;
pub use stage::{AdaptedMesh, Hierarchy};
pub use stored::coarse_mesh;
