//! Adaptive meshes of a given size, found by varying `mesh.first_tolerance`.

use std::path::Path;
use std::sync::Arc;

use artifact::{Store, Stored};
use fem_q1::Diffusion;
use field_kl::Field;
use problem::{Problem, ProblemFile};
use sampler::{Level, Model};

use crate::error::Result;

/// The most meshes that are built in the search for one size.
const MOST_TRIES: usize = 8;

/// A model and its level 0.
pub struct Mesh {
    pub model: Diffusion,
    pub level: Arc<dyn Level>,
}

pub struct Search {
    problem: Problem,
    field: Stored<Field>,
    dimension: usize,
    last_tolerance: f64,
    /// The unknowns that `last_tolerance` gave.
    last_unknowns: usize,
}

impl Search {
    pub fn new(path: &Path) -> Result<Self> {
        let problem = ProblemFile::load(path, &[])?.problem;
        let pde = problem.pde().ok_or("the problem states no equation")?;
        let field = field_kl::stage(&Store::disabled(), pde)?;
        let dimension = pde.dimension;
        let mut search = Self { problem, field, dimension, last_tolerance: 0.0, last_unknowns: 0 };
        let coarsest = search.build(None)?.level;
        let errors = coarsest.error_estimates()?.ok_or("the model does not estimate its errors")?;
        search.last_tolerance = errors[0].magnitude;
        search.last_unknowns = coarsest.unknowns();
        Ok(search)
    }

    /// The first mesh that misses `unknowns` by at most this share, or else the nearest of a few.
    pub fn near(&mut self, unknowns: usize, share: f64) -> Result<Mesh> {
        let miss = |mesh: &Mesh| (mesh.level.unknowns() as f64 / unknowns as f64 - 1.0).abs();
        let mut best = self.step(unknowns)?;
        for _ in 1..MOST_TRIES {
            if miss(&best) <= share {
                break;
            }
            best = std::cmp::min_by(best, self.step(unknowns)?, |a, b| miss(a).total_cmp(&miss(b)));
        }
        Ok(best)
    }

    /// Builds the mesh that should have these unknowns, if the error falls like `N^(−2/d)`.
    fn step(&mut self, unknowns: usize) -> Result<Mesh> {
        let tolerance =
            self.last_tolerance * (self.last_unknowns as f64 / unknowns as f64).powf(2.0 / self.dimension as f64);
        let mesh = self.build(Some(tolerance))?;
        self.last_tolerance = tolerance;
        self.last_unknowns = mesh.level.unknowns();
        Ok(mesh)
    }

    fn build(&mut self, first_tolerance: Option<f64>) -> Result<Mesh> {
        self.problem.mesh.first_tolerance = first_tolerance;
        let model = Diffusion::new(&self.problem, self.field.clone(), &Store::disabled())?;
        let level = model.level(0)?.ok_or("the mesh exceeds the budget")?;
        Ok(Mesh { model, level })
    }
}
