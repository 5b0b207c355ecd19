//! The user's domain as a conforming mesh of quadrilaterals or hexahedra: the roots of every forest.
//!
//! A mesher makes the cells: a tensor grid where all sides are parallel to the axes, a subdivided triangulation for
//! other shapes, or the user's Gmsh mesh. Boundary parts and zones are then found on them in the same way for all.

mod arrangement;
mod border;
mod box_tree;
mod build;
mod cell;
mod cutting;
mod geometry;
mod grid;
mod imported;
mod layout;
mod locator;
pub(crate) mod mesh;
mod message;
mod parts;
mod places;
mod quality;
mod repair;
mod ring;
mod segment;
mod snapping;
mod solvability;
mod spacing;
mod split;
mod topology;
mod triangulation;
mod unstructured;
pub(crate) mod vector;
mod zones;

pub use self::build::build;
pub use self::geometry::Geometry;
pub use self::locator::Locator;
pub use self::mesh::{BoundaryFace, CoarseMesh, ZoneCover};
pub use self::places::check_places;
