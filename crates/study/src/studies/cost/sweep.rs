//! How the cost of whole runs grows as the tolerance falls.

use serde::Serialize;

use crate::error::Result;
use crate::fit;
use crate::lab::experiment::Experiment;
use crate::lab::runs::{Run, Variant};

/// A slope is fitted on this many of the tightest tolerances.
const FITTED_RUNS: usize = 4;

/// Runs at ever tighter tolerances, with the exponents in `cost ∝ TOL^slope`.
#[derive(Clone, Serialize)]
pub(crate) struct ToleranceSweep {
    pub(crate) slope_by_work: f64,
    pub(crate) slope_by_unknowns: f64,
    /// The loosest and the tightest tolerance of the fit.
    pub(crate) fitted_range: [f64; 2],
    pub(crate) runs: Vec<Run>,
}

impl ToleranceSweep {
    pub(crate) fn measure(experiment: &Experiment, variant: Variant) -> Result<Self> {
        let runs = experiment.sweep(variant, experiment.lab.work())?;
        // A run that is the same at the next tolerance was not bound by its own.
        let mut tightest: Vec<&Run> = runs.iter().rev().collect();
        tightest.dedup_by(|looser, tighter| looser.work == tighter.work);
        tightest.truncate(FITTED_RUNS);
        Ok(Self {
            fitted_range: [tightest.last(), tightest.first()].map(|run| run.map_or(f64::NAN, |run| run.tolerance)),
            slope_by_work: fit::power(tightest.iter().map(|run| [run.tolerance, run.work])),
            slope_by_unknowns: fit::power(tightest.iter().map(|run| [run.tolerance, run.unknowns])),
            runs,
        })
    }
}
