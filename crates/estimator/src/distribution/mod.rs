//! Standard deviations, quantiles and exceedance probabilities, by a multilevel sum of quantile functions.
//!
//! Many samples on a coarse level give the shape, and fewer on each finer level tell how its quantiles move. They are
//! samples of their own, without weights: a change of measure that suits the mean starves one tail.

mod driver;
mod grid;
mod law;
mod samples;
mod sorted;
mod statistics;
mod transport;

pub(crate) use driver::add;
