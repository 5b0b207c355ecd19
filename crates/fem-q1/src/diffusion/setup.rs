//! What all levels are made from, and the indicator that drives their meshes.

use std::sync::Arc;

use artifact::{Hash, Key, Store, Stored};
use field_kl::Field;
use lane_solve::Arithmetic;
use mesh_adapt::{Hierarchy, Indication, Indicator, Mesh, Roots, Summary, coarse};
use problem::{Fault, Goal, Pde, Problem};
use sampler::ErrorEstimate;
use serde::{Deserialize, Serialize};

use crate::coefficient::Coefficient;
use crate::density::{Density, densities, fixed_draws};
use crate::discretisation::Discretisation;
use crate::equation::Equation;
use crate::error::Error;
use crate::kernel::{Batch, Kernel};
use crate::space::Space;
use crate::threads::Threads;

/// Below this relative tolerance, the rounding of single precision would take a noticeable share of it.
const TIGHT: f64 = 5e-6;

/// The work on a mesh that its level can use again.
pub(crate) struct Examined {
    pub(crate) discretisation: Arc<Discretisation>,
    /// If the indicator used the field: the conductivity, and the errors of the draws.
    pub(crate) sampled: Option<(Arc<Coefficient>, Vec<ErrorEstimate>)>,
}

/// The size of each quantity on the first mesh, which turns a relative tolerance into an absolute one.
#[derive(Serialize, Deserialize)]
struct Scales {
    scales: Vec<f64>,
}

artifact::record!(Scales, "mesh-scales", 1);

pub(crate) struct Setup {
    pub(crate) store: Store,
    pub(crate) equation: Arc<Equation>,
    pub(crate) field: Stored<Field>,
    /// For each goal the `p` with `Q(c a) = c^p Q(a)`, if all have one.
    pub(crate) powers: Option<Vec<f64>>,
    /// That of the levels. Meshes are always made in mixed arithmetic, so that a tighter tolerance keeps them.
    pub(crate) arithmetic: Arithmetic,
    coarse: Hash,
    /// Whether meshes follow draws of the field, rather than `a = exp(mean)`.
    is_sampled: bool,
    draws: Vec<f64>,
    /// What each goal's errors count in the indicator.
    weights: Vec<f64>,
}

impl Setup {
    pub(super) fn new(problem: &Problem, pde: &Pde, field: Stored<Field>, store: &Store) -> Result<Self, Error> {
        let goals: Vec<Goal> = problem.goals();
        let geometry = coarse::Geometry::new(pde, &goals);
        let build = || coarse::build(&geometry).map_err(Error::Fault);
        let Stored { value: coarse, hash, .. } = store.get_or_build(&geometry.key(), build)?;
        coarse::check_places(&coarse, pde, &goals)?;
        let roots = Arc::new(Roots::new(coarse));
        let start = Arc::new(Hierarchy::<Examined>::start(&roots));
        let equation = Arc::new(Equation::new(pde, &goals, &roots, &start)?);
        let powers = equation.powers();
        let is_random = field.value.terms() > 0 || (field.value.constant_deviation() > 0.0 && powers.is_none());
        let mut setup = Self {
            store: store.clone(),
            draws: if is_random { fixed_draws(pde.dimension, 1 + field.value.terms()) } else { Vec::new() },
            is_sampled: problem.mesh.density == problem::Density::Sampled,
            weights: vec![1.0; goals.len()],
            arithmetic: Arithmetic::Mixed,
            coarse: hash,
            equation,
            field,
            powers,
        };
        let tolerances = || problem.quantities.iter().map(|quantity| quantity.tolerance);
        let needs_scales = goals.len() > 1 || tolerances().any(|tolerance| tolerance.absolute.is_some());
        let scales = if needs_scales { setup.scales(&start)? } else { vec![1.0] };
        let absolute: Vec<f64> = tolerances().zip(&scales).map(|(tolerance, &scale)| tolerance.at(scale)).collect();
        setup.weights = weights(&absolute);
        // Without inputs there is one lane, which is always in double precision.
        if is_random && absolute.iter().zip(&scales).any(|(tolerance, scale)| *tolerance < TIGHT * scale) {
            setup.arithmetic = Arithmetic::Double;
        }
        Ok(setup)
    }

    /// A key that holds the equation and the goals, but not the random part of the field.
    pub(crate) fn key(&self, stage: &str) -> Key {
        let Equation { pde, goals, .. } = &*self.equation;
        Key::new(stage, 2)
            .input("coarse mesh", self.coarse)
            .param("equation.source", &pde.source)
            .param("wells", &pde.wells)
            .param("zones", &pde.zones)
            .param("boundary conditions", &pde.boundaries)
            .param("field.mean", &pde.field.mean)
            .param("quantities", goals)
    }

    /// A key that holds all that the density depends on.
    fn density_key(&self, stage: &str) -> Key {
        let key = self.key(stage).param("mesh.density", if self.is_sampled { "sampled" } else { "constant" });
        if self.is_sampled { key.input("field", self.field.hash) } else { key }
    }

    pub(super) fn mesh_key(&self) -> Key {
        self.density_key("mesh/level").param("ratios of the tolerances", &self.weights)
    }

    /// The draws that errors are averaged over.
    pub(crate) fn draws(&self) -> Batch<'_> {
        if self.draws.is_empty() {
            return Batch::SINGLE;
        }
        let deviation = if self.powers.is_some() { 0.0 } else { self.field.value.constant_deviation() };
        Batch {
            inputs: &self.draws,
            rows: self.draws.len() / (1 + self.field.value.terms()),
            deviation: Some(deviation),
        }
    }

    pub(crate) fn kernel(
        &self,
        mesh: &Arc<Mesh>,
        space: Space,
        field: Option<&Field>,
        arithmetic: Arithmetic,
        threads: Threads,
    ) -> Result<Kernel, Fault> {
        let (discretisation, coefficient) = threads.join(
            || Discretisation::new(&self.equation, mesh, space, None, arithmetic, threads),
            || Coefficient::new(&self.equation, mesh, field, arithmetic, threads),
        );
        Ok(Kernel { discretisation: Arc::new(discretisation?), coefficient: Arc::new(coefficient?) })
    }

    fn examine(&self, mesh: &Arc<Mesh>, space: Space) -> Result<(Kernel, Vec<Density>), Fault> {
        let threads = Threads::here(mesh.cells().len());
        let kernel =
            self.kernel(mesh, space, self.is_sampled.then_some(&self.field.value), Arithmetic::Mixed, threads)?;
        let densities = densities(&kernel, if self.is_sampled { self.draws() } else { Batch::SINGLE }, threads)?;
        Ok((kernel, densities))
    }

    fn scales(&self, start: &Arc<Mesh>) -> Result<Vec<f64>, Error> {
        let scales = self.store.get_or_build(&self.density_key("mesh/scales"), || {
            let (_, densities) = self.examine(start, Space::new(&self.equation, start, true)?)?;
            // A value that is zero on this mesh or for these draws must not claim all the cells.
            let scale = |d: &Density| d.value.abs().max(0.1 * d.size).max(d.error.magnitude + d.error.unresolved);
            Ok::<_, Error>(Scales { scales: densities.iter().map(scale).collect() })
        })?;
        Ok(scales.value.scales)
    }
}

/// The first absolute tolerance over each one. They are rounded, so that tightening all alike keeps the meshes.
fn weights(absolute: &[f64]) -> Vec<f64> {
    let first = absolute.iter().copied().find(|&tolerance| tolerance > 0.0).unwrap_or(1.0);
    let rounded = |ratio: f64| ((4.0 * ratio.log2()).round().clamp(-2000.0, 2000.0) / 4.0).exp2();
    absolute.iter().map(|&tolerance| if tolerance > 0.0 { rounded(first / tolerance) } else { 1.0 }).collect()
}

impl Indicator for Setup {
    type Extra = Examined;
    type Error = Error;

    fn indicate(&self, mesh: &Arc<Mesh>, max_unknowns: usize) -> Result<Option<Indication<Examined>>, Error> {
        let space = Space::new(&self.equation, mesh, true)?;
        let unknowns = space.unknowns;
        if unknowns > max_unknowns {
            return Ok(None);
        }
        let (Kernel { discretisation, coefficient }, densities) = self.examine(mesh, space)?;
        let mut errors = vec![0.0; mesh.cells().len()];
        for (density, weight) in densities.iter().zip(&self.weights) {
            errors.iter_mut().zip(&density.cells).for_each(|(sum, error)| *sum += weight * error);
        }
        let values = densities.iter().map(|density| density.value).collect();
        let summary = Summary { unknowns, values, errors: densities.iter().map(|d| d.error.signed).collect() };
        let sampled = self.is_sampled.then(|| (coefficient, densities.iter().map(|density| density.error).collect()));
        Ok(Some(Indication { errors, summary, extra: Examined { discretisation, sampled } }))
    }
}
