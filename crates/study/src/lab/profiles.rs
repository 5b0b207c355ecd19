//! Samples solved on every mesh, with their error estimates: all that mesh selection can look at.

use std::sync::Arc;

use artifact::Key;
use rayon::prelude::*;
use sampler::evaluation::LANES;
use sampler::selection::{Criterion, ESTIMATE_COST};
use sampler::{Importance, Level, Model, PointKind, Points, SampleErrors, streams};

use super::context::{REPLICATES, power_of_two};
use super::experiment::Experiment;
use super::nodes::{Interpolated, NODES, Nodes, node};
use crate::error::{Error, Result};

/// A set of profiles may take this many times the work of a measurement.
const WORK: f64 = 4.0;
/// The bounds on the number of profiles.
const FEWEST_SAMPLES: usize = REPLICATES << 3;
const MOST_SAMPLES: usize = REPLICATES << 11;
/// A thread takes this many profiles at a time.
const BATCH: usize = 16;

/// One sample of the first quantity on every mesh, with the constant term at zero.
pub(crate) struct Profile {
    pub(crate) values: Vec<f64>,
    pub(crate) errors: Vec<f64>,
    /// The error that the sample may have at a tolerance of 1.
    pub(crate) allowance: f64,
    /// The exponent θ of the criterion.
    exponent: f64,
}

impl Profile {
    /// `K(y, TOL)`, where the constant term multiplies the solution by `scale`. The last mesh takes what is left.
    pub(crate) fn mesh(&self, tolerance: f64, scale: f64) -> usize {
        let allowed = tolerance * self.allowance * scale.powf(self.exponent);
        self.errors.iter().position(|error| error * scale <= allowed).unwrap_or(self.errors.len() - 1)
    }

    /// The quantity on the mesh `K(y, TOL)`.
    pub(crate) fn selected(&self, tolerance: f64, scale: f64) -> f64 {
        scale * self.values[self.mesh(tolerance, scale)]
    }

    /// The selected quantity with each jump spread into a ramp, over which the error changes by a factor of 2.
    pub(crate) fn ramped(&self, tolerance: f64, scale: f64) -> f64 {
        let allowed = tolerance * self.allowance * scale.powf(self.exponent);
        let mut sum = self.values[0];
        let mut share = 1.0f64;
        for (pair, error) in self.values.windows(2).zip(&self.errors) {
            share = share.min((0.5 + (error * scale / allowed).log2()).max(0.0));
            sum += share * (pair[1] - pair[0]);
        }
        scale * sum
    }
}

/// Computes profiles on the meshes of one experiment.
pub(crate) struct Profiler<'a> {
    experiment: &'a Experiment<'a>,
    levels: Vec<Arc<dyn Level>>,
    /// Whether the levels are interpolated, which they are for a single input.
    pub(crate) interpolated: bool,
    pub(crate) criterion: Criterion,
    /// How many profiles can be afforded: a power of two.
    pub(crate) samples: usize,
}

impl<'a> Profiler<'a> {
    /// Takes up to `most` meshes: two, and those that the budget allows.
    pub(crate) fn new(experiment: &'a Experiment<'a>, most: usize) -> Result<Self> {
        let model = experiment.model();
        let store = experiment.lab.store;
        // A model without error estimates fails here, before anything expensive is done.
        let exact = Criterion::new(model, &Importance::None, store)?;
        let interpolated = model.dimension() == 1;
        let budget = WORK * experiment.lab.work() / ESTIMATE_COST;
        let most_cost = budget / if interpolated { NODES } else { 2 * FEWEST_SAMPLES } as f64;
        let mut levels = experiment.levels(most)?;
        levels.truncate(levels.iter().take_while(|level| level.cost() <= most_cost).count().max(2));

        let criterion = if interpolated {
            levels = (0..levels.len()).map(|k| tabulate(experiment, k, &*levels[k])).collect::<Result<_>>()?;
            let model = Interpolated { levels: levels.clone(), constant_rate: experiment.constant_rate() };
            Criterion::new(&model as &dyn Model, &Importance::None, store)?
        } else {
            exact
        };
        let cost: f64 = levels.iter().map(|level| level.cost()).sum();
        Ok(Self {
            experiment,
            levels,
            interpolated,
            criterion,
            samples: power_of_two(budget / cost, FEWEST_SAMPLES, MOST_SAMPLES),
        })
    }

    pub(crate) fn meshes(&self) -> usize {
        self.levels.len()
    }

    /// The key of something that is computed from the profiles.
    pub(crate) fn key(&self, name: &str) -> Result<Key> {
        let key = self.experiment.key(name, self.meshes())?;
        Ok(key.param("samples", &self.samples).param("normaliser", &self.criterion.normaliser()))
    }

    /// The subject's first tolerance, or else the error of mesh 0 at the median field.
    pub(crate) fn first_tolerance(&self) -> Result<f64> {
        let median = vec![0.0; self.experiment.model().dimension()];
        let own = || Ok(solve(&*self.levels[0], &median, 1)?.errors[0]);
        self.experiment.subject.first_tolerance.map_or_else(own, Ok)
    }

    /// As many rows of Sobol' points as can be afforded.
    pub(crate) fn points(&self, dimension: usize) -> Vec<f64> {
        let mut rows = vec![0.0; self.samples * dimension];
        Points::new(PointKind::Sobol, streams::FIXED_SEED, streams::studies(0), REPLICATES)
            .fill(0, dimension, &mut rows);
        rows
    }

    /// A profile for each row of the model's inputs.
    pub(crate) fn profiles(&self, inputs: &[f64]) -> Result<Vec<Profile>> {
        let dimension = self.experiment.model().dimension();
        let levels = &self.levels;
        let criterion = &self.criterion;
        let batch = |inputs: &[f64]| {
            let rows = inputs.len() / dimension;
            let solved = levels.iter().map(|level| solve(&**level, inputs, rows)).collect::<Result<Vec<_>>>()?;
            let profile = |(row, allowance)| Profile {
                values: solved.iter().map(|mesh| mesh.values[row]).collect(),
                errors: solved.iter().map(|mesh| mesh.errors[row]).collect(),
                allowance,
                exponent: solved[0].exponent,
            };
            Ok(criterion.allowances(inputs, rows)?.into_iter().enumerate().map(profile).collect())
        };
        let batches: Vec<Vec<Profile>> = inputs.par_chunks(BATCH * dimension).map(batch).collect::<Result<_>>()?;
        if !self.interpolated {
            self.experiment.lab.count((inputs.len() / dimension * levels.len()) as u64);
        }
        Ok(batches.into_iter().flatten().collect())
    }
}

/// Evaluates with errors, and keeps the first quantity alone.
fn solve(level: &dyn Level, inputs: &[f64], rows: usize) -> Result<SampleErrors> {
    let silent = || Error::NotApplicable("the model gives no error estimate for each sample".to_owned());
    let mut batch = level.evaluate_with_errors(inputs, rows)?.ok_or_else(silent)?;
    batch.values = batch.values.iter().step_by(batch.values.len() / rows).copied().collect();
    Ok(batch)
}

/// Solves a level of one input at the nodes, and returns its interpolant.
fn tabulate(experiment: &Experiment, index: usize, level: &dyn Level) -> Result<Arc<dyn Level>> {
    let build = || {
        let inputs: Vec<f64> = (0..NODES).map(node).collect();
        let batches: Vec<SampleErrors> =
            inputs.par_chunks(LANES).map(|y| solve(level, y, y.len())).collect::<Result<_>>()?;
        experiment.lab.count(NODES as u64);
        let column = |of: fn(&SampleErrors) -> &Vec<f64>| batches.iter().flat_map(of).copied().collect();
        Ok(Nodes {
            identity: level.identity(),
            unknowns: level.unknowns(),
            exponent: batches[0].exponent,
            values: column(|batch| &batch.values),
            errors: column(|batch| &batch.errors),
            density_norms: column(|batch| &batch.density_norms),
        })
    };
    Ok(Arc::new(experiment.cached(&experiment.key("nodes", index + 1)?, &format!("errors on level {index}"), build)?))
}
