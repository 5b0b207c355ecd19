//! Coarse meshes, forests of refined cells, and hierarchies driven by error indicators.
//!
//! Each cell of a [`coarse`] mesh roots a tree of halvings. A [`Mesh`] lists the leaves, and a [`Hierarchy`] refines
//! one into the next by the indicators that it is given. All of it serves two and three dimensions alike.

mod cell_map;
pub mod coarse;
mod forest;
mod hierarchy;
mod marking;
mod mesh;
mod roots;
mod stored;
#[cfg(test)]
mod tests;

pub use cell_map::{CellMap, Jacobian};
pub use coarse::vector::dot;
pub use hierarchy::{Hierarchy, Indication, Indicator, Level};
pub use marking::floored;
pub use mesh::{Address, Cell, Hanging, Mesh};
pub use roots::Roots;
pub use stored::Summary;
