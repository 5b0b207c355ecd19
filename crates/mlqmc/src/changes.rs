//! Which input has changed. Every run leaves a record of its parsed inputs, for `status` to compare with.
//!
//! The records only explain. What is cached is decided by the stages' own keys.

use artifact::{Key, Store};
use problem::{External, Kernel, ModelKind, Pde, Problem, Truncation};
use serde::{Deserialize, Serialize};

use crate::{Error, Stage};

const RECORD: &str = "problem";

/// An input that differs from that of an earlier run.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// Its key in the problem file.
    pub input: String,
    /// Its former value as JSON, if it had a short one.
    pub was: Option<String>,
    /// Its present value, likewise.
    pub now: Option<String>,
}

/// A problem's inputs, named as in its file.
pub(crate) struct Inputs {
    key: Key,
    /// The first stage that each may affect.
    first_stages: Vec<(String, Stage)>,
}

#[derive(Serialize, Deserialize)]
struct Record(Key);
artifact::record!(Record, "problem", 1);

impl Inputs {
    pub(crate) fn of(problem: &Problem) -> Self {
        let mut inputs = Self { key: Key::new(RECORD, 1), first_stages: Vec::new() };
        match &problem.model {
            ModelKind::Pde(pde) => inputs.add_pde(pde, problem),
            ModelKind::External(model) => inputs.add_external(model),
        }
        let estimator = &problem.estimator;
        inputs.add(Stage::Mesh, "estimator.tolerance", &estimator.tolerance.absolute);
        inputs.add(Stage::Mesh, "estimator.relative_tolerance", &estimator.tolerance.relative);
        inputs.add(Stage::Sampler, "estimator.importance", &estimator.importance);
        inputs.add(Stage::Control, "estimator.points", &estimator.points);
        inputs.add(Stage::Control, "estimator.control", &estimator.control);
        inputs.add(Stage::Control, "estimator.control_rank", &estimator.control_rank);
        inputs.add(Stage::Estimate, "estimator.replicates", &estimator.replicates);
        inputs.add(Stage::Estimate, "estimator.seed", &estimator.seed);
        inputs.add(Stage::Estimate, "estimator.max_seconds", &estimator.max_seconds);
        for quantity in &problem.quantities {
            let name = format!("quantity.{}", quantity.name);
            let own_tolerance = Some(quantity.tolerance).filter(|own| *own != estimator.tolerance);
            inputs.add(Stage::Mesh, &name, &quantity.goal);
            inputs.add(Stage::Mesh, &format!("{name}.tolerance"), &own_tolerance.and_then(|own| own.absolute));
            inputs.add(Stage::Mesh, &format!("{name}.relative_tolerance"), &own_tolerance.and_then(|own| own.relative));
            inputs.add(Stage::Fem, &format!("{name}.quantiles"), &quantity.quantiles);
            inputs.add(Stage::Fem, &format!("{name}.exceeds"), &quantity.exceeds);
        }
        let names: Vec<&str> = problem.quantities.iter().map(|quantity| quantity.name.as_str()).collect();
        inputs.add(Stage::Mesh, "quantity", &names);
        inputs
    }

    fn add_pde(&mut self, pde: &Pde, problem: &Problem) {
        let random = &pde.field.random;
        self.add(Stage::Field, "domain", &(pde.dimension, &pde.domain));
        self.add(Stage::Field, "field.kernel", &random.kernel.is_some());
        if let Some(Kernel { smoothness, lengths, angle, variance, truncation }) = random.kernel {
            self.add(Stage::Field, "field.smoothness", &smoothness);
            self.add(Stage::Field, "field.length", &lengths.get(..pde.dimension));
            self.add(Stage::Field, "field.angle", &angle);
            self.add(Stage::Field, "field.variance", &variance);
            match truncation {
                Truncation::Terms(terms) => self.add(Stage::Field, "field.terms", &terms),
                Truncation::Energy { share, .. } => self.add(Stage::Field, "field.energy", &share),
            }
        }
        self.add(Stage::Field, "field.modes", &random.modes);
        self.add(Stage::Field, "field.constant_variance", &random.constant_variance);
        self.add(Stage::Field, "field.measurements", &random.measurements);
        // Conditioning takes the mean at the measurements.
        let mean_stage = if random.measurements.is_empty() { Stage::Mesh } else { Stage::Field };
        self.add(mean_stage, "field.mean", &pde.field.mean);
        self.add(mean_stage, "zone", &pde.zones);
        self.add(Stage::Mesh, "equation.source", &pde.source);
        self.add(Stage::Mesh, "well", &pde.wells);
        self.add(Stage::Mesh, "boundary", &pde.boundaries);

        let mesh = &problem.mesh;
        self.add(Stage::Mesh, "mesh.refinement", &mesh.refinement);
        self.add(Stage::Mesh, "mesh.density", &mesh.density);
        self.add(Stage::Mesh, "mesh.first_tolerance", &mesh.first_tolerance);
        self.add(Stage::Mesh, "mesh.ratio", &mesh.ratio);
        self.add(Stage::Mesh, "mesh.max_unknowns", &mesh.max_unknowns);
        self.add(Stage::Fem, "mesh.selection", &mesh.selection);
    }

    fn add_external(&mut self, model: &External) {
        self.add(Stage::Fem, "model.url", &model.url);
        self.add(Stage::Fem, "model.name", &model.name);
        self.add(Stage::Fem, "model.levels", &model.levels);
        self.add(Stage::Fem, "model.version", &model.version);
        self.add(Stage::Estimate, "model.exact", &model.exact);
    }

    fn add(&mut self, first_stage: Stage, name: &str, value: &impl Serialize) {
        self.key = std::mem::replace(&mut self.key, Key::new(RECORD, 1)).param(name, value);
        self.first_stages.push((name.to_owned(), first_stage));
    }

    /// The hash of all inputs.
    pub(crate) fn hash(&self) -> artifact::Hash {
        self.key.hash()
    }

    /// Leaves the record in the store, unless that is read-only.
    pub(crate) fn record(&self, store: &Store) -> Result<(), Error> {
        if store.load::<Record>(&self.key)?.is_none() && !store.is_read_only() {
            store.save(&self.key, Record(self.key.clone()))?;
        }
        Ok(())
    }

    /// The records of all runs in the store.
    pub(crate) fn earlier(store: &Store) -> Result<Vec<Key>, Error> {
        Ok(store.keys(RECORD)?)
    }

    /// The inputs of `stage` that differ from those of the most similar of the `earlier` runs.
    pub(crate) fn changes(&self, stage: Stage, earlier: &[Key]) -> Vec<Change> {
        let nearest = earlier.iter().min_by_key(|other| self.key.differences(other).len());
        let Some(nearest) = nearest else { return Vec::new() };
        // An input that this problem no longer has is a key of the field, or a quantity.
        let gone = |name: &str| if name.starts_with("field.") { Stage::Field } else { Stage::Mesh };
        let first_stage = |name: &str| {
            self.first_stages.iter().find(|(own, _)| own == name).map_or_else(|| gone(name), |(_, stage)| *stage)
        };
        let change = |input: String| {
            let [was, now] = [nearest, &self.key].map(|key| key.value(&input).map(str::to_owned));
            Change { input, was, now }
        };
        self.key.differences(nearest).into_iter().filter(|name| first_stage(name) <= stage).map(change).collect()
    }
}
