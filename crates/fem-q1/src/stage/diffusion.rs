//! The diffusion problem as a model with levels.

use std::sync::Arc;

use artifact::{Hash, Store, Stored};
use fem::Element;
use mesh_adapt::Hierarchy;
use mesh_adapt::coarse::CoarseMesh;
use parking_lot::Mutex;
use problem::{Degree, Fault, MeshSettings, Problem, Refinement, Selection, Tolerance};
use resources::Resources;
use sampler::{ConstantTerm, Level, Model, ModelError, Tail};

use super::field::Field;
use super::level::MeshLevel;
use super::meshes::Meshes;
use super::sequence::{Member, Sequence};
use super::setup::Setup;
use super::steps::Steps;
use crate::builder::LevelBuilder;
use crate::field::{Batch, ConstantInput};
use crate::higher::{self, Stepper};
use crate::picture::{Picture, Realisation};
use crate::{footprint, sensitivity};

/// The budget of a level in 2-D and in 3-D, unless the user sets one or memory is short.
const DEFAULT_MAX_UNKNOWNS: [usize; 2] = [2_000_000, 1_000_000];

/// The `mesh` stage builds on no level with more unknowns than this. The estimator asks for the rest if it needs them.
const AHEAD_OF_TIME: usize = 10_000;

/// A step of a higher degree aims to lower the error by this factor in 2-D and in 3-D, or by `mesh.ratio` if that is more.
const STEP_GAIN: [f64; 2] = [12.0, 7.0];

/// `−div(a ∇u) = f` and its quantities, on a hierarchy of meshes that is built and stored as it is needed.
pub struct Diffusion {
    setup: Arc<Setup>,
    store: Store,
    settings: MeshSettings,
    degree: Degree,
    sequence: Mutex<Sequence>,
    tolerances: Vec<Tolerance>,
    max_unknowns: usize,
    constant: ConstantInput,
}

impl Diffusion {
    /// Makes or loads the coarse mesh. The levels may use all the process's memory, and the current rayon pool's number
    /// of threads. Their degree is 1 unless the problem states another.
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
        Self::with_degree(problem, field, Degree::MULTILINEAR, store, resources)
    }

    /// Like [`with_resources`](Self::with_resources), with another degree for a problem that states none.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and if a rough field is to have a fixed degree above 1.
    pub fn with_degree(
        problem: &Problem,
        field: &Field,
        default: Degree,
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
        let constant =
            if is_integrated { ConstantInput::Absent } else { ConstantInput::sampled(field.constant_deviation()) };
        let settings = problem.mesh;
        let degree = usable_degree(settings.degree.unwrap_or(default), &settings, field.is_rough())?;
        Ok(Self {
            sequence: Mutex::new(sequence(&setup, store, &settings, degree, max_unknowns, constant)),
            store: store.clone(),
            settings,
            degree,
            tolerances: problem.quantities.iter().map(|quantity| quantity.tolerance).collect(),
            constant,
            max_unknowns,
            setup,
        })
    }

    /// The same model with the constant term, if there is one, as the first input.
    #[must_use]
    pub fn with_sampled_constant_term(self) -> Self {
        let constant = ConstantInput::sampled(self.setup.builder.field.constant_deviation());
        let sequence = sequence(&self.setup, &self.store, &self.settings, self.degree, self.max_unknowns, constant);
        Self { constant, sequence: Mutex::new(sequence), ..self }
    }

    /// The coarse mesh.
    pub fn coarse_mesh(&self) -> &CoarseMesh {
        self.setup.builder.equation.roots.coarse()
    }

    /// The hash of the recipe for the multilinear meshes. It holds no tolerance, only their ratios.
    pub fn mesh_key(&self) -> Hash {
        self.sequence.lock().meshes.hierarchy.key().hash()
    }

    /// Builds the multilinear meshes that the tolerances are sure to need, as far as they are cheap, and returns their number.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and if not even the first mesh fits the budget.
    pub fn build_meshes(&self) -> Result<usize, ModelError> {
        self.build_meshes_up_to(usize::MAX)
    }

    /// Like [`build_meshes`](Self::build_meshes), but no more than this many.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn build_meshes_up_to(&self, most: usize) -> Result<usize, ModelError> {
        let mut sequence = self.sequence.lock();
        let mut count = 0;
        while count < most
            && sequence.is_surely_multilinear(count)?
            && let Some(level) = sequence.meshes.mesh(count)?
        {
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

    /// The mesh of a level, or `None` past the budget. Cells of a higher degree are divided, so that a
    /// [`Realisation`] on them can be drawn.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn picture(&self, level: usize) -> Result<Option<Picture>, ModelError> {
        self.draw(level, higher::picture)
    }

    /// Like [`picture`](Self::picture), with the cells undivided.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn outline(&self, level: usize) -> Result<Option<Picture>, ModelError> {
        self.draw(level, higher::outline)
    }

    /// The whole solution on a level for the inputs `y`, or `None` past the budget. Of a whole field this takes the
    /// leading part alone, with nothing in place of the rest.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes), and if `y` has the wrong length or the sample fails.
    pub fn solve(&self, level: usize, y: &[f64]) -> Result<Option<Realisation>, ModelError> {
        self.realise(level, y, None, true)
    }

    /// Like [`solve`](Self::solve), for a whole draw. Neither reads the inputs of anchors, which follow the constant
    /// term's, so that a draw does not depend on the wells and the quantities.
    ///
    /// # Errors
    /// Those of [`solve`](Self::solve).
    pub fn solve_with_tail(&self, level: usize, y: &[f64], tail: Tail) -> Result<Option<Realisation>, ModelError> {
        self.realise(level, y, Some(tail), true)
    }

    /// Like [`solve`](Self::solve) or [`solve_with_tail`](Self::solve_with_tail). Indicators that are not asked for may
    /// be zero.
    ///
    /// # Errors
    /// Those of [`solve`](Self::solve).
    pub fn realise(
        &self,
        level: usize,
        y: &[f64],
        tail: Option<Tail>,
        with_indicators: bool,
    ) -> Result<Option<Realisation>, ModelError> {
        match self.member(level)? {
            Some(Member::Higher(level)) => level.realise(y, tail, with_indicators).map(Some),
            _ => self.multilinear(level)?.map(|level| level.realise(y, tail)).transpose(),
        }
    }

    /// The derivative of `log a` by the inputs: a row for each quadrature point of a level. `None` past the budget.
    /// A level of a higher degree has the matrix of the last multilinear one before it.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn field_matrix(&self, level: usize) -> Result<Option<Vec<f64>>, ModelError> {
        let Some(level) = self.multilinear(level)? else { return Ok(None) };
        let equation = &self.setup.builder.equation;
        let field = self.setup.builder.sampled_field();
        let points = level.mesh().cells().len() * equation.element.reference().quadrature().points.len();
        let modes = field.derivative(equation, level.mesh()).map_err(ModelError::input)?;
        let of_modes = |point: usize| modes[point * field.inputs()..][..field.inputs()].iter().copied();
        Ok(Some((0..points).flat_map(|point| self.constant.deviation().into_iter().chain(of_modes(point))).collect()))
    }

    /// The [`field_matrix`](Self::field_matrix), with each row times the root of its point's share of `|∂Q/∂ log a|` at
    /// the median field.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn weighted_field_matrix(&self, level: usize) -> Result<Option<Vec<f64>>, ModelError> {
        let Some((matrix, level)) = self.field_matrix(level)?.zip(self.multilinear(level)?) else { return Ok(None) };
        let solver = level.solver().map_err(ModelError::input)?;
        let median = vec![0.0; self.dimension()];
        sensitivity::weigh_rows(matrix, &solver, Batch::new(&median, 1, self.constant))
            .map(Some)
            .map_err(ModelError::input)
    }

    /// The floating-point operations of one sample on a level. `None` past the budget, and where multigrid solves it.
    ///
    /// # Errors
    /// As for [`build_meshes`](Self::build_meshes).
    pub fn flops(&self, level: usize) -> Result<Option<f64>, ModelError> {
        if let Some(Member::Higher(level)) = self.member(level)? {
            return Ok(Some(level.solver()?.flops()));
        }
        let Some(level) = self.multilinear(level)? else { return Ok(None) };
        let solver = level.solver().map_err(ModelError::input)?;
        Ok(solver.discretisation.solver.flops().map(|flops| flops + solver.field.flops()))
    }

    fn member(&self, level: usize) -> Result<Option<Member>, ModelError> {
        Ok(self.sequence.lock().member(level)?)
    }

    /// A level if it is multilinear, or else the last such one before it. `None` past the budget.
    fn multilinear(&self, level: usize) -> Result<Option<Arc<MeshLevel>>, ModelError> {
        let mut sequence = self.sequence.lock();
        if sequence.member(level)?.is_none() {
            return Ok(None);
        }
        let index = sequence.multilinear_up_to(level);
        Ok(sequence.meshes.level(index)?)
    }

    fn draw(
        &self,
        level: usize,
        of_higher: fn(&fem_hp::Mesh, usize) -> Picture,
    ) -> Result<Option<Picture>, ModelError> {
        Ok(match self.member(level)? {
            Some(Member::Higher(level)) => Some(of_higher(level.mesh(), level.unknowns())),
            Some(Member::Multilinear(index)) => {
                let mesh = self.sequence.lock().meshes.mesh(index)?;
                mesh.map(|mesh| Picture::new(mesh.mesh(), mesh.summary().unknowns))
            }
            None => None,
        })
    }
}

/// The degree that is asked for, or 1 where `"auto"` has nothing to choose.
fn usable_degree(wanted: Degree, settings: &MeshSettings, is_rough: bool) -> Result<Degree, ModelError> {
    let is_papers = settings.refinement == Refinement::Uniform || settings.selection == Selection::PerSample;
    match wanted {
        Degree::Auto if is_rough || is_papers => Ok(Degree::MULTILINEAR),
        Degree::Fixed(2..) if is_rough => Err(ModelError::input(Fault::new(
            "mesh.degree",
            "a rough whole field works only with degree 1, since no mesh resolves it",
            "leave out `degree`, or truncate the field with `terms` or `energy`",
        ))),
        degree => Ok(degree),
    }
}

fn sequence(
    setup: &Arc<Setup>,
    store: &Store,
    settings: &MeshSettings,
    degree: Degree,
    max_unknowns: usize,
    constant: ConstantInput,
) -> Sequence {
    let weights = setup.indicator.weights.clone();
    let key = setup.artifacts.mesh_key(&weights);
    let hierarchy = Hierarchy::new(store, key, &setup.builder.equation.roots, settings, max_unknowns);
    let stepper = Stepper {
        degree,
        refinement: settings.refinement,
        gain: STEP_GAIN[setup.builder.equation.dimension() - 2].max(settings.ratio),
        weights,
    };
    Sequence::new(
        setup,
        Meshes::new(setup, constant, hierarchy, max_unknowns),
        Steps::new(setup, constant, stepper),
        settings,
    )
}

impl Model for Diffusion {
    fn dimension(&self) -> usize {
        self.constant.inputs() + self.setup.builder.sampled_field().inputs()
    }

    fn quantities(&self) -> usize {
        self.setup.builder.equation.quantities()
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        Ok(match self.member(index)? {
            Some(Member::Higher(level)) => Some(level),
            _ => self.multilinear(index)?.map(|level| level as _),
        })
    }

    fn max_unknowns(&self) -> Option<usize> {
        (!self.sequence.lock().may_accelerate().unwrap_or(false)).then_some(self.max_unknowns)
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
