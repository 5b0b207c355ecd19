//! Cost against the tolerance: forecast from each level's variance, and counted in whole runs.

mod figures;

use cv_svd::ControlKind;
use sampler::{Importance, PointKind, Term};
use serde::Serialize;

use super::level_zero;
use crate::error::Result;
use crate::lab::{Bench, Measurement, Moments, Run, Variant};
use crate::{Family, Lab, Subject, fit};

/// A slope is fitted on this many of the tightest tolerances.
const FITTED_RUNS: usize = 4;

#[derive(Serialize)]
pub(crate) struct Cost {
    pub(crate) methods: Vec<MethodCost>,
}

/// Work is in seconds of the work model, but for that in a [`Run`].
#[derive(Serialize)]
pub(crate) struct MethodCost {
    pub(crate) family: Family,
    pub(crate) variant: Variant,
    pub(crate) first_level: usize,
    /// The work factor of each term, from the first level on.
    pub(crate) factors: Vec<f64>,
    pub(crate) forecasts: Vec<Forecast>,
    pub(crate) runs: Ladder,
    pilot_work: f64,
    /// For each run, the work of a primal and a dual solve on every mesh up to its finest.
    mesh_work: Vec<f64>,
}

/// The work that the best sample sizes would take, were they not whole numbers.
#[derive(Serialize)]
pub(crate) struct Forecast {
    pub(crate) tolerance: f64,
    pub(crate) work: f64,
    /// The work without its power of the tolerance.
    factor: f64,
}

/// Runs at ever tighter tolerances, with the exponents in `cost ∝ TOL^slope`.
#[derive(Clone, Serialize)]
pub(crate) struct Ladder {
    pub(crate) slope_by_work: f64,
    pub(crate) slope_by_unknowns: f64,
    /// The loosest and the tightest tolerance of the fit.
    pub(crate) fitted_range: [f64; 2],
    pub(crate) runs: Vec<Run>,
}

impl Ladder {
    pub(crate) fn climb(bench: &Bench, variant: Variant) -> Result<Self> {
        let runs = bench.ladder(variant, bench.lab.work())?;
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

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<Cost> {
    let (benches, mut methods) = (lab.all(subject)?, Vec::new());
    for points in [PointKind::Random, PointKind::Sobol] {
        for bench in &benches {
            let case = level_zero::case(bench, points)?;
            let levels = bench.all_differences(&Importance::None)?;
            for (control, rule) in [(ControlKind::None, case.plain), (bench.best_control()?, case.controlled)] {
                let first = (rule.first_level, rule.alone[rule.first_level]);
                methods.push(MethodCost::new(bench, Variant::new(points, control), first, &levels)?);
            }
        }
    }
    methods.push(default_method(&benches[0])?);
    Ok(Cost { methods })
}

fn default_method(bench: &Bench) -> Result<MethodCost> {
    let method = bench.method(Variant::DEFAULT)?;
    let term = match &method.control {
        Some(control) => Term::controlled(method.first_level, control.projection().clone()),
        None => Term::single(method.first_level),
    };
    let first = bench.measure(term, &method.importance)?;
    let first = (first.level, first.term.work_factor(PointKind::Sobol, first.cost));
    MethodCost::new(bench, Variant::DEFAULT, first, &bench.all_differences(&method.importance)?)
}

impl MethodCost {
    /// `first` is the first level with its work factor.
    fn new(bench: &Bench, variant: Variant, first: (usize, f64), levels: &[Measurement]) -> Result<Self> {
        let finer = levels.iter().skip(first.0 + 1).map(|level| level.term.work_factor(variant.points, level.cost));
        let factors: Vec<f64> = [first.1].into_iter().chain(finer).collect();
        let biases = biases(levels, bench.model().last_level_is_exact());
        let loosest = bench.first_tolerance()?;
        let forecast = |halvings| {
            let tolerance = loosest / 2f64.powi(halvings);
            let finer = biases.iter().skip(first.0).position(|bias| 2.0 * bias * bias <= tolerance * tolerance)?;
            Some(Forecast::new(&factors[..=finer], variant.points, tolerance))
        };
        let runs = Ladder::climb(bench, variant)?;
        let solves = |run: &Run| Ok(bench.levels(run.finest_level + 1)?.iter().map(|level| 2e-9 * level.cost()).sum());
        Ok(Self {
            family: bench.family(),
            variant,
            first_level: first.0,
            forecasts: (0..=Bench::HALVINGS).map_while(forecast).collect(),
            factors,
            pilot_work: 1e-9 * bench.pilot_work(variant)?,
            mesh_work: runs.runs.iter().map(solves).collect::<Result<_>>()?,
            runs,
        })
    }

    /// The forecast work at a tolerance, or NaN if the measured levels do not reach it.
    pub(crate) fn forecast(&self, tolerance: f64) -> f64 {
        self.forecasts.iter().find(|forecast| forecast.tolerance == tolerance).map_or(f64::NAN, |at| at.work)
    }
}

impl Forecast {
    /// `R Σ C_k N_k` at its least under `Σ V_k / (R N_k^λ) = TOL² / 2`.
    fn new(factors: &[f64], points: PointKind, tolerance: f64) -> Self {
        let inverse_rate = Moments::assumed_rate(points).recip();
        let replicates = (Bench::RUN_REPLICATES as f64).powf(1.0 - inverse_rate);
        let factor = factors.iter().sum::<f64>().powf(1.0 + inverse_rate) * replicates;
        Self { tolerance, work: factor * (2.0 / (tolerance * tolerance)).powf(inverse_rate), factor }
    }
}

/// `|E[Q − Q_k]|` from the finer levels' means, and beyond the last one from the line through the last three.
fn biases(levels: &[Measurement], last_is_exact: bool) -> Vec<f64> {
    let [intercept, slope] =
        fit::line(levels[1..].iter().rev().take(3).map(|level| [level.level as f64, level.term.mean.abs()]));
    let last = &levels[levels.len() - 1];
    let beyond = match slope < 0.0 {
        _ if last_is_exact => 0.0,
        true => (intercept + slope * last.level as f64).exp2() / ((-slope).exp2() - 1.0),
        false => last.term.mean.abs(),
    };
    let finer = |k: usize| levels[k + 1..].iter().map(|level| level.term.mean).sum::<f64>();
    (0..levels.len()).map(|k| finer(k).abs() + beyond).collect()
}

impl Cost {
    pub(crate) fn of(&self, family: Family, points: PointKind, controlled: bool) -> Option<&MethodCost> {
        let is_wanted = |of: &&MethodCost| {
            (of.family, of.variant.points, of.variant.is_controlled()) == (family, points, controlled)
        };
        self.methods.iter().filter(|of| of.variant != Variant::DEFAULT).find(is_wanted)
    }

    /// The tightest tolerance that all of the paper's methods have a forecast for.
    pub(crate) fn common_tolerance(&self) -> f64 {
        let tightest = |of: &MethodCost| of.forecasts.last().map_or(f64::INFINITY, |forecast| forecast.tolerance);
        self.methods.iter().map(tightest).fold(0.0, f64::max)
    }
}
