//! The cost study's numbers.

use cv_svd::ControlKind;
use sampler::evaluation::SECONDS_PER_WORK;
use sampler::{Importance, PointKind, Term};
use serde::Serialize;

use super::sweep::ToleranceSweep;
use crate::error::Result;
use crate::fit;
use crate::fit::Line;
use crate::lab::context::Lab;
use crate::lab::experiment::{Experiment, Measurement};
use crate::lab::moments::Moments;
use crate::lab::runs::{Run, Variant};
use crate::studies::level_zero;
use crate::subject::{Family, Subject};

/// The bias beyond the last measured level is extrapolated from this many differences.
const EXTRAPOLATED_LEVELS: usize = 3;

#[derive(Serialize)]
pub(crate) struct Cost {
    pub(crate) methods: Vec<MethodCost>,
}

/// The cost of one method on one hierarchy. Work is in seconds of the work model, except within a [`Run`].
#[derive(Serialize)]
pub(crate) struct MethodCost {
    pub(crate) family: Family,
    pub(crate) variant: Variant,
    pub(crate) first_level: usize,
    /// The work factor of each term, from the first level on.
    pub(crate) factors: Vec<f64>,
    pub(crate) forecasts: Vec<Forecast>,
    pub(crate) runs: ToleranceSweep,
    /// The work of the pilots that chose the method.
    pub(super) pilot_work: f64,
    /// For each run, the work of a primal and a dual solve on every mesh up to its finest.
    pub(super) mesh_work: Vec<f64>,
}

/// The work that the best sample sizes would take, were they not whole numbers.
#[derive(Serialize)]
pub(crate) struct Forecast {
    pub(crate) tolerance: f64,
    pub(crate) work: f64,
    /// The work without its power of the tolerance.
    pub(super) factor: f64,
}

pub(crate) fn measure(lab: &Lab, subject: &Subject) -> Result<Cost> {
    let experiments = lab.all(subject)?;
    let mut methods = Vec::new();
    for points in [PointKind::Random, PointKind::Sobol] {
        for experiment in &experiments {
            let case = level_zero::case(experiment, points)?;
            let levels = experiment.all_differences(&Importance::None)?;
            for (control, rule) in [(ControlKind::None, case.plain), (experiment.best_control()?, case.controlled)] {
                let first = FirstTerm { level: rule.first_level, factor: rule.alone[rule.first_level] };
                methods.push(MethodCost::new(experiment, Variant::new(points, control), first, &levels)?);
            }
        }
    }
    methods.push(default_method(&experiments[0])?);
    Ok(Cost { methods })
}

/// The cost of what `mlqmc run` does by default.
fn default_method(experiment: &Experiment) -> Result<MethodCost> {
    let method = experiment.method(Variant::DEFAULT)?;
    let term = match &method.control {
        Some(control) => Term::controlled(method.first_level, control.projection().clone()),
        None => Term::single(method.first_level),
    };
    let first = experiment.measure(term, &method.importance)?;
    let first = FirstTerm { level: first.level, factor: first.term.work_factor(PointKind::Sobol, first.cost) };
    MethodCost::new(experiment, Variant::DEFAULT, first, &experiment.all_differences(&method.importance)?)
}

/// The level on which a method's sum starts, and the work factor of that term.
struct FirstTerm {
    level: usize,
    factor: f64,
}

impl MethodCost {
    fn new(experiment: &Experiment, variant: Variant, first: FirstTerm, levels: &[Measurement]) -> Result<Self> {
        let finer = levels.iter().skip(first.level + 1).map(|level| level.term.work_factor(variant.points, level.cost));
        let factors: Vec<f64> = [first.factor].into_iter().chain(finer).collect();
        let biases = biases(levels, experiment.model().last_level_is_exact());
        let loosest = experiment.first_tolerance()?;
        let forecast = |halvings| {
            let tolerance = loosest / 2f64.powi(halvings);
            let finer = biases.iter().skip(first.level).position(|bias| 2.0 * bias * bias <= tolerance * tolerance)?;
            Some(Forecast::new(&factors[..=finer], variant.points, tolerance))
        };
        let runs = ToleranceSweep::measure(experiment, variant)?;
        let solves = |run: &Run| {
            Ok(experiment.levels(run.finest_level + 1)?.iter().map(|level| 2.0 * SECONDS_PER_WORK * level.cost()).sum())
        };
        Ok(Self {
            family: experiment.family(),
            variant,
            first_level: first.level,
            forecasts: (0..=Experiment::HALVINGS).map_while(forecast).collect(),
            factors,
            pilot_work: SECONDS_PER_WORK * experiment.pilot_work(variant)?,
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
        let replicates = (Experiment::RUN_REPLICATES as f64).powf(1.0 - inverse_rate);
        let factor = factors.iter().sum::<f64>().powf(1.0 + inverse_rate) * replicates;
        Self { tolerance, work: factor * (2.0 / (tolerance * tolerance)).powf(inverse_rate), factor }
    }
}

/// `|E[Q − Q_k]|` from the finer levels' means, and beyond the last one from the line through the last three.
fn biases(levels: &[Measurement], last_is_exact: bool) -> Vec<f64> {
    let Line { intercept, slope } = fit::line(
        levels[1..].iter().rev().take(EXTRAPOLATED_LEVELS).map(|level| [level.level as f64, level.term.mean.abs()]),
    );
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
