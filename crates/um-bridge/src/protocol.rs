//! The messages that both sides know.

use serde::{Deserialize, Serialize};

/// The protocol's version. It is a number, not a text: the reference client compares it with `1.0`.
pub(crate) const VERSION: f64 = 1.0;

/// The answer to `GET /Info`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Info {
    pub(crate) protocol_version: serde_json::Value,
    pub(crate) models: Vec<String>,
}

/// The answer to `POST /ModelInfo`.
#[derive(Serialize, Deserialize)]
pub(crate) struct ModelInfo {
    pub(crate) support: Support,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
pub(crate) struct Support {
    pub(crate) evaluate: bool,
    pub(crate) gradient: bool,
    pub(crate) apply_jacobian: bool,
    pub(crate) apply_hessian: bool,
}

/// The answer to `POST /InputSizes`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct InputSizes {
    pub(crate) input_sizes: Vec<usize>,
}

/// The answer to `POST /OutputSizes`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct OutputSizes {
    pub(crate) output_sizes: Vec<usize>,
}

/// The answer to `POST /Evaluate`. Some servers write `null` for a value that is not finite.
#[derive(Serialize, Deserialize)]
pub(crate) struct Evaluation {
    pub(crate) output: Vec<Vec<Option<f64>>>,
}

/// The answer to any request that fails.
#[derive(Serialize, Deserialize)]
pub(crate) struct Failure {
    pub(crate) error: Reason,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Reason {
    #[serde(rename = "type")]
    pub(crate) kind: String,
    pub(crate) message: String,
}

/// The other side's text, made short and harmless enough for a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    /// The most characters shown.
    const LONGEST: usize = 400;
    let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    let mut characters = words.flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1);
    let shown: String = characters.by_ref().take(LONGEST).collect();
    if characters.next().is_some() { shown + "…" } else { shown }
}
