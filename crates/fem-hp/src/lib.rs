//! Hierarchical finite elements whose size and degree adapt along each axis.
//!
//! A [`Mesh`] lists boxes of the coarse cells, each with a degree per axis. A [`Space`] makes their shape functions
//! continuous, and a [`Solver`] solves one sample per lane. The highest coefficients of the solutions on a
//! [raised](Mesh::raised) mesh give [`Indicator`]s, by which [`refine`] splits cells or raises their degrees.
//! `docs/method/higher-degree.md` has the method.

mod basis;
mod cell;
mod contraction;
mod dirichlet;
mod element;
mod entity;
mod indicator;
mod marking;
mod mesh;
mod solver;
mod space;
mod spectrum;
mod stiffness;
mod topology;
mod traces;

pub use basis::{HIGHEST_DEGREE, data_rule};
pub use cell::Cell;
pub use dirichlet::{Dirichlet, FacePoint};
pub use indicator::{Indicator, Singularity};
pub use marking::{Degrees, refine};
pub use mesh::Mesh;
pub use solver::Solver;
pub use space::Space;
pub use spectrum::{Pair, indicators};
