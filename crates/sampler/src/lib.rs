//! Multilevel models, quasi-random points and importance sampling.

mod model;

pub use model::{ConstantTerm, ErrorEstimate, Level, Model, ModelError, SampleErrors};
