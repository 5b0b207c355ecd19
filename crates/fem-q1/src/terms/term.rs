//! What a term of the equation must say of itself.

use artifact::Parameter;
use fem::{DofMap, Form, Functional, Integrator, Stiffness};
use mesh_adapt::Mesh;
use mesh_adapt::coarse::BoundaryFace;
use problem::{Fault, SpatialData};

use super::scaling::Scaling;
use crate::datum::Datum;
use crate::places::Vertex;

/// The right-hand sides of the primal problem and of the dual ones.
pub(crate) struct Functionals {
    pub(crate) load: Functional,
    pub(crate) goals: Vec<Functional>,
}

impl Functionals {
    /// In the order of the border variables.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Functional> {
        std::iter::once(&self.load).chain(&self.goals)
    }

    pub(crate) fn of_border(&self, border: usize) -> &Functional {
        border.checked_sub(1).map_or(&self.load, |goal| &self.goals[goal])
    }
}

/// A term of the weak form `Σ form(u, v) = Σ load(v)`. Its matrix and its residual both follow from those two parts.
pub(crate) trait Term: Send + Sync {
    /// All of the problem that it reads, for the cache key. A new term gives none for a problem that does not use it,
    /// so that such a problem keeps its stored samples.
    fn parameters(&self) -> Vec<Parameter>;

    /// How it scales with `a`.
    fn scaling(&self) -> Scaling;

    /// Its bilinear form on a mesh, if it has one. The field decides the `stiffness` of conduction there.
    fn form(&self, on: &Integrator, stiffness: &Stiffness) -> Result<Option<Form>, Fault>;

    /// Adds its load for `u − datum`, and its outflow to the goals that count it.
    fn add_loads(&self, on: &Integrator, dofs: &DofMap, datum: Datum, to: &mut Functionals) -> Result<(), Fault>;

    /// Checks its data at the vertices of the first mesh. Poles tend to lie there, where no quadrature point does.
    fn refuse_poles(&self, first: &Mesh, vertices: &[Vertex]) -> Result<(), Fault>;

    /// The value that it draws `u` towards on a face. The datum is chosen among these.
    fn boundary_value(&self, _face: &BoundaryFace) -> Option<&SpatialData> {
        None
    }
}

/// What each `[[boundary]]` entry gives to one term, if anything.
pub(super) struct ByEntry<T>(pub(super) Vec<Option<T>>);

impl<T> ByEntry<T> {
    pub(super) fn on(&self, face: &BoundaryFace) -> Option<&T> {
        self.0[face.entry? as usize].as_ref()
    }
}
