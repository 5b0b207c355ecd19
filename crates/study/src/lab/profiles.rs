//! Samples solved on every mesh, with their error estimates: all that mesh selection can look at.

use std::sync::Arc;

use artifact::Key;
use rayon::prelude::*;
use sampler::selection::{Criterion, ESTIMATE_COST};
use sampler::{Importance, Level, Model, PointKind, Points, SampleErrors};

use super::nodes::{Interpolated, NODES, Nodes, node};
use super::{Bench, REPLICATES, SEED, STREAM, power_of_two};
use crate::error::{Error, Result};

/// A set of profiles may take this many times the work of a measurement.
const WORK: f64 = 4.0;
const SAMPLES: (usize, usize) = (REPLICATES << 3, REPLICATES << 11);

/// One sample of the first quantity on every mesh, with the constant term at zero.
pub(crate) struct Profile {
    pub(crate) values: Vec<f64>,
    pub(crate) errors: Vec<f64>,
    /// The error that it may have at a tolerance of 1.
    pub(crate) allowance: f64,
    exponent: f64,
}

impl Profile {
    /// `K(y, TOL)`, where the constant term multiplies the solution by `scale`. The last mesh takes what is left.
    pub(crate) fn mesh(&self, tolerance: f64, scale: f64) -> usize {
        let allowed = tolerance * self.allowance * scale.powf(self.exponent);
        self.errors.iter().position(|error| error * scale <= allowed).unwrap_or(self.errors.len() - 1)
    }

    /// The quantity on that mesh.
    pub(crate) fn selected(&self, tolerance: f64, scale: f64) -> f64 {
        scale * self.values[self.mesh(tolerance, scale)]
    }

    /// The same with each jump spread into a ramp, over which the error changes by a factor of 2.
    pub(crate) fn ramped(&self, tolerance: f64, scale: f64) -> f64 {
        let allowed = tolerance * self.allowance * scale.powf(self.exponent);
        let (mut sum, mut share) = (self.values[0], 1.0f64);
        for (pair, error) in self.values.windows(2).zip(&self.errors) {
            share = share.min((0.5 + (error * scale / allowed).log2()).max(0.0));
            sum += share * (pair[1] - pair[0]);
        }
        scale * sum
    }
}

pub(crate) struct Profiler<'a> {
    bench: &'a Bench<'a>,
    levels: Vec<Arc<dyn Level>>,
    /// Whether the levels are interpolated, which they are for a single input.
    pub(crate) interpolated: bool,
    pub(crate) criterion: Criterion,
    /// How many profiles can be afforded: a power of two.
    pub(crate) samples: usize,
}

impl<'a> Profiler<'a> {
    pub(crate) const REPLICATES: usize = REPLICATES;

    /// Takes up to `most` meshes: two, and those that the budget allows.
    pub(crate) fn new(bench: &'a Bench<'a>, most: usize) -> Result<Self> {
        let (model, store) = (bench.model(), bench.lab.store);
        // A model without error estimates fails here, before anything dear is done.
        let exact = Criterion::new(model, &Importance::None, store)?;
        let interpolated = model.dimension() == 1;
        let budget = WORK * bench.lab.work() / ESTIMATE_COST;
        let dearest = budget / if interpolated { NODES } else { 2 * SAMPLES.0 } as f64;
        let mut levels = bench.levels(most)?;
        levels.truncate(levels.iter().take_while(|level| level.cost() <= dearest).count().max(2));

        let criterion = if interpolated {
            levels = (0..levels.len()).map(|k| tabulate(bench, k, &*levels[k])).collect::<Result<_>>()?;
            let model = Interpolated { levels: levels.clone(), constant_rate: bench.constant_rate() };
            Criterion::new(&model as &dyn Model, &Importance::None, store)?
        } else {
            exact
        };
        let cost: f64 = levels.iter().map(|level| level.cost()).sum();
        Ok(Self { bench, levels, interpolated, criterion, samples: power_of_two(budget / cost, SAMPLES.0, SAMPLES.1) })
    }

    pub(crate) fn meshes(&self) -> usize {
        self.levels.len()
    }

    /// The key of something that is computed from the profiles.
    pub(crate) fn key(&self, name: &str) -> Result<Key> {
        let key = self.bench.key(name, self.meshes())?;
        Ok(key.param("samples", &self.samples).param("normaliser", &self.criterion.normaliser()))
    }

    /// The subject's first tolerance, or else the error of mesh 0 at the median field.
    pub(crate) fn first_tolerance(&self) -> Result<f64> {
        let median = vec![0.0; self.bench.model().dimension()];
        let own = || Ok(solve(&*self.levels[0], &median, 1)?.errors[0]);
        self.bench.subject.first_tolerance.map_or_else(own, Ok)
    }

    /// As many rows of Sobol' points as can be afforded.
    pub(crate) fn points(&self, dimension: usize) -> Vec<f64> {
        let mut rows = vec![0.0; self.samples * dimension];
        Points::new(PointKind::Sobol, SEED, STREAM, REPLICATES).fill(0, dimension, &mut rows);
        rows
    }

    /// A profile for each row of the model's inputs.
    pub(crate) fn profiles(&self, inputs: &[f64]) -> Result<Vec<Profile>> {
        let (dimension, levels, criterion) = (self.bench.model().dimension(), &self.levels, &self.criterion);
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
        let batches: Vec<Vec<Profile>> = inputs.par_chunks(16 * dimension).map(batch).collect::<Result<_>>()?;
        if !self.interpolated {
            self.bench.lab.count((inputs.len() / dimension * levels.len()) as u64);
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

fn tabulate(bench: &Bench, index: usize, level: &dyn Level) -> Result<Arc<dyn Level>> {
    let build = || {
        let inputs: Vec<f64> = (0..NODES).map(node).collect();
        let batches: Vec<SampleErrors> =
            inputs.par_chunks(8).map(|y| solve(level, y, y.len())).collect::<Result<_>>()?;
        bench.lab.count(NODES as u64);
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
    Ok(Arc::new(bench.cached(&bench.key("nodes", index + 1)?, &format!("errors on level {index}"), build)?))
}
