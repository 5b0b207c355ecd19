//! What is settled before the first level: the equation, the weights of the goals, and the precision.

use std::sync::Arc;

use artifact::Store;
use lane_solve::{Arithmetic, InstructionSet, Lanes, with_lanes};
use mesh_adapt::{Mesh, Roots};
use problem::{Density, Pde, Problem};
use resources::Resources;
use sampler::{ErrorEstimate, ModelError, Tail};

use super::field::Field;
use crate::builder::LevelBuilder;
use crate::equation::Equation;
use crate::field::{Batch, ConstantInput};
use crate::footprint;
use crate::indicator::{GoalIndicator, weights};
use crate::stored::{Artifacts, Error};

/// Below this relative tolerance, the rounding of single precision would take a noticeable share of it.
const TIGHT: f64 = 5e-6;

/// Sums of inputs below this size cannot overflow.
const LARGEST_INPUT: f64 = 1e100;

pub(super) struct Setup {
    pub(super) builder: Arc<LevelBuilder>,
    pub(super) indicator: GoalIndicator,
    pub(super) artifacts: Artifacts,
    /// The arithmetic of the levels' samples.
    pub(super) arithmetic: Arithmetic,
}

impl Setup {
    pub(super) fn new(
        problem: &Problem,
        pde: &Pde,
        field: &Field,
        store: &Store,
        resources: &Resources,
    ) -> Result<Self, Error> {
        let goals = problem.goals();
        let most_cells = footprint::most_unknowns(resources.memory(), pde.dimension, goals.len(), true, 0.0);
        let coarse = mesh_adapt::coarse_mesh::<Error>(store, pde, &goals, most_cells)?;
        let roots = Arc::new(Roots::new(coarse.value));
        let first = Arc::new(Mesh::first(&roots));
        let equation = Equation::new(pde, &goals, &roots, &first)?;
        let is_sampled = problem.mesh.density == Density::Sampled;
        let artifacts = Artifacts::new(store, coarse.hash, field.hash(), equation.parameters(), is_sampled);
        let builder =
            Arc::new(LevelBuilder::new(equation, field.random(), resources).with_anchored(field.anchored(pde, &goals)));
        let mut indicator = GoalIndicator { builder: Arc::clone(&builder), is_sampled, weights: Vec::new() };

        let tolerances = || problem.quantities.iter().map(|quantity| quantity.tolerance);
        let needs_scales = goals.len() > 1 || tolerances().any(|tolerance| tolerance.absolute.is_some());
        let scales = if needs_scales { artifacts.scales(|| indicator.scales(&first))? } else { vec![1.0] };
        let absolute: Vec<f64> = tolerances().zip(&scales).map(|(tolerance, &scale)| tolerance.at(scale)).collect();
        indicator.weights = weights(&absolute);
        // Without inputs there is one lane, which is always in double precision.
        let is_tight = !builder.draws().is_deterministic()
            && absolute.iter().zip(&scales).any(|(tolerance, scale)| *tolerance < TIGHT * scale);
        let arithmetic = if is_tight { Arithmetic::Double } else { Arithmetic::Mixed };
        Ok(Self { builder, indicator, artifacts, arithmetic })
    }

    /// Checks that `inputs` are `rows` rows of finite numbers, and that all of them or none has a tail.
    pub(super) fn batch<'a>(
        &self,
        constant: ConstantInput,
        inputs: &'a [f64],
        tails: &'a [Tail],
        rows: usize,
    ) -> Result<Batch<'a>, ModelError> {
        let needed = rows * (constant.inputs() + self.builder.sampled_field().inputs());
        if inputs.len() != needed {
            return Err(ModelError::input(format!("{rows} samples need {needed} inputs, not {}", inputs.len())));
        }
        let are_moderate = with_lanes!(InstructionSet::best(), |s| s.vectorized(
            #[inline(always)]
            || inputs.iter().fold(true, |all, y| all & (y.abs() < LARGEST_INPUT))
        ));
        if !are_moderate {
            return Err(ModelError::input("an input is not finite, or is too large"));
        }
        if ![0, rows].contains(&tails.len()) {
            return Err(ModelError::input(format!("{rows} samples need as many tails, not {}", tails.len())));
        }
        Ok(Batch::new(inputs, rows, constant).with_tails(tails))
    }

    /// The errors of samples, from those of the fixed draws, which leave out a constant term that only scales the quantities.
    pub(super) fn scaled(&self, constant: ConstantInput, mut errors: Vec<ErrorEstimate>) -> Vec<ErrorEstimate> {
        if let (Some(deviation), Some(powers)) = (constant.deviation(), &self.builder.powers) {
            for (error, power) in errors.iter_mut().zip(powers) {
                *error = error.scaled(sampler::normal::mean_of_exp(power * deviation));
            }
        }
        errors
    }

    /// The sum of the goals' errors, each with its weight.
    pub(super) fn total(&self, errors: impl IntoIterator<Item = ErrorEstimate>) -> f64 {
        errors
            .into_iter()
            .zip(&self.indicator.weights)
            .map(|(error, weight)| weight * (error.magnitude + error.unresolved))
            .sum()
    }
}
