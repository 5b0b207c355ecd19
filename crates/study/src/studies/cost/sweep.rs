//! How the cost of whole runs grows as the tolerance falls.

use serde::Serialize;

use crate::error::Result;
use crate::fit;
use crate::lab::experiment::Experiment;
use crate::lab::runs::{Run, Variant};

/// A slope is fitted on this many of the tightest tolerances.
const FITTED_TOLERANCES: usize = 4;
/// The runs at each of those. Sample sizes are powers of two, so the cost of one run is a rough guide.
const SEEDS: u64 = 4;

/// Runs at ever tighter tolerances, with the exponents in `cost ∝ TOL^slope`.
#[derive(Clone, Serialize)]
pub(crate) struct ToleranceSweep {
    pub(crate) slope_by_work: f64,
    pub(crate) slope_by_unknowns: f64,
    /// The loosest and the tightest tolerance of the fit.
    pub(crate) fitted_range: [f64; 2],
    /// One run at each tolerance.
    pub(crate) runs: Vec<Run>,
    /// The runs that the slopes are fitted on.
    fitted: Vec<Run>,
}

impl ToleranceSweep {
    pub(crate) fn measure(experiment: &Experiment, variant: Variant) -> Result<Self> {
        let runs = experiment.sweep(variant, experiment.lab.work())?;
        let mut tightest = Vec::new();
        for run in runs.iter().rev() {
            if !experiment.lacks_a_level(run, run.tolerance)? {
                tightest.push(run);
            }
        }
        // A run that is the same at the next tolerance was not bound by its own.
        tightest.dedup_by(|looser, tighter| looser.work == tighter.work);
        tightest.truncate(FITTED_TOLERANCES);
        let mut fitted = Vec::new();
        for &first in &tightest {
            fitted.push(first.clone());
            for run in experiment.runs(variant, first.tolerance, 1..SEEDS)? {
                if run.converged && !experiment.lacks_a_level(&run, run.tolerance)? {
                    fitted.push(run);
                }
            }
        }
        Ok(Self {
            fitted_range: [tightest.last(), tightest.first()].map(|run| run.map_or(f64::NAN, |run| run.tolerance)),
            slope_by_work: fit::power(fitted.iter().map(|run| [run.tolerance, run.work])),
            slope_by_unknowns: fit::power(fitted.iter().map(|run| [run.tolerance, run.unknowns])),
            runs,
            fitted,
        })
    }
}
