//! Control variates for level 0, their means by sparse grids, and the choice of level 0.
//!
//! Every control is the first level at a projection of its input, `Q_k(V Vᵀ y)`. The kinds differ in `V` alone, and
//! as `Vᵀy` is standard Gaussian in a few dimensions, a sparse grid gives the mean. [`stage()`] makes the choices.

mod cache;
mod choice;
mod control;
mod directions;
mod pilot;
mod settings;
mod smolyak;
mod spectrum;
mod stage;
mod stored;
#[cfg(test)]
mod tests;

pub use cache::ShellCache;
pub use choice::Choice;
pub use control::SparseGridControl;
pub use directions::FieldMatrix;
pub use pilot::{QMC_RATE, work_factor};
pub use settings::{ControlKind, Settings};
pub use smolyak::sparse_grid_nodes;
pub use spectrum::Spectrum;
pub use stage::{projection, stage};
