//! The diffusion problem as a model with levels.

use std::sync::Arc;

use artifact::{Hash, Store, Stored};
use fem::Element;
use mesh_adapt::coarse::CoarseMesh;
use mesh_adapt::{AdaptedMesh, Hierarchy};
use parking_lot::Mutex;
use problem::{Fault, Problem, Tolerance};
use resources::Resources;
use rustc_hash::FxHashMap;
use sampler::{ConstantTerm, Level, Model, ModelError, Tail};

use super::field::Field;
use super::level::MeshLevel;
use super::setup::Setup;
use crate::builder::LevelBuilder;
use crate::field::ConstantInput;
use crate::footprint;
use crate::indicator::MeshSolve;
use crate::picture::{Picture, Realisation};
use crate::stored::Error;

/// The budget of a level in 2-D and in 3-D, unless the user sets one or memory is short.
const DEFAULT_MAX_UNKNOWNS: [usize; 2] = [2_000_000, 1_000_000];

/// The `mesh` stage builds on no level with more unknowns than this. The estimator asks for the rest if it needs them.
const AHEAD_OF_TIME: usize = 10_000;

/// `−div(a ∇u) = f` and its quantities, on a hierarchy of meshes that is built and stored as it is needed.
pub struct Diffusion {
    setup: Arc<Setup>,
    hierarchy: Mutex<Hierarchy<MeshSolve>>,
    levels: Mutex<FxHashMap<usize, Arc<MeshLevel>>>,
    tolerances: Vec<Tolerance>,
    max_unknowns: usize,
    constant: ConstantInput,
}

impl Diffusion {
    /// Makes or loads the coarse mesh. The levels may use all the process's memory, and the current rayon pool's number
    /// of threads.
    ///
    /// # Errors
    /// A [`Fault`] as [`ModelError::Input`] if the problem has no answer, and the store's as [`ModelError::Failed`].
    pub fn new(problem: &Problem, field: Stored<field_kl::Field>, store: &Store) -> Result<Self, ModelError> {
        Self::with_resources(problem, &field.into(), store, &Resources::default())
    }

    /// Like [`new`](Self::new), for a field of either form and within these resources.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn with_resources(
        problem: &Problem,
        field: &Field,
        store: &Store,
        resources: &Resources,
    ) -> Result<Self, ModelError> {
        let pde = problem.pde().filter(|_| !problem.goals().is_empty());
        let pde = pde.ok_or_else(|| ModelError::input("the problem states no equation, or no quantity of it"))?;
        let setup = Arc::new(Setup::new(problem, pde, field, store, resources)?);
        let LevelBuilder { equation, field, powers, .. } = &*setup.builder;
        let roots = &equation.roots;
        let is_affine = (0..roots.coarse().cells.len()).all(|root| roots.map(root as u32).is_affine());
        let max_unknowns = (problem.mesh.max_unknowns.unwrap_or(DEFAULT_MAX_UNKNOWNS[pde.dimension - 2])).min(
            footprint::most_unknowns(
                resources.memory(),
                pde.dimension,
                problem.quantities.len(),
                is_affine,
                field.bytes_per_point(),
            ),
        );
        let is_integrated = powers.is_some() && !problem.quantities.iter().any(|each| each.wants_distribution());
        let key = setup.artifacts.mesh_key(&setup.indicator.weights);
        Ok(Self {
            hierarchy: Mutex::new(Hierarchy::new(store, key, roots, &problem.mesh, max_unknowns)),
            levels: Mutex::default(),
            tolerances: problem.quantities.iter().map(|quantity| quantity.tolerance).collect(),
            constant: if is_integrated {
                ConstantInput::Absent
            } else {
                ConstantInput::sampled(field.constant_deviation())
            },
            max_unknowns,
            setup,
        })
    }

    /// The same model with the constant term, if there is one, as the first input.
    #[must_use]
    pub fn with_sampled_constant_term(self) -> Self {
        let constant = ConstantInput::sampled(self.setup.builder.field.constant_deviation());
        Self { constant, levels: Mutex::default(), ..self }
    }

    /// The coarse mesh.
    pub fn coarse_mesh(&self) -> &CoarseMesh {
        self.setup.builder.equation.roots.coarse()
    }

    /// The hash of the recipe for the meshes. It holds no tolerance, only their ratios.
    pub fn mesh_key(&self) -> Hash {
        self.hierarchy.lock().key().hash()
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

    /// The whole solution on a level for the inputs `y`, or `None` past the budget. Of a whole field this takes the
    /// leading part alone, with nothing in place of the rest.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes), and if `y` has the wrong length or the sample fails.
    pub fn solve(&self, level: usize, y: &[f64]) -> Result<Option<Realisation>, ModelError> {
        self.mesh_level(level)?.map(|level| level.realise(y, None)).transpose()
    }

    /// Like [`solve`](Self::solve), for a whole draw. Neither reads the inputs of anchors, which follow the constant
    /// term's, so that a draw does not depend on the wells and the quantities.
    ///
    /// # Errors
    /// Those of [`solve`](Self::solve).
    pub fn solve_with_tail(&self, level: usize, y: &[f64], tail: Tail) -> Result<Option<Realisation>, ModelError> {
        self.mesh_level(level)?.map(|level| level.realise(y, Some(tail))).transpose()
    }

    /// The derivative of `log a` by the inputs: a row for each quadrature point of a level. `None` past the budget.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn field_matrix(&self, level: usize) -> Result<Option<Vec<f64>>, ModelError> {
        let Some(level) = self.mesh(level)? else { return Ok(None) };
        let equation = &self.setup.builder.equation;
        let field = self.setup.builder.sampled_field();
        let points = level.mesh().cells().len() * equation.element.reference().quadrature().points.len();
        let modes = field.derivative(equation, level.mesh()).map_err(ModelError::input)?;
        let of_modes = |point: usize| modes[point * field.inputs()..][..field.inputs()].iter().copied();
        Ok(Some((0..points).flat_map(|point| self.constant.deviation().into_iter().chain(of_modes(point))).collect()))
    }

    /// The floating-point operations of one sample on a level. `None` past the budget, and where multigrid solves it.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn flops(&self, level: usize) -> Result<Option<f64>, ModelError> {
        let Some(level) = self.mesh_level(level)? else { return Ok(None) };
        let solver = level.solver().map_err(ModelError::input)?;
        Ok(solver.discretisation.solver.flops().map(|flops| flops + solver.field.flops()))
    }

    fn mesh(&self, index: usize) -> Result<Option<Arc<AdaptedMesh<MeshSolve>>>, Error> {
        let mut hierarchy = self.hierarchy.lock();
        if hierarchy.level::<_, Error>(0, &self.setup.indicator)?.is_none() {
            return Err(Error::Fault(Fault::new(
                "mesh.max_unknowns",
                format!(
                    "the first mesh needs more than the {} unknowns that budget and memory allow",
                    self.max_unknowns
                ),
                "raise mesh.max_unknowns or mesh.first_tolerance, or give a coarser mesh",
            )));
        }
        hierarchy.level(index, &self.setup.indicator)
    }

    fn mesh_level(&self, index: usize) -> Result<Option<Arc<MeshLevel>>, Error> {
        let mut levels = self.levels.lock();
        if !levels.contains_key(&index)
            && let Some(mesh) = self.mesh(index)?
        {
            levels.insert(index, Arc::new(MeshLevel::new(&self.setup, mesh, self.constant)?));
        }
        Ok(levels.get(&index).cloned())
    }
}

impl Model for Diffusion {
    fn dimension(&self) -> usize {
        self.constant.inputs() + self.setup.builder.sampled_field().inputs()
    }

    fn quantities(&self) -> usize {
        self.setup.builder.equation.quantities()
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        Ok(self.mesh_level(index)?.map(|level| level as Arc<dyn Level>))
    }

    fn max_unknowns(&self) -> Option<usize> {
        Some(self.max_unknowns)
    }

    fn rounding(&self) -> f64 {
        self.setup.builder.field.rounding(self.setup.arithmetic)
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        let deviation = self.setup.builder.field.constant_deviation();
        let powers =
            self.setup.builder.powers.as_ref().filter(|_| deviation > 0.0 && self.constant == ConstantInput::Absent)?;
        Some(ConstantTerm::new(powers.iter().map(|power| power * deviation).collect()))
    }
}
