//! Whole runs of the estimator.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use artifact::{Key, Store};
use cv_svd::ControlKind;
use estimator::{Method, Request, Settings};
use sampler::{ImportanceKind, Model, PointKind, Sampler, Tolerance};
use serde::{Deserialize, Serialize};

use super::experiment::Experiment;
use super::models::Affordable;
use crate::error::Result;

/// Halving the tolerance multiplies the work of a run by about this.
pub(crate) const WORK_PER_HALVING: f64 = 3.0;
/// The tolerance of the quantities that are not studied: any error meets it, and its square is finite.
const ANY_ERROR: f64 = 1e150;

artifact::record!(Runs, "study-runs", 2);
artifact::record!(PilotWork, "study-pilot-work", 1);

/// A choice of method, as a problem file would state it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Variant {
    pub(crate) points: PointKind,
    pub(crate) importance: ImportanceKind,
    pub(crate) control: ControlKind,
}

impl Variant {
    /// What `mlqmc run` does unless it is told otherwise.
    pub(crate) const DEFAULT: Self =
        Self { points: PointKind::Sobol, importance: ImportanceKind::Shift, control: ControlKind::Auto };

    /// One of the methods in the paper's cost tables.
    pub(crate) fn new(points: PointKind, control: ControlKind) -> Self {
        Self { points, importance: ImportanceKind::None, control }
    }

    pub(crate) fn is_controlled(&self) -> bool {
        !matches!(self.control, ControlKind::None | ControlKind::Auto)
    }

    pub(crate) fn name(&self) -> String {
        let base = if self.points == PointKind::Random { "MLMC" } else { "MLQMC" };
        match self.is_controlled() {
            _ if *self == Self::DEFAULT => "default".to_owned(),
            true => format!("{base} with control"),
            false => base.to_owned(),
        }
    }
}

/// What one run of the estimator came to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Run {
    pub(crate) tolerance: f64,
    pub(crate) converged: bool,
    pub(crate) mean: f64,
    pub(crate) rmse: f64,
    /// The estimate of the bias, which is part of `rmse`. Format 1 lacks it.
    #[serde(default)]
    pub(crate) bias: f64,
    pub(crate) interval: [f64; 2],
    pub(crate) finest_level: usize,
    /// The work of all samples, by the work model.
    pub(crate) work: f64,
    /// Each sample's unknowns on its fine level, summed: the work if the solver's cost were linear.
    pub(crate) unknowns: f64,
    /// The work of the sparse grid for the control's mean.
    pub(crate) quadrature_work: f64,
}

#[derive(Serialize, Deserialize)]
struct Runs {
    runs: Vec<Run>,
}

#[derive(Serialize, Deserialize)]
struct PilotWork {
    work: f64,
}

impl Experiment<'_> {
    /// The tolerances of the studies are the first one, halved up to this many times.
    pub(crate) const HALVINGS: i32 = 10;
    /// The scramblings of a run.
    pub(crate) const RUN_REPLICATES: usize = 8;

    /// What the offline stages choose for a variant.
    pub(crate) fn method(&self, variant: Variant) -> Result<Method> {
        self.choose(variant, &self.model, self.lab.store)
    }

    /// The work of the pilots behind [`Self::method`].
    pub(crate) fn pilot_work(&self, variant: Variant) -> Result<f64> {
        let count = || {
            let work = Arc::new(AtomicU64::new(0));
            let model = Affordable { model: self.hierarchy.model(), work: Some(Arc::clone(&work)), ..self.model };
            self.choose(variant, &model, &Store::disabled())?;
            Ok(PilotWork { work: work.load(Relaxed) as f64 })
        };
        Ok(self.cached(&self.method_key("pilots", variant)?, "pilots", count)?.work)
    }

    /// One run at each tolerance, for as long as they converge, find their levels and stay within about `work` each.
    pub(crate) fn sweep(&self, variant: Variant, work: f64) -> Result<Vec<Run>> {
        let first = self.first_tolerance()?;
        let mut sweep = Vec::new();
        for halvings in 0..=Self::HALVINGS {
            let runs = self.runs(variant, first / 2f64.powi(halvings), 0..1)?;
            let Some(run) = runs.into_iter().find(|run| run.converged) else { break };
            let next_work = WORK_PER_HALVING * (run.work + run.quadrature_work);
            let is_last = next_work > work || self.lacks_a_level(&run, run.tolerance / 2.0)?;
            sweep.push(run);
            if is_last {
                break;
            }
        }
        Ok(sweep)
    }

    /// Whether a tolerance calls for a finer level than this run's, and the budget has none. The estimator then makes
    /// up for the bias with samples, whose cost grows without bound as the bias nears the tolerance.
    pub(crate) fn lacks_a_level(&self, run: &Run, tolerance: f64) -> Result<bool> {
        Ok(run.bias > FRAC_1_SQRT_2 * tolerance && self.model.level(run.finest_level + 1)?.is_none())
    }

    /// One run per seed.
    pub(crate) fn runs(&self, variant: Variant, tolerance: f64, seeds: std::ops::Range<u64>) -> Result<Vec<Run>> {
        let key = self.method_key("runs", variant)?.param("tolerance", &tolerance).param("seeds", &seeds);
        let what = format!("{} at the tolerance {tolerance:.1e}", variant.name());
        let run_all = || {
            let method = self.method(variant)?;
            let runs = seeds.map(|seed| self.run(variant, &method, tolerance, seed));
            Ok(Runs { runs: runs.collect::<Result<_>>()? })
        };
        Ok(self.cached(&key, &what, run_all)?.runs)
    }

    fn run(&self, variant: Variant, method: &Method, tolerance: f64, seed: u64) -> Result<Run> {
        let request = |index| Request::new("Q", Tolerance::absolute(if index == 0 { tolerance } else { ANY_ERROR }));
        let mut settings = Settings::new((0..self.model.quantities()).map(request).collect());
        settings.points = variant.points;
        settings.replicates = Self::RUN_REPLICATES;
        settings.seed = seed;
        // No samples are filed, so a level needs no more of them than the tolerance asks for.
        settings.first_block_work = 0.0;
        let store = Store::disabled();
        let sampler = self.sampler(&store);
        let estimate = estimator::estimate(&sampler, &settings, method, &())?;
        self.lab.count(sampler.solves());
        let quantity = &estimate.quantities[0];
        Ok(Run {
            tolerance,
            converged: quantity.rmse <= tolerance,
            mean: quantity.mean,
            rmse: quantity.rmse,
            bias: quantity.bias,
            interval: quantity.interval,
            finest_level: estimate.levels.last().map_or(0, |level| level.level),
            work: estimate.work,
            unknowns: estimate.levels.iter().map(|level| level.samples as f64 * level.unknowns as f64).sum(),
            quadrature_work: estimate.control.map_or(0.0, |control| control.work),
        })
    }

    fn choose(&self, variant: Variant, model: &dyn Model, store: &Store) -> Result<Method> {
        let importance = Sampler::new(model, store).importance(variant.importance, &self.equal_tolerances())?.value;
        let settings = cv_svd::Settings::new(variant.control, self.subject.control_rank, variant.points);
        let matrix = |level| self.hierarchy.weighted_field_matrix(level);
        let choice = cv_svd::stage(store, model, &matrix, &settings, &importance)?;
        Ok(Method::new(importance, choice.first_level, choice.control))
    }

    /// The key of something that depends on all levels and on what the offline stages chose for a variant.
    fn method_key(&self, name: &str, variant: Variant) -> Result<Key> {
        let method = self.method(variant)?;
        Ok(self
            .key(name, usize::MAX)?
            .param("exact", &self.model.last_level_is_exact())
            .param("variant", &variant)
            .param("importance", &method.importance)
            .param("first level", &method.first_level)
            .param("control", &method.control.as_ref().map(|control| control.projection())))
    }
}
