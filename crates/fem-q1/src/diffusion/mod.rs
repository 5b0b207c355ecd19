//! The diffusion problem as a model with levels.

mod setup;

use std::sync::{Arc, Mutex};

use artifact::{Hash, Store, Stored};
use field_kl::Field;
use lane_solve::InstructionSet;
use mesh_adapt::Hierarchy;
use mesh_adapt::coarse::CoarseMesh;
use problem::{Fault, Problem, Tolerance};
use rustc_hash::FxHashMap;
use sampler::{ConstantTerm, Level, Model, ModelError};

pub(crate) use self::setup::{Examined, Setup};
use crate::coefficient::{gauss_points, is_in_single_precision, modes_at};
use crate::error::Error;
use crate::level::MeshLevel;
use crate::memory;
use crate::picture::{Picture, Realisation, Realise};
use crate::threads::lock;

/// The budget of a level in 2-D and in 3-D, unless the user sets one or memory is short.
const DEFAULT_MAX_UNKNOWNS: [usize; 2] = [2_000_000, 1_000_000];

/// The `mesh` stage builds on no level with more unknowns than this. The estimator asks for the rest if it needs them.
const AHEAD_OF_TIME: usize = 10_000;

/// What single precision may do to the mean of a conductivity: the exponential's error, and 2⁻²⁴ times a variance of 4.
const SINGLE_ROUNDING: f64 = 3e-7;

/// `−div(a ∇u) = f` and its quantities, on a hierarchy of meshes that is built and stored as it is needed.
pub struct Diffusion {
    setup: Arc<Setup>,
    hierarchy: Mutex<Hierarchy<Examined>>,
    levels: Mutex<FxHashMap<usize, Arc<MeshLevel>>>,
    tolerances: Vec<Tolerance>,
    max_unknowns: usize,
    /// That of the constant term, if the inputs start with it.
    deviation: Option<f64>,
}

impl Diffusion {
    /// Makes or loads the coarse mesh.
    ///
    /// # Errors
    /// A [`Fault`] as [`ModelError::Input`] if the problem has no answer, and the store's as [`ModelError::Failed`].
    pub fn new(problem: &Problem, field: Stored<Field>, store: &Store) -> Result<Self, ModelError> {
        let pde = problem.pde().filter(|_| !problem.goals().is_empty());
        let pde = pde.ok_or_else(|| ModelError::input("the problem states no equation, or no quantity of it"))?;
        let deviation = Some(field.value.constant_deviation()).filter(|&deviation| deviation > 0.0);
        let setup = Arc::new(Setup::new(problem, pde, field, store)?);
        let roots = &setup.equation.roots;
        let is_affine = (0..roots.coarse().cells.len()).all(|root| roots.map(root as u32).is_affine());
        let max_unknowns = (problem.mesh.max_unknowns.unwrap_or(DEFAULT_MAX_UNKNOWNS[pde.dimension - 2]))
            .min(memory::most_unknowns(pde.dimension, problem.quantities.len(), is_affine));
        let is_integrated = setup.powers.is_some() && !problem.quantities.iter().any(|each| each.wants_distribution());
        Ok(Self {
            hierarchy: Mutex::new(Hierarchy::new(store, setup.mesh_key(), roots, &problem.mesh, max_unknowns)),
            levels: Mutex::default(),
            tolerances: problem.quantities.iter().map(|quantity| quantity.tolerance).collect(),
            deviation: deviation.filter(|_| !is_integrated),
            max_unknowns,
            setup,
        })
    }

    /// The same model with the constant term, if there is one, as the first input.
    #[must_use]
    pub fn with_sampled_constant_term(self) -> Self {
        let deviation = Some(self.setup.field.value.constant_deviation()).filter(|&deviation| deviation > 0.0);
        Self { deviation, levels: Mutex::default(), ..self }
    }

    /// The coarse mesh.
    pub fn coarse_mesh(&self) -> &CoarseMesh {
        self.setup.equation.roots.coarse()
    }

    /// The hash of the recipe for the meshes. It holds no tolerance, only their ratios.
    pub fn mesh_key(&self) -> Hash {
        lock(&self.hierarchy).key().hash()
    }

    /// Builds the meshes that the tolerances are sure to need, as far as they are cheap, and returns their number.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and if not even the first mesh fits the budget.
    pub fn build_meshes(&self) -> Result<usize, ModelError> {
        let mut count = 0;
        while let Some(level) = self.mesh(count)? {
            count += 1;
            let summary = level.summary();
            let mut quantities = self.tolerances.iter().zip(&summary.values).zip(&summary.errors);
            let suffices = quantities.all(|((tolerance, &value), error)| error.abs() <= tolerance.at(value));
            if suffices || summary.unknowns > AHEAD_OF_TIME {
                break;
            }
        }
        Ok(count)
    }

    /// The mesh of a level, or `None` past the budget.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn picture(&self, level: usize) -> Result<Option<Picture>, ModelError> {
        Ok(self.mesh(level)?.map(|level| Picture::new(level.mesh(), level.summary().unknowns)))
    }

    /// The whole solution on a level for the inputs `y`, or `None` past the budget.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes), and if `y` has the wrong length or the sample fails.
    pub fn solve(&self, level: usize, y: &[f64]) -> Result<Option<Realisation>, ModelError> {
        let Some(level) = self.mesh_level(level)? else { return Ok(None) };
        InstructionSet::SCALAR.run(Realise(&level.kernel()?, level.batch(y, 1)?)).map(Some).map_err(ModelError::input)
    }

    /// The derivative of `log a` by the inputs: a row for each quadrature point of a level. `None` past the budget.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn field_matrix(&self, level: usize) -> Result<Option<Vec<f64>>, ModelError> {
        let Some(level) = self.mesh(level)? else { return Ok(None) };
        let (mesh, field) = (level.mesh(), &self.setup.field.value);
        let points = gauss_points(&self.setup.equation, mesh, mesh.cells());
        let modes = modes_at(field, &points, mesh.dimension()).map_err(ModelError::input)?;
        let row = |point: usize| self.deviation.iter().chain(&modes[point * field.terms()..][..field.terms()]);
        Ok(Some((0..points.len()).flat_map(row).copied().collect()))
    }

    /// The floating-point operations of one sample on a level. `None` past the budget, and where multigrid solves it.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn flops(&self, level: usize) -> Result<Option<f64>, ModelError> {
        let Some(level) = self.mesh_level(level)? else { return Ok(None) };
        let kernel = level.kernel()?;
        Ok(kernel.discretisation.solver.flops().map(|flops| flops + kernel.coefficient.flops()))
    }

    fn mesh(&self, index: usize) -> Result<Option<Arc<mesh_adapt::Level<Examined>>>, Error> {
        let mut hierarchy = lock(&self.hierarchy);
        if hierarchy.level(0, &*self.setup)?.is_none() {
            return Err(Error::Fault(Fault::new(
                "mesh.max_unknowns",
                format!(
                    "the first mesh needs more than the {} unknowns that budget and memory allow",
                    self.max_unknowns
                ),
                "raise mesh.max_unknowns or mesh.first_tolerance, or give a coarser mesh",
            )));
        }
        hierarchy.level(index, &*self.setup)
    }

    pub(crate) fn mesh_level(&self, index: usize) -> Result<Option<Arc<MeshLevel>>, Error> {
        let mut levels = lock(&self.levels);
        if !levels.contains_key(&index)
            && let Some(mesh) = self.mesh(index)?
        {
            levels.insert(index, Arc::new(MeshLevel::new(&self.setup, mesh, self.deviation)?));
        }
        Ok(levels.get(&index).cloned())
    }
}

impl Model for Diffusion {
    fn dimension(&self) -> usize {
        self.setup.field.value.terms() + usize::from(self.deviation.is_some())
    }

    fn quantities(&self) -> usize {
        self.setup.equation.goals.len()
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        Ok(self.mesh_level(index)?.map(|level| level as Arc<dyn Level>))
    }

    fn max_unknowns(&self) -> Option<usize> {
        Some(self.max_unknowns)
    }

    fn rounding(&self) -> f64 {
        if is_in_single_precision(&self.setup.field.value, self.setup.arithmetic) { SINGLE_ROUNDING } else { 0.0 }
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        let deviation = self.setup.field.value.constant_deviation();
        let powers = self.setup.powers.as_ref().filter(|_| deviation > 0.0 && self.deviation.is_none())?;
        Some(ConstantTerm::new(powers.iter().map(|power| power * deviation).collect()))
    }
}
