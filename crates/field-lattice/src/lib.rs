//! Whole Gaussian random fields, drawn at any points, each at a resolution of its own.
//!
//! Each structure of a covariance is split by wavenumber. The longest waves are a few hundred modes, the *root*. Each
//! further octave is a *band*: white noise on a lattice, filtered and interpolated by splines. The noise is a hash of its
//! place, so a band costs only where it is read. `docs/method/whole-field.md` has the method.

mod closure;
mod conditioning;
mod expansion;
mod field;
mod inputs;
mod kernels;
mod lattice;
mod octaves;
mod reader;
mod resolution;
mod root;
mod stored;
mod variables;

pub use closure::tensor::{Tensor, exponential};
pub use field::WholeField;
pub use inputs::{is_whole, zoning};
pub use reader::{Group, Reader, Sample};
pub use resolution::{Cell, Resolution, Unresolved};
pub use stored::stage;
