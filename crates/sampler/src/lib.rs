//! Multilevel models, quasi-random points and importance sampling.
//!
//! A [`Series`] is the endless sequence of samples of one multilevel [`Term`]. It is cut into [`Job`]s, which an
//! [`Executor`] turns into [`Block`]s, and a [`Sampler`] keeps those in the store.

mod block;
mod control;
mod control_values;
mod error;
pub mod evaluation;
mod executor;
mod importance;
mod mixture;
mod model;
pub mod normal;
mod pilot;
mod points;
mod polynomial;
mod quantile;
pub mod selection;
mod series;
mod simd;
mod stage;
mod stored;
pub mod streams;
pub mod sums;
mod tail;
mod tolerance;

pub use block::Block;
pub use control::{Control, ControlMean, Projection};
pub use error::Error;
pub use executor::{Executor, Sink, Threads};
pub use importance::{Importance, ImportanceKind};
pub use mixture::{Component, Mixture};
pub use model::{ConstantTerm, ErrorEstimate, Level, Model, ModelError, SampleErrors};
pub use points::{PointKind, Points};
pub use polynomial::control::PolynomialControl;
pub use polynomial::training::Training;
pub use series::{Baseline, Fitted, Job, Series, Term};
pub use stage::Sampler;
pub use tail::{Tail, mix};
pub use tolerance::Tolerance;
