//! Expectations for lognormal diffusion, and for models of your own, by adaptive multilevel quasi-Monte Carlo.
//!
//! A [`Pipeline`] runs a problem file, as the `mlqmc` command does:
//!
//! ```no_run
//! use mlqmc::{Pipeline, ProblemFile, Store};
//!
//! # fn main() -> Result<(), mlqmc::Error> {
//! let file = ProblemFile::load("slit.toml", &["estimator.seed=2".to_owned()])?;
//! let estimate = Pipeline::new(&file, &Store::open("artifacts")?).estimate()?;
//! println!("{} ± {}", estimate.quantities[0].mean, estimate.quantities[0].rmse);
//! # Ok(())
//! # }
//! ```
//!
//! [`estimate`] runs the same estimator on anything that implements [`Model`]; `examples/european_call.rs` shows how.
//! Both print nothing, and keep what they compute in a [`Store`]. They work on the current rayon pool, unless
//! [`Resources`] say otherwise.

mod changes;
mod error;
mod outcome;
mod own_model;
mod pass;
mod pipeline;
mod realisation;
mod resources;
mod settings;
mod solver;
mod stage;
mod time;
mod view;

pub use self::resources::Resources;
pub use artifact::Store;
pub use changes::Change;
pub use error::Error;
pub use estimator::{Estimate, Observer, Progress, QuantityEstimate, Request, Settings};
pub use outcome::{FieldSummary, Outcome, StageStatus, Status};
pub use own_model::estimate;
pub use pipeline::Pipeline;
pub use problem::ProblemFile;
pub use realisation::{Draws, Solution, solve, solve_with_resources};
pub use sampler::{Executor, Level, Model, ModelError, PointKind, Tail, Tolerance};
pub use solver::Solver;
pub use stage::{Stage, StageRun};
