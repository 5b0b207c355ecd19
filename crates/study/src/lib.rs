//! Convergence studies of a multilevel model, and the paper's figures, tables and claims.
//!
//! A study measures through a [`Lab`], which files each measurement as an artifact, and then draws from those numbers
//! alone. It looks at the model's first quantity. Sizes follow from the levels' work model, never from a clock.

mod document;
mod error;
mod fit;
mod lab;
mod paper;
mod studies;
mod subject;
#[cfg(test)]
mod tests;

pub use document::Output;
pub use error::Error;
pub use lab::context::{Lab, Size};
pub use paper::evidence::Benchmarks;
pub use paper::page::paper;
pub use studies::catalogue::{Study, run};
pub use subject::{Family, Hierarchy, Subject};
