//! Control variates for level 0, their means by sparse grids, and the choice of level 0.
//!
//! Every control is the first level at a projection of its input, `Q_k(V Vᵀ y)`. The kinds differ in `V` alone, and
//! as `Vᵀy` is standard Gaussian in a few dimensions, a sparse grid gives the mean. [`stage`] makes the choices.

mod choice;
mod control;
mod pilot;
mod settings;
mod smolyak;
mod spectrum;
mod stored;
#[cfg(test)]
mod tests;

pub use choice::{Choice, FieldMatrix, projection, stage};
pub use control::SparseGridControl;
pub use pilot::{QMC_RATE, work_factor};
pub use settings::{ControlKind, Settings};
pub use smolyak::sparse_grid_nodes;
pub use spectrum::Spectrum;

/// The seed and the stream of this stage's points, which no estimate uses.
const SEED: u64 = 0;
const STREAM: u64 = 3 << 32;
