//! The errors of many independent runs, against a far more accurate one.

use cv_svd::ControlKind;
use report::round::{percent, typeset, with_error};
use report::{Axis, Cell, Plot, Series, Table};
use sampler::PointKind;
use serde::Serialize;

use crate::document::{Document, Findings, rate, tolerance};
use crate::error::{Error, Result, require};
use crate::lab::context::Lab;
use crate::lab::experiment::Experiment;
use crate::lab::runs::{Run, Variant, WORK_PER_HALVING};
use crate::subject::Subject;

/// The reference, and all runs at one tolerance, may take this many times the work of a measurement.
const REFERENCE_WORK: f64 = 16.0;
const RUNS_WORK: f64 = 5.0;
/// A tolerance is tested if it is this many times the reference's error, or more.
const MARGIN: f64 = 4.0;
/// This many of the loosest tolerances are tested whatever they cost.
const FEWEST_TOLERANCES: u64 = 2;

#[derive(Serialize)]
pub(crate) struct Verify {
    pub(crate) reference: Run,
    pub(crate) plain: Vec<Trial>,
    pub(crate) controlled: Vec<Trial>,
}

/// The runs at one tolerance.
#[derive(Serialize)]
pub(crate) struct Trial {
    pub(crate) tolerance: f64,
    /// The root mean squared error, in tolerances.
    pub(crate) rmse: f64,
    /// The mean error, in tolerances.
    bias: f64,
    /// The share of runs whose error exceeds the tolerance.
    pub(crate) outliers: f64,
    /// The share of runs whose 95% interval holds the reference.
    covered: f64,
    errors: Vec<f64>,
}

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<Verify> {
    let experiment = lab.own(subject)?;
    experiment.require_variance()?;
    let [plain, controlled] =
        [ControlKind::None, experiment.best_control()?].map(|kind| Variant::new(PointKind::Sobol, kind));
    let reference = reference(&experiment, controlled)?;
    let [plain, controlled] =
        [(plain, 0), (controlled, 1)].map(|(variant, set)| trials(&experiment, variant, set, &reference));
    let verify = Verify { plain: plain?, controlled: controlled?, reference };
    require(!verify.plain.is_empty() && !verify.controlled.is_empty(), TOO_COARSE)?;
    Ok(verify)
}

const TOO_COARSE: &str = "the levels within the budget give no reference that is well below the loosest tolerance. \
                          Raise --effort or mesh.max_unknowns";

/// A run at the last of the studies' tolerances, or as near to it as the budget allows.
fn reference(experiment: &Experiment, variant: Variant) -> Result<Run> {
    let sweep = experiment.sweep(variant, experiment.lab.work())?;
    let last = sweep.last().ok_or_else(|| Error::NotApplicable(TOO_COARSE.to_owned()))?;
    let affordable = (REFERENCE_WORK * experiment.lab.work() / last.work).log(WORK_PER_HALVING) as i32;
    let halvings = affordable.clamp(0, Experiment::HALVINGS + 1 - sweep.len() as i32);
    let run = experiment.runs(variant, last.tolerance / 2f64.powi(halvings), 0..1)?.remove(0);
    Ok(if run.rmse < last.rmse { run } else { last.clone() })
}

/// Each `set` and each tolerance has seeds of its own, and none is the reference's.
fn trials(experiment: &Experiment, variant: Variant, set: u64, reference: &Run) -> Result<Vec<Trial>> {
    let count = experiment.lab.runs();
    let mut trials = Vec::new();
    for (step, first_run) in (1..).zip(experiment.sweep(variant, experiment.lab.work())?) {
        let too_expensive =
            step > FEWEST_TOLERANCES && first_run.work * count as f64 > RUNS_WORK * experiment.lab.work();
        if too_expensive || first_run.tolerance < MARGIN * reference.rmse {
            break;
        }
        let first_seed = (2 * step + set) << 32;
        let runs = experiment.runs(variant, first_run.tolerance, first_seed..first_seed + count as u64)?;
        trials.push(Trial::new(first_run.tolerance, &runs, reference.mean));
    }
    Ok(trials)
}

impl Trial {
    fn new(tolerance: f64, runs: &[Run], truth: f64) -> Self {
        let mean = |of: &dyn Fn(&Run) -> f64| runs.iter().map(of).sum::<f64>() / runs.len() as f64;
        Self {
            tolerance,
            rmse: mean(&|run| ((run.mean - truth) / tolerance).powi(2)).sqrt(),
            bias: mean(&|run| (run.mean - truth) / tolerance),
            outliers: mean(&|run| f64::from((run.mean - truth).abs() > tolerance)),
            covered: mean(&|run| f64::from((run.interval[0]..=run.interval[1]).contains(&truth))),
            errors: runs.iter().map(|run| run.mean - truth).collect(),
        }
    }
}

/// The errors of one method over all tolerances.
pub(crate) struct Overall {
    /// The largest root mean squared error, in tolerances.
    pub(crate) rmse: f64,
    /// The share of outliers among all runs.
    pub(crate) outliers: f64,
}

impl Overall {
    pub(crate) fn of(trials: &[Trial]) -> Self {
        Self {
            rmse: trials.iter().map(|trial| trial.rmse).fold(0.0, f64::max),
            outliers: trials.iter().map(|trial| trial.outliers).sum::<f64>() / trials.len() as f64,
        }
    }
}

impl Verify {
    pub(crate) fn methods(&self) -> [(&'static str, &[Trial]); 2] {
        [("MLQMC", &self.plain), ("MLQMC with control", &self.controlled)]
    }
}

impl Findings for Verify {
    fn sentences(&self) -> Vec<String> {
        let Run { mean, rmse, tolerance: aim, .. } = self.reference;
        let reference =
            format!("The reference is {}, from TOL = {}.", typeset(&with_error(mean, rmse)), tolerance(aim));
        let sentence = |(name, trials)| {
            let Overall { rmse, outliers } = Overall::of(trials);
            let rmse = rate(rmse);
            let outliers = percent(outliers);
            format!("{name}: the RMSE is at most {rmse} TOL, and {outliers} of the runs are off by more than TOL.")
        };
        [reference].into_iter().chain(self.methods().map(sentence)).collect()
    }

    fn draw(&self, document: &mut Document) {
        let figure = |(stem, (name, trials)): (&'static str, (&str, &[Trial]))| {
            let errors =
                trials.iter().flat_map(|trial| trial.errors.iter().map(|error| [trial.tolerance, error.abs()]));
            let plot = Plot::new(Axis::log2("tolerance TOL"), Axis::log("error"))
                .title(format!("{name}: {} outliers", percent(Overall::of(trials).outliers)))
                .series(Series::dots("one run", errors))
                .series(Series::line(
                    "RMSE",
                    trials.iter().map(|trial| [trial.tolerance, trial.rmse * trial.tolerance]),
                ))
                .series(Series::curve("TOL", trials.iter().map(|trial| [trial.tolerance; 2])).dashed());
            (stem, plot.svg())
        };
        let caption = "Independent runs of 8 scramblings each. An outlier is a run whose error exceeds TOL.";
        document.figures(["errors", "errors-control"].into_iter().zip(self.methods()).map(figure), caption);

        let mut table =
            Table::new(["method", "TOL", "runs", "RMSE / TOL", "mean error / TOL", "outliers", "95% interval covers"]);
        for (name, trials) in self.methods() {
            for trial in trials {
                let shares =
                    [trial.rmse, trial.bias, trial.outliers, trial.covered].map(|share| Cell::Number(share, 2));
                table.push([name.into(), trial.tolerance.into(), trial.errors.len().into()].into_iter().chain(shares));
            }
        }
        document.table("errors", &table, "The last two columns are shares of the runs.");
    }
}
