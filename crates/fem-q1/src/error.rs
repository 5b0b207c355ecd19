//! What can go wrong on a level.

use lane_solve::Failure;
use problem::{Fault, Point};
use sampler::ModelError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error(transparent)]
    Store(#[from] artifact::Error),
}

impl From<Error> for ModelError {
    fn from(error: Error) -> Self {
        match error {
            Error::Fault(fault) => Self::input(fault),
            Error::Store(error) => Self::failed(error),
        }
    }
}

pub(crate) fn show(at: Point, dimension: usize) -> String {
    let short = |x: &f64| format!("{x:.9e}").parse::<f64>().unwrap_or(*x).to_string();
    format!("({})", at[..dimension].iter().map(short).collect::<Vec<_>>().join(", "))
}

pub(crate) fn not_finite(key: &str, at: Point, dimension: usize) -> Fault {
    let message = format!("the expression is not finite at {}", show(at, dimension));
    Fault::new(key, message, "look for a division by zero, or the root or logarithm of a number that is not positive")
}

/// A sample that has no result. `range` is the least and the greatest `log a` in its batch.
pub(crate) fn failed_sample(failure: Option<Failure>, [low, high]: [f64; 2]) -> Fault {
    let cause = failure.map_or("the conductivity overflowed".to_owned(), |failure| failure.to_string());
    let help = match failure {
        Some(Failure::NotFinite) => "choose units in which the sources, the boundary values and a are nearer to 1",
        Some(Failure::Stalled) => "lower the contrast in a, or use a mesh whose cells are less stretched",
        _ => "`mean` and `variance` are those of log a, not of a; double precision holds contrasts up to about exp(30)",
    };
    Fault::new("field", format!("a sample failed: {cause}, with log a between {low:.1} and {high:.1}"), help)
}
