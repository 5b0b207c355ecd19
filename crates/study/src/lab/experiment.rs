//! One hierarchy in the lab, and the measurement of its terms.

use std::sync::Arc;

use artifact::{Artifact, Key, Store};
use cv_svd::ControlKind;
use sampler::evaluation::level_of;
use sampler::{
    Block, Importance, ImportanceKind, Level, Model, PointKind, Points, Projection, Sampler, Series, Term, Tolerance,
    normal, streams,
};
use serde::{Deserialize, Serialize};

use super::context::{Lab, REPLICATES, power_of_two};
use super::models::Affordable;
use super::moments::Moments;
use crate::error::{Result, require};
use crate::subject::{Family, Hierarchy, Subject};

/// The bounds on a measurement's samples. The fewest set the finest level that can be afforded.
const FEWEST_SAMPLES: usize = 32;
const MOST_SAMPLES: usize = REPLICATES << 12;
/// Without a given first tolerance, the quantity's size is rounded down to a power of two and halved this many times.
const HALVINGS_OF_SIZE: f64 = 5.0;
/// Rates and costs are measured on at most this many levels.
const MEASURED_LEVELS: usize = 10;

artifact::record!(Measurement, "study-term", 1);

/// One term of a multilevel sum, and its fine level alone on the same points. The constant term's factor is included.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Measurement {
    pub(crate) level: usize,
    pub(crate) unknowns: usize,
    pub(crate) replicates: usize,
    pub(crate) samples: usize,
    /// The work of one sample of the term.
    pub(crate) cost: f64,
    pub(crate) term: Moments,
    /// The work of one sample of the fine level alone.
    pub(crate) fine_cost: f64,
    pub(crate) fine: Moments,
}

/// One hierarchy of a subject, with the levels that the lab can afford.
pub(crate) struct Experiment<'a> {
    pub(crate) lab: &'a Lab<'a>,
    pub(crate) subject: &'a Subject,
    pub(crate) hierarchy: &'a dyn Hierarchy,
    pub(super) model: Affordable,
}

impl<'a> Lab<'a> {
    /// The subject's own hierarchy.
    pub(crate) fn own(&'a self, subject: &'a Subject) -> Result<Experiment<'a>> {
        Experiment::new(self, subject, &*subject.hierarchies[0])
    }

    /// The hierarchy of this family, or else the subject's own.
    pub(crate) fn preferring(&'a self, family: Family, subject: &'a Subject) -> Result<Experiment<'a>> {
        match subject.hierarchies.iter().find(|hierarchy| hierarchy.family() == family) {
            Some(hierarchy) => Experiment::new(self, subject, &**hierarchy),
            None => self.own(subject),
        }
    }

    /// All hierarchies, the adaptive one first.
    pub(crate) fn all(&'a self, subject: &'a Subject) -> Result<Vec<Experiment<'a>>> {
        let mut hierarchies: Vec<_> = subject.hierarchies.iter().collect();
        hierarchies.sort_by_key(|hierarchy| hierarchy.family());
        hierarchies.into_iter().map(|hierarchy| Experiment::new(self, subject, &**hierarchy)).collect()
    }
}

impl<'a> Experiment<'a> {
    fn new(lab: &'a Lab<'a>, subject: &'a Subject, hierarchy: &'a dyn Hierarchy) -> Result<Self> {
        let model = Affordable { model: hierarchy.model(), most_cost: lab.work() / FEWEST_SAMPLES as f64, work: None };
        level_of(&model, 0)?;
        Ok(Self { lab, subject, hierarchy, model })
    }

    pub(crate) fn family(&self) -> Family {
        self.hierarchy.family()
    }

    pub(crate) fn model(&self) -> &dyn Model {
        &self.model
    }

    /// The first `most` levels, or as many as there are within the budget.
    pub(crate) fn levels(&self, most: usize) -> Result<Vec<Arc<dyn Level>>> {
        Ok((0..most).map_while(|index| self.model.level(index).transpose()).collect::<Result<_, _>>()?)
    }

    /// Refuses a problem in which there is no variance to study.
    pub(crate) fn require_variance(&self) -> Result<()> {
        let reason = "nothing is left to sample. Give [field] a kernel or modes";
        require(self.model.dimension() > 0, reason)?;
        let varies = self.differences(&Importance::None, 2)?.iter().any(|level| level.fine.varies());
        require(varies, "the quantity does not vary with the field. Choose another with --quantity")
    }

    /// Refuses a problem that has no second level.
    pub(crate) fn require_levels(&self) -> Result<()> {
        require(self.levels(2)?.len() == 2, "it compares levels, and only one exists or fits the budget of unknowns")
    }

    /// The change of measure of this kind that a pilot chooses.
    pub(crate) fn importance(&self, kind: ImportanceKind) -> Result<Importance> {
        let sampler = Sampler::new(&self.model, self.lab.store);
        let importance = sampler.importance(kind, &self.equal_tolerances())?.value;
        self.lab.count(sampler.solves());
        Ok(importance)
    }

    pub(super) fn equal_tolerances(&self) -> Vec<Tolerance> {
        vec![Tolerance::relative(1.0); self.model.quantities()]
    }

    /// The SVD control, or for a model without a field matrix the ranked one.
    pub(crate) fn best_control(&self) -> Result<ControlKind> {
        Ok(if self.projection(ControlKind::Auto, 1, 0)?.is_some() { ControlKind::Svd } else { ControlKind::Ranked })
    }

    pub(crate) fn projection(&self, kind: ControlKind, rank: usize, level: usize) -> Result<Option<Projection>> {
        let matrix = |level| self.hierarchy.weighted_field_matrix(level);
        Ok(cv_svd::projection(self.lab.store, &self.model, &matrix, kind, rank, level)?)
    }

    /// `Q_0` and `Q_k − Q_(k−1)` on the levels that rates are fitted on.
    pub(crate) fn all_differences(&self, importance: &Importance) -> Result<Vec<Measurement>> {
        self.differences(importance, MEASURED_LEVELS)
    }

    /// `Q_0` and `Q_k − Q_(k−1)` on at most the first `most` levels.
    pub(crate) fn differences(&self, importance: &Importance, most: usize) -> Result<Vec<Measurement>> {
        (0..self.levels(most)?.len()).map(|level| self.measure(Term::difference(level), importance)).collect()
    }

    /// A level less its best control.
    pub(crate) fn controlled(&self, level: usize) -> Result<Measurement> {
        let projection = self.projection(self.best_control()?, self.subject.control_rank, level)?;
        self.measure(projection.map_or(Term::single(level), |p| Term::controlled(level, p)), &Importance::None)
    }

    /// Measures a term on as many Sobol' points as the budget allows.
    pub(crate) fn measure(&self, term: Term, importance: &Importance) -> Result<Measurement> {
        let level = term.level;
        let cost = term.cost(&self.model)?;
        let most = if self.model.dimension() == 0 { FEWEST_SAMPLES } else { MOST_SAMPLES };
        let samples = power_of_two(self.lab.work() / cost, FEWEST_SAMPLES, most);
        let replicates = REPLICATES.min(samples / 2);
        let points = Points::new(PointKind::Sobol, streams::FIXED_SEED, streams::studies(level), replicates);
        let series = Series::new(term, points, importance.clone());
        let key = self.key("term", level + 1)?.param("series", &series).param("samples", &samples);
        self.cached(&key, &format!("level {level}"), || {
            let store = Store::disabled();
            let sampler = self.sampler(&store);
            let block = sampler.samples(&[(Arc::clone(&series), (samples / replicates) as u64)])?.remove(0);
            self.lab.count(sampler.solves());
            Ok(Measurement {
                level,
                unknowns: self.levels(level + 1)?[level].unknowns(),
                replicates,
                samples,
                cost,
                term: self.moments(&block, importance, |row| block.difference(0, row)),
                fine_cost: Term::single(level).cost(&self.model)?,
                fine: self.moments(&block, importance, |row| block.fine[0][row]),
            })
        })
    }

    /// The rate `r` in `Q ∝ exp(r y₁)`, or zero if there is no constant term.
    pub(crate) fn constant_rate(&self) -> f64 {
        self.model.constant_term().map_or(0.0, |term| term.rates[0])
    }

    /// `E[exp(r y₁)]`.
    pub(crate) fn constant_factor(&self) -> f64 {
        normal::mean_of_exp(self.constant_rate())
    }

    /// The loosest tolerance: the subject's, or a power of two near 3% of the quantity's size.
    pub(crate) fn first_tolerance(&self) -> Result<f64> {
        if let Some(tolerance) = self.subject.first_tolerance {
            return Ok(tolerance);
        }
        let levels = self.lab.own(self.subject)?.differences(&Importance::None, 2)?;
        let size = levels.iter().map(|level| level.fine.mean.hypot(level.fine.variance.sqrt())).fold(0.0, f64::max);
        Ok((size.log2().floor() - HALVINGS_OF_SIZE).exp2())
    }

    /// The key of something that depends on the first `levels` levels.
    pub(crate) fn key(&self, name: &str, levels: usize) -> Result<Key> {
        let levels: Vec<_> = self.levels(levels)?.iter().map(|level| (level.identity(), level.cost())).collect();
        Ok(Key::new(&format!("estimate/study/{name}"), 2)
            .param("levels", &levels)
            .param("constant term", &self.model.constant_term()))
    }

    /// The artifact under `key`. If it has to be built, the lab's observer hears of `what`.
    pub(crate) fn cached<T: Artifact>(&self, key: &Key, what: &str, build: impl FnOnce() -> Result<T>) -> Result<T> {
        let announced = || {
            (self.lab.progress)(&format!("{}, {}: {what}", self.subject.title, self.family()));
            build()
        };
        Ok(self.lab.store.get_or_build(key, announced)?.value)
    }

    pub(super) fn sampler<'b>(&'b self, store: &'b Store) -> Sampler<'b> {
        Sampler::new(&self.model, store).with_executor(self.hierarchy.executor())
    }

    /// The moments of each row's weighted `value`, with the weight as a control variate if the importance says so.
    fn moments(&self, block: &Block, importance: &Importance, value: impl Fn(usize) -> f64) -> Moments {
        let rows = || block.weights.iter().enumerate();
        let total: f64 = rows().map(|(row, weight)| weight * value(row)).sum();
        let centre = if importance.weight_controls(0) { total / block.weights.iter().sum::<f64>() } else { 0.0 };
        let factor = self.constant_factor();
        let samples = rows().map(|(row, weight)| factor * (centre + weight * (value(row) - centre)));
        Moments::of(samples.collect(), block.replicates)
    }
}
