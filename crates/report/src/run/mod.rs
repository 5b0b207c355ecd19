//! The report of a run: the data that it is made from, and a file for each section.

mod answer;
mod budget;
mod convergence;
mod data;
mod distribution;
mod page;
mod pictures;
mod provenance;
mod spectrum;

pub use data::{Answer, Contribution, Distribution, Fact, LevelSummary, Run, Shortfall};
pub use pictures::{Draw, Kriging, LevelMesh, Pictures};
pub use provenance::{File, Provenance};
pub use spectrum::Spectrum;
