//! What a server says about its model, checked against the limits.

use problem::{External, Fault, limits};
use sampler::ModelError;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::remote::{Remote, RequestError};
use crate::protocol::{self, Info, InputSizes, ModelInfo, OutputSizes, excerpt};

/// The most random inputs that a model may have.
const MAX_INPUTS: usize = 100_000;

/// A model's name, and the sizes of each level.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Description {
    pub(super) name: String,
    pub(super) levels: Vec<Sizes>,
}

/// The length of each input and output vector on one level.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Sizes {
    pub(super) inputs: Vec<usize>,
    pub(super) outputs: Vec<usize>,
}

impl Description {
    pub(super) fn ask(remote: &Remote, external: &External) -> Result<Self, ModelError> {
        let name = name(remote, external)?;
        let info: ModelInfo = remote.post("ModelInfo", &json!({ "name": name })).map_err(failed)?;
        if !info.support.evaluate {
            let message = format!("the model `{name}` does not support Evaluate");
            return Err(fault("model.name", message, "let its `supports_evaluate` return true"));
        }
        let sizes = |index| Sizes::ask(remote, &name, &config(external, index)?, index);
        let levels = (0..external.levels.len()).map(sizes).collect::<Result<_, _>>()?;
        let description = Self { name, levels };
        description.check().map(|()| description)
    }

    fn check(&self) -> Result<(), ModelError> {
        let inputs = total(&self.widths());
        let outputs = self.quantities();
        if let Some(index) = self.levels.iter().position(|level| total(&level.outputs) != outputs) {
            let message =
                format!("this level has {} outputs, but the first has {outputs}", total(&self.levels[index].outputs));
            return Err(fault(format!("model.levels[{index}]"), message, "let all levels give the same quantities"));
        }
        if !(1..=limits::QUANTITIES).contains(&outputs) {
            let message = format!("the model has {outputs} outputs, but must have from 1 to {}", limits::QUANTITIES);
            return Err(fault("model", message, "let it return just the quantities of interest"));
        }
        if inputs > MAX_INPUTS {
            let message = format!("the model has {inputs} inputs, but the limit is {MAX_INPUTS}");
            return Err(fault("model", message, "truncate its random input"));
        }
        Ok(())
    }

    /// The longest that each input vector is on any level.
    pub(super) fn widths(&self) -> Vec<usize> {
        let width = |vector: usize| self.levels.iter().filter_map(|level| level.inputs.get(vector).copied()).max();
        (0..).map_while(width).collect()
    }

    pub(super) fn quantities(&self) -> usize {
        self.levels.first().map_or(0, |level| total(&level.outputs))
    }
}

impl Sizes {
    fn ask(remote: &Remote, name: &str, config: &Value, index: usize) -> Result<Self, ModelError> {
        let query = json!({ "name": name, "config": config });
        let explain = |error: RequestError| {
            let message = format!("asking for the sizes with the config {config}: {}", error.message);
            if error.is_refusal {
                fault(format!("model.levels[{index}].config"), message, "give a config that the model accepts")
            } else {
                ModelError::failed(message)
            }
        };
        let InputSizes { input_sizes } = remote.post("InputSizes", &query).map_err(explain)?;
        let OutputSizes { output_sizes } = remote.post("OutputSizes", &query).map_err(explain)?;
        Ok(Self { inputs: input_sizes, outputs: output_sizes })
    }
}

/// The name that the file gives, or else that of the server's only model.
fn name(remote: &Remote, external: &External) -> Result<String, ModelError> {
    let Info { protocol_version, models } = remote.get("Info").map_err(failed)?;
    // The protocol's documentation calls the version a text, and its servers send a number.
    let version = protocol_version.as_f64().or_else(|| protocol_version.as_str()?.parse().ok());
    if version != Some(protocol::VERSION) {
        let message = format!("the server speaks UM-Bridge {}, not 1.0", excerpt(&protocol_version.to_string()));
        return Err(fault("model.url", message, "update its UM-Bridge library"));
    }
    let help = || match models.as_slice() {
        [] => "start it with a model".into(),
        _ => format!("set `name` to one of: {}", excerpt(&models.join(", "))),
    };
    match (&external.name, models.as_slice()) {
        (Some(name), _) if models.contains(name) => Ok(name.clone()),
        (Some(name), _) => Err(fault("model.name", format!("the server has no model named `{name}`"), help())),
        (None, [only]) => Ok(only.clone()),
        (None, _) => Err(fault("model", format!("the server has {} models, and none is named", models.len()), help())),
    }
}

/// The config of a level, as JSON.
pub(super) fn config(external: &External, index: usize) -> Result<Value, ModelError> {
    serde_json::from_str(&external.levels[index].config).map_err(|cause| {
        fault(format!("model.levels[{index}].config"), format!("the config is not JSON: {cause}"), "simplify it")
    })
}

fn failed(error: RequestError) -> ModelError {
    ModelError::failed(error.message)
}

fn total(sizes: &[usize]) -> usize {
    sizes.iter().fold(0, |sum, &size| sum.saturating_add(size))
}

/// An error that the problem file causes, at its `key`.
pub(super) fn fault(key: impl Into<String>, message: impl Into<String>, help: impl Into<String>) -> ModelError {
    ModelError::input(Fault::new(key, message, help))
}
