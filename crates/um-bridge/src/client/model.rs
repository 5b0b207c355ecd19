//! The server's model and its levels, as the sampler sees them.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use artifact::{Store, Stored};
use problem::{External, Problem, Quantity};
use sampler::{Level, Model, ModelError};
use serde_json::{Value, json};

use super::backup::{self, Backup};
use super::description::{self, Description, Sizes, fault};
use super::remote::{self, Remote};
use super::stored::ModelIdentity;
use crate::protocol::Evaluation;

/// The work of an evaluation on the coarsest level: about a millisecond, which is what a request takes at least.
const COARSEST_COST: f64 = 1e6;
/// Keeps sums of costs finite, whatever the user's numbers.
const MAX_COST_RATIO: f64 = 1e15;

/// The user's own solver, as a [`Model`].
///
/// Its input vectors, joined, are `y`, and its output vectors, joined, are the quantities. A level with a shorter
/// input vector than another gets the first entries.
pub struct Client {
    shared: Arc<Shared>,
    levels: Vec<Arc<dyn Level>>,
}

/// What all levels of a client use.
struct Shared {
    external: External,
    remote: Remote,
    description: Description,
    /// Whether the server has been seen to match the description, which may come from the store.
    is_confirmed: AtomicBool,
    /// The longest that each input vector is on any level.
    widths: Vec<usize>,
    backup: Backup,
}

impl Client {
    /// Asks the server for the model's sizes, unless the store has them: a cached run needs no server.
    pub fn connect(external: &External, store: &Store) -> Result<Self, ModelError> {
        let remote = Remote::new(&external.url, external.timeout);
        let identity = ModelIdentity::new(external);
        let Stored { value: description, cached, .. } =
            identity.description(store, || Description::ask(&remote, external))?;
        let evaluations_key = identity.evaluations_key(&description);
        let shared = Arc::new(Shared {
            external: external.clone(),
            remote,
            is_confirmed: AtomicBool::new(!cached),
            widths: description.widths(),
            description,
            backup: Backup::new(store, evaluations_key),
        });
        let level = |index| -> Result<Arc<dyn Level>, ModelError> {
            Ok(Arc::new(RemoteLevel {
                shared: Arc::clone(&shared),
                index,
                config: description::config(external, index)?,
                identity: identity.level_key(&shared.description, index).hash().to_string(),
            }))
        };
        let levels = (0..external.levels.len()).map(level).collect::<Result<_, _>>()?;
        Ok(Self { shared, levels })
    }

    /// One quantity per output: those of the problem, and then `output N` with the estimator's tolerance.
    pub fn named_outputs(&self, problem: &Problem) -> Result<Vec<Quantity>, ModelError> {
        let mut quantities = problem.quantities.clone();
        let outputs = self.quantities();
        if quantities.len() > outputs {
            let message = format!("the file names {} quantities, but the model has only {outputs}", quantities.len());
            return Err(fault(
                format!("quantity[{outputs}]"),
                message,
                "the entries name the model's outputs in order",
            ));
        }
        for number in quantities.len() + 1..=outputs {
            let mut name = format!("output {number}");
            while quantities.iter().any(|quantity| quantity.name == name) {
                name.push('′');
            }
            quantities.push(Quantity::new(name, None, problem.estimator.tolerance));
        }
        Ok(quantities)
    }
}

impl Model for Client {
    fn dimension(&self) -> usize {
        self.shared.widths.iter().sum()
    }

    fn quantities(&self) -> usize {
        self.shared.description.quantities()
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        Ok(self.levels.get(index).cloned())
    }

    fn last_level_is_exact(&self) -> bool {
        self.shared.external.exact
    }
}

impl Shared {
    /// Keeps the samples of a changed model from being mixed with the cached ones, where its sizes show the change.
    fn confirm(&self) -> Result<(), ModelError> {
        if !self.is_confirmed.load(Relaxed) && Description::ask(&self.remote, &self.external)? != self.description {
            let message = "the server's model no longer has the name or the sizes that the store remembers";
            return Err(fault("model.version", message, "give [model] a new `version`"));
        }
        self.is_confirmed.store(true, Relaxed);
        Ok(())
    }
}

/// A level whose evaluations are requests with one config.
struct RemoteLevel {
    shared: Arc<Shared>,
    index: usize,
    config: Value,
    identity: String,
}

impl RemoteLevel {
    fn request(&self, mut y: &[f64]) -> Result<Vec<f64>, ModelError> {
        let Shared { remote, description, widths, .. } = &*self.shared;
        let Sizes { inputs, outputs } = &description.levels[self.index];
        self.shared.confirm()?;
        let mut input = Vec::new();
        for (&size, &width) in inputs.iter().zip(widths) {
            input.push(&y[..size]);
            y = &y[width..];
        }
        let failed = |cause: String| {
            ModelError::failed(format!("evaluating `{}` with the config {}: {cause}", description.name, self.config))
        };
        let query = json!({ "name": description.name, "input": input, "config": self.config });
        let Evaluation { output } = remote.post("Evaluate", &query).map_err(|error| failed(error.message))?;
        if !output.iter().map(Vec::len).eq(outputs.iter().copied()) {
            let found: Vec<usize> = output.iter().map(Vec::len).take(outputs.len() + 1).collect();
            return Err(failed(format!("the output has the sizes {found:?}, but the model declares {outputs:?}")));
        }
        output.into_iter().flatten().collect::<Option<_>>().ok_or_else(|| failed(remote::NOT_FINITE.into()))
    }
}

impl Level for RemoteLevel {
    fn identity(&self) -> String {
        self.identity.clone()
    }

    fn cost(&self) -> f64 {
        let levels = &self.shared.external.levels;
        COARSEST_COST * (levels[self.index].cost / levels[0].cost).min(MAX_COST_RATIO)
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        let Shared { description, widths, backup, .. } = &*self.shared;
        let dimension: usize = widths.iter().sum();
        for (row, values) in outputs.chunks_mut(description.quantities()).enumerate() {
            let y = &inputs[row * dimension..][..dimension];
            let hash = backup::input_hash(&self.identity, y);
            if let Some(known) = backup.find(hash).filter(|known| known.len() == values.len()) {
                values.copy_from_slice(known);
                continue;
            }
            let start = Instant::now();
            let answer = self.request(y).inspect_err(|_| backup.keep_all())?;
            values.copy_from_slice(&answer);
            backup.add(hash, answer, start.elapsed());
        }
        Ok(())
    }
}
