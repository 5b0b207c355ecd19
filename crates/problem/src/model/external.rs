//! The user's own solver.

use serde::Serialize;

/// A model behind a UM-Bridge server.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct External {
    /// The server's address, `http://host:port`, without a final slash.
    pub url: String,
    /// The model's name on the server. `None` stands for the only one that it has.
    pub name: Option<String>,
    /// The levels, coarsest first. There is at least one.
    pub levels: Vec<ExternalLevel>,
    /// The user's label for the state of the model, empty by default. A new one invalidates the cached samples.
    pub version: String,
    /// Seconds to wait for one evaluation.
    pub timeout: f64,
    /// Whether the last level is the very function whose mean is wanted, so that it has no bias.
    pub exact: bool,
}

/// One level of an external model.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ExternalLevel {
    /// What the server is sent to choose this level: the text of a JSON object, with sorted keys.
    pub config: String,
    /// The work of one evaluation, in any unit that all levels share.
    pub cost: f64,
}
