//! The errors of many independent runs, against a far more accurate one.

use cv_svd::ControlKind;
use report::round::{percent, typeset, with_error};
use report::{Axis, Cell, Plot, Series, Table};
use sampler::PointKind;
use serde::Serialize;

use crate::document::{Document, Findings, rate, tolerance};
use crate::error::{Error, Result, require};
use crate::lab::{Bench, Run, Variant};
use crate::{Lab, Subject};

/// The reference, and all runs at one tolerance, may take this many times the work of a measurement.
const REFERENCE_WORK: f64 = 16.0;
const RUNS_WORK: f64 = 5.0;
/// A tolerance is tested if it is this many times the reference's error, or more.
const MARGIN: f64 = 4.0;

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
    /// The share of runs whose error exceeds the tolerance.
    pub(crate) outliers: f64,
    /// The share whose 95% interval holds the reference.
    covered: f64,
    errors: Vec<f64>,
}

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<Verify> {
    let bench = lab.own(subject)?;
    bench.require_variance()?;
    let [plain, controlled] =
        [ControlKind::None, bench.best_control()?].map(|kind| Variant::new(PointKind::Sobol, kind));
    let reference = reference(&bench, controlled)?;
    let [plain, controlled] =
        [(plain, 0), (controlled, 1)].map(|(variant, set)| trials(&bench, variant, set, &reference));
    let verify = Verify { plain: plain?, controlled: controlled?, reference };
    require(!verify.plain.is_empty() && !verify.controlled.is_empty(), TOO_COARSE)?;
    Ok(verify)
}

const TOO_COARSE: &str = "the levels within the budget give no reference that is well below the loosest tolerance. \
                          Raise --effort or mesh.max_unknowns";

/// A run at the last of the studies' tolerances, or as near to it as the budget allows.
fn reference(bench: &Bench, variant: Variant) -> Result<Run> {
    let ladder = bench.ladder(variant, bench.lab.work())?;
    let last = ladder.last().ok_or_else(|| Error::NotApplicable(TOO_COARSE.to_owned()))?;
    // Halving the tolerance about triples the work.
    let affordable = (REFERENCE_WORK * bench.lab.work() / last.work).log(3.0) as i32;
    let halvings = affordable.clamp(0, Bench::HALVINGS + 1 - ladder.len() as i32);
    let run = bench.runs(variant, last.tolerance / 2f64.powi(halvings), 0..1)?.remove(0);
    Ok(if run.rmse < last.rmse { run } else { last.clone() })
}

/// Each `set` and each tolerance has seeds of its own, and none is the reference's.
fn trials(bench: &Bench, variant: Variant, set: u64, reference: &Run) -> Result<Vec<Trial>> {
    let (count, mut trials) = (bench.lab.runs(), Vec::new());
    for (step, rung) in (1..).zip(bench.ladder(variant, bench.lab.work())?) {
        let too_dear = step > 2 && rung.work * count as f64 > RUNS_WORK * bench.lab.work();
        if too_dear || rung.tolerance < MARGIN * reference.rmse {
            break;
        }
        let first_seed = (2 * step + set) << 32;
        let runs = bench.runs(variant, rung.tolerance, first_seed..first_seed + count as u64)?;
        trials.push(Trial::new(rung.tolerance, &runs, reference.mean));
    }
    Ok(trials)
}

impl Trial {
    fn new(tolerance: f64, runs: &[Run], truth: f64) -> Self {
        let mean = |of: &dyn Fn(&Run) -> f64| runs.iter().map(of).sum::<f64>() / runs.len() as f64;
        Self {
            tolerance,
            rmse: mean(&|run| ((run.mean - truth) / tolerance).powi(2)).sqrt(),
            outliers: mean(&|run| f64::from((run.mean - truth).abs() > tolerance)),
            covered: mean(&|run| f64::from((run.interval[0]..=run.interval[1]).contains(&truth))),
            errors: runs.iter().map(|run| run.mean - truth).collect(),
        }
    }
}

/// The largest root mean squared error in tolerances, and the share of outliers among all runs.
pub(crate) fn worst(trials: &[Trial]) -> (f64, f64) {
    let outliers = trials.iter().map(|trial| trial.outliers).sum::<f64>() / trials.len() as f64;
    (trials.iter().map(|trial| trial.rmse).fold(0.0, f64::max), outliers)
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
            let (rmse, outliers) = worst(trials);
            let (rmse, outliers) = (rate(rmse), percent(outliers));
            format!("{name}: the RMSE is at most {rmse} TOL, and {outliers} of the runs are off by more than TOL.")
        };
        [reference].into_iter().chain(self.methods().map(sentence)).collect()
    }

    fn draw(&self, document: &mut Document) {
        let figure = |(stem, (name, trials)): (&'static str, (&str, &[Trial]))| {
            let errors =
                trials.iter().flat_map(|trial| trial.errors.iter().map(|error| [trial.tolerance, error.abs()]));
            let plot = Plot::new(Axis::log2("tolerance TOL"), Axis::log("error"))
                .title(format!("{name}: {} outliers", percent(worst(trials).1)))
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

        let mut table = Table::new(["method", "TOL", "runs", "RMSE / TOL", "outliers", "95% interval covers"]);
        for (name, trials) in self.methods() {
            for trial in trials {
                let shares = [trial.rmse, trial.outliers, trial.covered].map(|share| Cell::Number(share, 2));
                table.push([name.into(), trial.tolerance.into(), trial.errors.len().into()].into_iter().chain(shares));
            }
        }
        document.table("errors", &table, "The last two columns are shares of the runs.");
    }
}
