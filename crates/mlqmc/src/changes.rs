//! Which input has changed. Every run leaves a record of its parsed inputs, for `status` to compare with.
//!
//! The records only explain: what is cached is decided by the stages' own keys.

use artifact::{Key, Store};
use problem::{
    EstimatorSettings, External, Family, FieldSpec, Kernel, MeshSettings, ModelKind, Pde, Problem, Quantity,
    RandomSpec, Tolerance, Truncation,
};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::stage::Stage;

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

// The patterns name every field, so that a new one cannot be forgotten here: the report's key holds these inputs.
impl Inputs {
    pub(crate) fn of(Problem { model, quantities, mesh, estimator }: &Problem) -> Self {
        let mut inputs = Self { key: Key::new(RECORD, 1), first_stages: Vec::new() };
        match model {
            ModelKind::Pde(pde) => {
                inputs.add_pde(pde);
                inputs.add_mesh(mesh);
            }
            ModelKind::External(model) => inputs.add_external(model),
        }
        inputs.add_estimator(estimator);
        quantities.iter().for_each(|quantity| inputs.add_quantity(quantity, estimator.tolerance));
        let names: Vec<&str> = quantities.iter().map(|quantity| quantity.name.as_str()).collect();
        inputs.add(Stage::Mesh, "quantity", &names);
        inputs
    }

    fn add_pde(&mut self, Pde { dimension, domain, source, wells, zones, boundaries, field }: &Pde) {
        let FieldSpec { mean, random: RandomSpec { kernel, modes, constant_variance, measurements, nested, nugget } } =
            field;
        self.add(Stage::Field, "domain", &(dimension, domain));
        if let Some(Kernel { smoothness, lengths, angle, variance, truncation, family, tilt }) = kernel {
            match family {
                Family::Matern if smoothness.is_none() => self.add(Stage::Field, "field.kernel", &"gaussian"),
                _ => self.add(Stage::Field, "field.kernel", family),
            }
            self.add(Stage::Field, "field.smoothness", smoothness);
            self.add(Stage::Field, "field.length", &lengths.get(..*dimension));
            match tilt {
                [0.0, 0.0] => self.add(Stage::Field, "field.angle", angle),
                [second, third] => self.add(Stage::Field, "field.angle", &[angle, second, third]),
            }
            self.add(Stage::Field, "field.variance", variance);
            match truncation {
                Truncation::Terms(terms) => self.add(Stage::Field, "field.terms", terms),
                Truncation::Energy { .. } => self.add(Stage::Field, "field.energy", truncation),
            }
        }
        // Keys that a problem does not use are left out, so that its record stays that of earlier releases.
        if !nested.is_empty() {
            self.add(Stage::Field, "field.nested", nested);
        }
        if *nugget > 0.0 {
            self.add(Stage::Field, "field.nugget", nugget);
        }
        self.add(Stage::Field, "field.modes", modes);
        self.add(Stage::Field, "field.constant_variance", constant_variance);
        self.add(Stage::Field, "field.measurements", measurements);
        // Conditioning takes the mean at the measurements.
        let mean_stage = if measurements.is_empty() { Stage::Mesh } else { Stage::Field };
        self.add(mean_stage, "field.mean", mean);
        let has_own_field = zones.iter().any(|zone| zone.covariance.is_some());
        self.add(if has_own_field { Stage::Field } else { mean_stage }, "zone", zones);
        self.add(Stage::Mesh, "equation.source", source);
        self.add(Stage::Mesh, "well", wells);
        self.add(Stage::Mesh, "boundary", boundaries);
    }

    fn add_mesh(&mut self, mesh: &MeshSettings) {
        let MeshSettings { refinement, density, first_tolerance, ratio, selection, max_unknowns, degree } = mesh;
        degree.iter().for_each(|degree| self.add(Stage::Mesh, "mesh.degree", degree));
        self.add(Stage::Mesh, "mesh.refinement", refinement);
        self.add(Stage::Mesh, "mesh.density", density);
        self.add(Stage::Mesh, "mesh.first_tolerance", first_tolerance);
        self.add(Stage::Mesh, "mesh.ratio", ratio);
        self.add(Stage::Mesh, "mesh.max_unknowns", max_unknowns);
        self.add(Stage::Control, "mesh.selection", selection);
    }

    /// No result depends on the time-out.
    fn add_external(&mut self, External { url, name, levels, version, exact, timeout: _ }: &External) {
        self.add(Stage::Fem, "model.url", url);
        self.add(Stage::Fem, "model.name", name);
        self.add(Stage::Fem, "model.levels", levels);
        self.add(Stage::Fem, "model.version", version);
        self.add(Stage::Estimate, "model.exact", exact);
    }

    fn add_estimator(&mut self, estimator: &EstimatorSettings) {
        let EstimatorSettings { tolerance, points, replicates, seed, importance, control, control_rank, max_seconds } =
            estimator;
        self.add(Stage::Mesh, "estimator.tolerance", &tolerance.absolute);
        self.add(Stage::Mesh, "estimator.relative_tolerance", &tolerance.relative);
        self.add(Stage::Sampler, "estimator.importance", importance);
        self.add(Stage::Control, "estimator.points", points);
        self.add(Stage::Control, "estimator.control", control);
        self.add(Stage::Control, "estimator.control_rank", control_rank);
        self.add(Stage::Estimate, "estimator.replicates", replicates);
        self.add(Stage::Estimate, "estimator.seed", seed);
        self.add(Stage::Estimate, "estimator.max_seconds", max_seconds);
    }

    fn add_quantity(&mut self, quantity: &Quantity, shared: Tolerance) {
        let Quantity { name, goal, tolerance, quantiles, exceeds, distribution_tolerance } = quantity;
        let own = Some(tolerance).filter(|own| **own != shared);
        self.add(Stage::Mesh, &format!("quantity.{name}"), goal);
        self.add(Stage::Mesh, &format!("quantity.{name}.tolerance"), &own.and_then(|own| own.absolute));
        self.add(Stage::Mesh, &format!("quantity.{name}.relative_tolerance"), &own.and_then(|own| own.relative));
        self.add(Stage::Fem, &format!("quantity.{name}.quantiles"), quantiles);
        self.add(Stage::Fem, &format!("quantity.{name}.exceeds"), exceeds);
        if let Some(tolerance) = distribution_tolerance {
            self.add(Stage::Estimate, &format!("quantity.{name}.distribution_tolerance"), tolerance);
        }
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
