//! One realisation: a draw of the field, and the whole solution for it.

use artifact::Store;
use fem_q1::{Diffusion, Field, Picture, Realisation};
use problem::{Fault, Problem};
use report::Vtu;
use sampler::streams::{REALISATION_CONSTANT, REALISATION_MODES};
use sampler::{Model, ModelError, PointKind, Points, Tail};

use crate::error::Error;
use crate::resources::Resources;

/// Unless a level is asked for, the first with this many unknowns is taken: fine enough to look at, and quick.
const ENOUGH_UNKNOWNS: usize = 4_000;
/// A hierarchy that hardly grows is not followed beyond this level.
const LAST_DEFAULT_LEVEL: usize = 16;

/// The solution for one draw of the field.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The level that it was computed on.
    pub level: usize,
    /// That level's unknowns.
    pub unknowns: usize,
    /// The name and the value of each quantity.
    pub quantities: Vec<(String, f64)>,
    /// What the user should know about the field.
    pub warnings: Vec<String>,
    /// A VTK file with `u` at the vertices, and `log_a`, `flux`, `error_indicator` and `depth` in the cells. Cells of a higher
    /// `degree` are divided into pieces, which have that too.
    pub vtu: String,
}

/// Solves a problem once: for the field that `seed` draws, or for the median field without one.
///
/// A seed draws the same field on every level, as far as its cells resolve it. Without a `level`, the first with a few thousand unknowns is taken.
///
/// # Errors
/// If the problem has no PDE, no answer or no such level, or if the store fails.
pub fn solve(problem: &Problem, store: &Store, seed: Option<u64>, level: Option<usize>) -> Result<Solution, Error> {
    solve_with_resources(problem, store, seed, level, &Resources::new())
}

/// Like [`solve`], within these resources.
///
/// # Errors
/// Those of [`solve`].
pub fn solve_with_resources(
    problem: &Problem,
    store: &Store,
    seed: Option<u64>,
    level: Option<usize>,
    resources: &Resources,
) -> Result<Solution, Error> {
    Draws::new(problem, store, level, resources)?.solve(seed)
}

/// One level of a problem, set up once to be solved for many seeds. Threads may share it.
pub struct Draws {
    field: Field,
    model: Diffusion,
    level: usize,
    mesh: Picture,
    names: Vec<String>,
}

impl Draws {
    /// Builds the field and the meshes up to a `level`, or else up to the first with a few thousand unknowns.
    ///
    /// # Errors
    /// Those of [`solve`].
    pub fn new(problem: &Problem, store: &Store, level: Option<usize>, resources: &Resources) -> Result<Self, Error> {
        let pde = problem.pde().ok_or_else(|| {
            Fault::new("model", "an external model has no mesh or solution to write", "use `mlqmc run` for this file")
        })?;
        let field = resources.install(|| Field::of(store, pde))?;
        let model = Diffusion::with_resources(problem, &field, store, &resources.0)?.with_sampled_constant_term();
        let level = choose_level(&model, level)?;
        let mesh = model.picture(level)?.ok_or_else(|| no_level(level))?;
        let names = problem.quantities.iter().map(|quantity| quantity.name.clone()).collect();
        Ok(Self { field, model, level, mesh, names })
    }

    /// The solution for the field that `seed` draws, or for the median field without one.
    ///
    /// # Errors
    /// If the sample fails.
    pub fn solve(&self, seed: Option<u64>) -> Result<Solution, Error> {
        let Self { field, model, level, mesh, names } = self;
        let realisation = Inputs::new(field, seed).solve(model, *level, true)?.ok_or_else(|| no_level(*level))?;
        let quantities: Vec<(String, f64)> = names.iter().cloned().zip(realisation.values.iter().copied()).collect();
        let vtu = vtu(mesh, &realisation, &quantities);
        Ok(Solution { level: *level, unknowns: mesh.unknowns, quantities, warnings: field.warnings(), vtu })
    }
}

fn choose_level(model: &Diffusion, wanted: Option<usize>) -> Result<usize, Error> {
    let last = wanted.unwrap_or(LAST_DEFAULT_LEVEL);
    for index in 0..=last {
        match model.level(index)? {
            Some(level) if wanted.is_none() && level.unknowns() >= ENOUGH_UNKNOWNS => return Ok(index),
            Some(_) => {}
            None if wanted.is_none() && index > 0 => return Ok(index - 1),
            None => return Err(no_level(index)),
        }
    }
    Ok(last)
}

fn no_level(index: usize) -> Error {
    Error::input(format!("the levels end before level {index}: ask for a lower one, or raise mesh.max_unknowns"))
}

fn vtu(mesh: &Picture, realisation: &Realisation, quantities: &[(String, f64)]) -> String {
    let depths: Vec<f64> = mesh.depths.iter().copied().map(f64::from).collect();
    let file = Vtu::new(mesh.dimension, &mesh.vertices, &mesh.cells)
        .vertex_values("u", &realisation.u)
        .cell_values("log_a", &realisation.log_a)
        .cell_vectors("flux", &realisation.flux)
        .cell_values("error_indicator", &realisation.indicator)
        .cell_values("depth", &depths);
    let degrees: Vec<f64> = mesh.degrees.iter().copied().map(f64::from).collect();
    let file = if mesh.degrees.iter().any(|&degree| degree > 1) { file.cell_values("degree", &degrees) } else { file };
    quantities.iter().fold(file, |file, (name, value)| file.number(name, *value)).xml()
}

/// The standard normal inputs of one draw. More terms add to a seed's field, and do not change its first ones.
#[derive(Clone)]
pub(crate) struct Inputs {
    /// The input of the separate constant term.
    pub constant: f64,
    pub has_constant: bool,
    /// One per term of the field, or per leading input of a whole one.
    pub modes: Vec<f64>,
    /// The further inputs of a whole field.
    pub tail: Option<Tail>,
}

impl Inputs {
    /// Without a seed they are zero, which gives the median field.
    pub fn new(field: &Field, seed: Option<u64>) -> Self {
        let mut inputs = Self {
            constant: 0.0,
            has_constant: field.constant_deviation() > 0.0,
            modes: vec![0.0; field.inputs()],
            tail: None,
        };
        if let Some(seed) = seed {
            let points = |stream| Points::new(PointKind::Random, seed, stream, 1);
            points(REALISATION_CONSTANT).fill(0, 1, std::slice::from_mut(&mut inputs.constant));
            points(REALISATION_MODES).fill(0, inputs.modes.len(), &mut inputs.modes);
            inputs.tail = Some(points(REALISATION_MODES).tail(0));
        }
        inputs
    }

    /// The solution on a level, or `None` past the budget. The model's `y` starts with the constant term if it samples one.
    pub fn solve(
        &self,
        model: &Diffusion,
        level: usize,
        with_indicators: bool,
    ) -> Result<Option<Realisation>, ModelError> {
        let mut y = vec![0.0; model.dimension() - self.modes.len()];
        if self.has_constant && model.constant_term().is_none() {
            y[0] = self.constant;
        }
        y.extend(&self.modes);
        model.realise(level, &y, self.tail, with_indicators)
    }
}
