//! Multilevel models, quasi-random points and importance sampling.
//!
//! A [`Series`] is the endless sequence of samples of one multilevel [`Term`]. It is cut into [`Job`]s, which an
//! [`Executor`] turns into [`Block`]s, and a [`Sampler`] keeps those in the store.

mod block;
mod control;
mod error;
mod executor;
mod importance;
mod model;
pub mod normal;
mod pilot;
mod points;
mod quantile;
pub mod selection;
mod series;
mod simd;
mod stored;
mod tolerance;

pub use block::Block;
pub use control::{Control, ControlMean, Projection};
pub use error::Error;
pub use executor::{Executor, Sink, Threads};
pub use importance::{Importance, ImportanceKind};
pub use model::{ConstantTerm, ErrorEstimate, Level, Model, ModelError, SampleErrors};
pub use points::{PointKind, Points};
pub use series::{Baseline, Job, Series, Term};
pub use stored::Sampler;
pub use tolerance::Tolerance;
