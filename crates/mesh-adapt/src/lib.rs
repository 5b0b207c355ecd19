//! Coarse meshes, forests of refined cells, and hierarchies driven by error indicators.

pub mod coarse;
