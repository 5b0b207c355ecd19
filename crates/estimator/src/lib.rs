//! Multilevel sample allocation, stopping and error bars.
//!
//! [`estimate`] sums `E[Q_first] + Σ E[Q_k − Q_(k−1)]` for any [`sampler::Model`]. Every decision follows from the
//! samples and from the model's fixed costs, so the result is the same for any store and any number of threads.

mod allocation;
mod bias;
mod controls;
mod distribution;
mod driver;
mod effort;
mod forecast;
mod level_info;
mod levels;
mod observer;
mod outcome;
mod quantity;
mod session;
mod settings;
mod stored;
mod summary;
mod tail;
mod tally;
mod term;

pub use driver::estimate;
pub use effort::{DistributionEffort, LevelEffort};
pub use observer::{Activity, Observer, Progress};
pub use outcome::{
    Cause, ControlSummary, Distribution, Estimate, Exceedance, Histogram, LevelSummary, Measured, PolynomialSummary,
    Quantile, QuantityEstimate, Shortfall, TermSummary,
};
pub use settings::{Method, Request, Settings};
