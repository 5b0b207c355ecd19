//! Tests against closed forms and independent solvers.

mod accuracy;
mod field;
mod manufactured;
mod omissions;
mod sensitivity;
mod solvers;

use std::sync::Arc;

use artifact::Store;
use field_kl::Field;
use lane_solve::{Arithmetic, Method};
use mesh_adapt::{Mesh, Roots};
use problem::{Problem, ProblemFile};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use resources::{Parallelism, Resources};

use crate::Diffusion;
use crate::builder::LevelBuilder;
use crate::discretisation::SolverChoice;
use crate::equation::Equation;
use crate::solver::SampleSolver;

const SLIT: &str = include_str!("../../../../data/cases/slit.toml");

fn parse(text: &str, overrides: &[&str]) -> Problem {
    let overrides: Vec<String> = overrides.iter().map(|&each| each.to_owned()).collect();
    ProblemFile::parse("test.toml", text, &overrides).unwrap_or_else(|error| panic!("{error}")).problem
}

fn model(text: &str, overrides: &[&str]) -> Diffusion {
    model_of(&parse(text, overrides))
}

fn model_of(problem: &Problem) -> Diffusion {
    let store = Store::disabled();
    let field = crate::Field::of(&store, problem.pde().unwrap()).unwrap();
    Diffusion::with_resources(problem, &field, &store, &Resources::default()).unwrap()
}

/// A problem whose meshes the test chooses.
struct Bench {
    builder: LevelBuilder,
    field: Field,
    start: Arc<Mesh>,
    arithmetic: Arithmetic,
}

impl Bench {
    /// `distortion` moves the vertices of the coarse mesh that are not on a side of the unit square or cube.
    fn new(text: &str, distortion: f64) -> Self {
        let problem = parse(text, &[]);
        let pde = problem.pde().unwrap();
        let goals = problem.goals();
        let mut coarse =
            mesh_adapt::coarse_mesh::<crate::stored::Error>(&Store::disabled(), pde, &goals, usize::MAX).unwrap().value;
        for (index, vertex) in coarse.vertices.iter_mut().enumerate() {
            for (axis, x) in vertex.iter_mut().enumerate().filter(|(_, x)| 0.0 < **x && **x < 1.0) {
                *x += distortion * ((7 * index + 3 * axis) as f64).sin();
            }
        }
        let roots = Arc::new(Roots::new(coarse));
        let start = Arc::new(Mesh::first(&roots));
        let equation = Equation::new(pde, &goals, &roots, &start).unwrap();
        let field = Field::build(pde).unwrap();
        let builder = LevelBuilder::new(equation, Box::new(field.clone()), &Resources::default());
        Self { builder, field, start, arithmetic: Arithmetic::Mixed }
    }

    fn uniform(&self, halvings: u8) -> Arc<Mesh> {
        Arc::new(self.start.refined(std::iter::repeat(halvings)))
    }

    /// Splits cells at random until there are at least this many.
    fn random_mesh(&self, random: &mut ChaCha8Rng, cells: usize) -> Arc<Mesh> {
        let mut mesh = Arc::clone(&self.start);
        while mesh.cells().len() < cells {
            mesh = Arc::new(mesh.refined(std::iter::repeat_with(|| u8::from(random.random_bool(0.12)))));
        }
        mesh
    }

    fn solver(&self, mesh: &Arc<Mesh>, method: Option<Method>) -> SampleSolver {
        let space = self.builder.equation.space(mesh).unwrap();
        let choice = SolverChoice { method, ..SolverChoice::for_samples(self.arithmetic) };
        self.builder.solver(&self.field, mesh, space, choice, Parallelism::SERIAL).unwrap()
    }

    fn inputs(&self, random: &mut ChaCha8Rng, rows: usize) -> Vec<f64> {
        (0..rows * self.field.terms()).map(|_| sampler::normal::quantile(random.random_range(1e-4..0.9999))).collect()
    }
}
