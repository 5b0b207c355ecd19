//! From a mesh to the solver of its samples.

use std::sync::{Arc, OnceLock};

use fem::{Space, Stiffness};
use mesh_adapt::Mesh;
use problem::Fault;
use resources::{Parallelism, Resources};
use sampler::Tail;

use crate::density::fixed_draws;
use crate::discretisation::{Discretisation, SolverChoice};
use crate::equation::Equation;
use crate::estimate::plan::Singularities;
use crate::field::{Batch, ConstantInput, FieldSampler, RandomField, SamplerRequest};
use crate::solver::SampleSolver;

/// What all levels of a problem are made from.
pub(crate) struct LevelBuilder {
    pub(crate) equation: Arc<Equation>,
    pub(crate) field: Box<dyn RandomField>,
    /// The same law with further leading inputs before the others, if samples are better off with those.
    anchored: Option<Box<dyn RandomField>>,
    pub(crate) resources: Resources,
    /// For each goal the `p` with `Q(c a) = c^p Q(a)`, if all have one.
    pub(crate) powers: Option<Vec<f64>>,
    /// Found on first use, which a cached run never gets to.
    singularities: OnceLock<Singularities>,
    draws: Vec<f64>,
    tails: Vec<Tail>,
}

impl LevelBuilder {
    pub(crate) fn new(equation: Equation, field: Box<dyn RandomField>, resources: &Resources) -> Self {
        let powers = equation.powers();
        let is_random = field.inputs() > 0 || (field.constant_deviation() > 0.0 && powers.is_none());
        let draws = if is_random { fixed_draws(equation.dimension(), 1 + field.inputs()) } else { Vec::new() };
        let pairs = if field.has_tail() { draws.len() / (1 + field.inputs()) / 2 } else { 0 };
        Self {
            draws,
            tails: (0..pairs as u64).map(Tail::new).flat_map(|tail| [tail, tail.negated()]).collect(),
            equation: Arc::new(equation),
            field,
            anchored: None,
            resources: resources.clone(),
            powers,
            singularities: OnceLock::new(),
        }
    }

    pub(crate) fn with_anchored(self, anchored: Option<Box<dyn RandomField>>) -> Self {
        Self { anchored, ..self }
    }

    /// The field as the levels' samples take it.
    pub(crate) fn sampled_field(&self) -> &dyn RandomField {
        self.anchored.as_deref().unwrap_or(&*self.field)
    }

    /// The inputs that samples have before those of the field itself.
    pub(crate) fn anchors(&self) -> usize {
        self.sampled_field().inputs() - self.field.inputs()
    }

    /// The draws that errors are averaged over. They leave out a constant term that only scales the quantities.
    pub(crate) fn draws(&self) -> Batch<'_> {
        if self.draws.is_empty() {
            return Batch::SINGLE;
        }
        let deviation = if self.powers.is_some() { 0.0 } else { self.field.constant_deviation() };
        Batch::new(&self.draws, self.draws.len() / (1 + self.field.inputs()), ConstantInput::First { deviation })
    }

    /// A tail for each of the [`draws`](Self::draws), if the field has tails.
    pub(crate) fn tails(&self) -> &[Tail] {
        &self.tails
    }

    pub(crate) fn singularities(&self) -> &Singularities {
        self.singularities.get_or_init(|| Singularities::new(&self.equation))
    }

    fn field_sampler(
        &self,
        field: &dyn RandomField,
        mesh: &Mesh,
        choice: SolverChoice,
        parallelism: Parallelism,
    ) -> Result<Arc<dyn FieldSampler>, Fault> {
        let SolverChoice { arithmetic, is_for_estimate, .. } = choice;
        let memory = self.resources.memory();
        field.sampler(SamplerRequest {
            equation: &self.equation,
            mesh,
            arithmetic,
            is_for_estimate,
            memory,
            parallelism,
        })
    }

    /// Another solver's discretisation, with a field.
    pub(crate) fn with_field(
        &self,
        field: &dyn RandomField,
        on: &Arc<Discretisation>,
        choice: SolverChoice,
        parallelism: Parallelism,
    ) -> Result<SampleSolver, Fault> {
        let field = self.field_sampler(field, &on.mesh, choice, parallelism)?;
        Ok(SampleSolver::new(Arc::clone(on), field, &self.resources))
    }

    pub(crate) fn discretisation(
        &self,
        mesh: &Arc<Mesh>,
        space: Space,
        stiffness: Stiffness,
        choice: SolverChoice,
        parallelism: Parallelism,
    ) -> Result<Discretisation, Fault> {
        Discretisation::new(&self.equation, self.singularities(), mesh, space, stiffness, choice, parallelism)
    }

    pub(crate) fn solver(
        &self,
        field: &dyn RandomField,
        mesh: &Arc<Mesh>,
        space: Space,
        choice: SolverChoice,
        parallelism: Parallelism,
    ) -> Result<SampleSolver, Fault> {
        let (discretisation, field) = parallelism.join(
            || self.discretisation(mesh, space, field.stiffness(&self.equation, mesh), choice, parallelism),
            || self.field_sampler(field, mesh, choice, parallelism),
        );
        Ok(SampleSolver::new(Arc::new(discretisation?), field?, &self.resources))
    }
}
