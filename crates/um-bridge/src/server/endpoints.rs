//! What each request is answered with.

use std::panic::{AssertUnwindSafe, catch_unwind};

use sampler::{ConstantTerm, Model, ModelError};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::http::{Request, Response, Status};
use super::offer::Offer;
use super::semaphore::Semaphore;
use crate::protocol::{self, Evaluation, Failure, Info, InputSizes, ModelInfo, OutputSizes, Reason, Support, excerpt};

/// The bytes that a request may hold besides its input.
const SPARE_BYTES: u64 = 1 << 20;
/// The bytes that a request may hold for each number of its input.
const BYTES_PER_INPUT: u64 = 64;

/// The body of any POST, which need not be marked as JSON.
#[derive(Deserialize)]
struct Query {
    name: String,
    #[serde(default)]
    config: Value,
    input: Option<Vec<Vec<f64>>>,
}

pub(super) struct Endpoints<'a> {
    model: &'a dyn Model,
    offer: &'a Offer,
    constant_term: Option<ConstantTerm>,
    evaluations: Semaphore,
}

impl<'a> Endpoints<'a> {
    pub(super) fn new(model: &'a dyn Model, offer: &'a Offer) -> Self {
        Self { model, offer, constant_term: model.constant_term(), evaluations: Semaphore::new(offer.threads) }
    }

    /// The length of the input vector, the constant term included.
    fn inputs(&self) -> usize {
        usize::from(self.constant_term.is_some()) + self.model.dimension()
    }

    pub(super) fn request_limit(&self) -> u64 {
        SPARE_BYTES + BYTES_PER_INPUT * self.inputs() as u64
    }

    pub(super) fn answer(&self, request: &Request) -> Response {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.route(request)));
        outcome.unwrap_or_else(|_| Err(invalid_output("the model panicked".into()))).unwrap_or_else(|failure| failure)
    }

    fn route(&self, request: &Request) -> Result<Response, Response> {
        // A client whose URL ends in a slash asks for `//Info`.
        let endpoint = request.path.split('?').next().unwrap_or("").trim_matches('/');
        let query = || self.query(&request.body);
        Ok(match (request.method.as_str(), endpoint) {
            ("GET" | "HEAD", "Info") => {
                success(&Info { protocol_version: protocol::VERSION.into(), models: vec![self.offer.name.clone()] })
            }
            ("POST", "ModelInfo") => {
                query()?;
                success(&ModelInfo { support: Support { evaluate: true, ..Support::default() } })
            }
            ("POST", "InputSizes") => {
                self.level(&query()?.config)?;
                success(&InputSizes { input_sizes: vec![self.inputs()] })
            }
            ("POST", "OutputSizes") => {
                self.level(&query()?.config)?;
                success(&OutputSizes { output_sizes: vec![self.model.quantities()] })
            }
            ("POST", "Evaluate") => success(&self.evaluate(&query()?)?),
            ("POST", "Gradient" | "ApplyJacobian" | "ApplyHessian") => {
                query()?;
                failure(Status::BadRequest, "UnsupportedFeature", format!("the model does not support {endpoint}"))
            }
            _ => {
                let message = "the endpoints are GET /Info and POST /ModelInfo, /InputSizes, /OutputSizes, /Evaluate";
                failure(Status::NotFound, "UnsupportedFeature", message.into())
            }
        })
    }

    fn query(&self, body: &[u8]) -> Result<Query, Response> {
        let query: Query = serde_json::from_slice(body).map_err(|cause| {
            let shape = r#"{"name": text, "input": [[finite numbers]], "config": {"level": k}}"#;
            invalid_input(format!("the request must be JSON like {shape}: {}", excerpt(&cause.to_string())))
        })?;
        if query.name == self.offer.name {
            return Ok(query);
        }
        let message = format!("there is no model `{}`; this server offers `{}`", excerpt(&query.name), self.offer.name);
        Err(failure(Status::BadRequest, "ModelNotFound", message))
    }

    /// The index of the level that a config asks for. The level is not built yet.
    fn level(&self, config: &Value) -> Result<usize, Response> {
        let Offer { default_level, max_level, .. } = *self.offer;
        let level = match config {
            Value::Object(entries) if entries.keys().all(|key| key == "level") => entries.get("level"),
            // Some languages write an empty object as an empty list.
            Value::Array(entries) if entries.is_empty() => None,
            Value::Null => None,
            _ => {
                let found = excerpt(&config.to_string());
                return Err(invalid_input(format!(r#"the config must be {{"level": k}} or empty, not {found}"#)));
            }
        };
        let Some(level) = level else { return Ok(default_level) };
        let whole = level.as_f64().filter(|level| level.fract() == 0.0 && (0.0..=max_level as f64).contains(level));
        whole.map(|level| level as usize).ok_or_else(|| {
            let found = excerpt(&level.to_string());
            invalid_input(format!("the level must be a whole number from 0 to {max_level}, not {found}"))
        })
    }

    fn evaluate(&self, query: &Query) -> Result<Evaluation, Response> {
        let index = self.level(&query.config)?;
        let input = match query.input.as_deref().unwrap_or_default() {
            [input] if input.len() == self.inputs() => input,
            vectors => {
                let sizes = excerpt(&format!("{:?}", vectors.iter().map(Vec::len).collect::<Vec<_>>()));
                return Err(invalid_input(format!("the input must have the sizes [{}], not {sizes}", self.inputs())));
            }
        };
        let _permit = self.evaluations.acquire();
        let level = self.model.level(index).map_err(model_failure)?.ok_or_else(|| {
            invalid_input(format!("level {index} is past the model's finest one, or over its budget of unknowns"))
        })?;
        let mut values = vec![0.0; self.model.quantities()];
        level.evaluate(&input[input.len() - self.model.dimension()..], &mut values).map_err(model_failure)?;
        if let Some(term) = &self.constant_term {
            values.iter_mut().zip(&term.rates).for_each(|(value, rate)| *value *= (rate * input[0]).exp());
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(invalid_output(format!("output {at} is {} on level {index}", values[at]))),
            None => Ok(Evaluation { output: vec![values.into_iter().map(Some).collect()] }),
        }
    }
}

fn respond(status: Status, message: &impl Serialize) -> Response {
    Response { status, json: serde_json::to_string(message).expect("the protocol's messages are plain data") }
}

fn success(message: &impl Serialize) -> Response {
    respond(Status::Ok, message)
}

fn failure(status: Status, kind: &str, message: String) -> Response {
    respond(status, &Failure { error: Reason { kind: kind.into(), message } })
}

pub(super) fn invalid_input(message: String) -> Response {
    failure(Status::BadRequest, "InvalidInput", message)
}

fn invalid_output(message: String) -> Response {
    failure(Status::ServerError, "InvalidOutput", message)
}

fn model_failure(error: ModelError) -> Response {
    match error {
        ModelError::Input(cause) => invalid_input(cause.to_string()),
        other => invalid_output(other.to_string()),
    }
}
