//! A fault of the input, tied to the key that causes it.

/// Something wrong with a problem, found by any stage. The problem file can show it at its line.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Fault {
    /// The key that causes the fault, with zero-based indices: `quantity[1].at`, `domain.polygon[3]`, `field`. A key
    /// that the file lacks stands for the nearest enclosing one that it has.
    pub key: String,
    /// The cause, in lower case and without a full stop.
    pub message: String,
    /// The way out.
    pub help: String,
}

impl Fault {
    /// A fault from its place, its cause and the way out.
    pub fn new(key: impl Into<String>, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { key: key.into(), message: message.into(), help: help.into() }
    }
}
