//! The user's domain as a conforming mesh of quadrilaterals or hexahedra: the roots of every forest.

mod mesh;

pub use mesh::{BoundaryFace, CoarseMesh, ZoneCover};
