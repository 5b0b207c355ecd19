//! Which model of a problem the ranks are to build.

use serde::{Deserialize, Serialize};

/// The form of a problem's field.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub enum FieldForm {
    /// As the problem states it, and as `run` takes it.
    #[default]
    Stated,
    /// With a fixed number of inputs, as `study` takes it.
    Truncated,
}
