//! One pass over the stages.
//!
//! Every pass asks every stage, and each finds in the store what it can, so there is no summary that could go stale.
//! Over a read-only store, the same pass finds out what is cached and what a run would read.

use std::time::Instant;

use artifact::{Hash, Key, Store, Stored};
use estimator::{Estimate, Method, Observer};
use fem_q1::Field;
use problem::{Degree, Pde, Problem, ProblemFile};
use sampler::{Executor, Importance, Sampler};

use crate::error::Error;
use crate::outcome::{FieldSummary, Outcome};
use crate::resources::Resources;
use crate::solver::Solver;
use crate::stage::{Log, Stage, key_used};
use crate::{settings, view};

/// What a pass works on, and with.
pub(crate) struct Context<'a> {
    pub(crate) file: &'a ProblemFile,
    pub(crate) observer: &'a dyn Observer,
    pub(crate) executor: &'a dyn Executor,
    pub(crate) resources: &'a Resources,
}

pub(crate) struct Pass<'a> {
    context: Context<'a>,
    problem: &'a Problem,
    /// The hash of the problem's inputs.
    inputs: Hash,
    start: Instant,
    log: Log<'a>,
    outcome: Outcome,
}

impl<'a> Pass<'a> {
    pub(crate) fn new(context: Context<'a>, inputs: Hash, log: Log<'a>) -> Self {
        let problem = &context.file.problem;
        Self { context, problem, inputs, start: Instant::now(), log, outcome: Outcome::default() }
    }

    pub(crate) fn run(mut self) -> Result<Outcome, Error> {
        self.run_stages()?;
        Ok(Outcome { stages: self.log.stages, ..self.outcome })
    }

    fn run_stages(&mut self) -> Result<(), Error> {
        let solver = match self.problem.pde() {
            Some(pde) => self.discretise(pde)?,
            None => self.connect()?,
        };
        let Some(solver) = solver else { return Ok(()) };
        let Some(importance) = self.sampler(&solver)? else { return Ok(()) };
        let Some(method) = self.control(&solver, importance)? else { return Ok(()) };
        let Some(estimate) = self.estimate(&solver, &method)? else { return Ok(()) };
        self.outcome.report = self.report(&solver, &method, &estimate)?;
        self.outcome.estimate = Some(estimate.value);
        Ok(())
    }

    /// The stages `field`, `mesh` and `fem`.
    fn discretise(&mut self, pde: &Pde) -> Result<Option<Solver>, Error> {
        let stored = self.log.run(Stage::Field, |store| {
            let field = Field::of(store, pde)?;
            Ok((field.clone(), key_used(store, Stage::Field).unwrap_or(field.hash())))
        })?;
        // A read-only store may lack the field and yet hold meshes that do not depend on it.
        let field = stored.map_or_else(|| Field::of(&Store::disabled(), pde), Ok)?;
        self.outcome.field = Some(FieldSummary::of(&field, pde));
        self.outcome.warnings = field.warnings();

        // It may also lack the finest meshes and yet hold all that later stages made of the coarser ones.
        let mut solver = None;
        let depth = self.log.run(Stage::Mesh, |store| {
            let solver = solver.insert(Solver::with_field(
                self.problem,
                field.clone(),
                Degree::Auto,
                store,
                self.context.resources,
            )?);
            let diffusion = solver.diffusion().ok_or_else(|| Error::failed("the problem has no meshes"))?;
            Ok((diffusion.build_meshes()?, diffusion.mesh_key()))
        })?;
        let Some(solver) = solver else { return Ok(None) };
        let mesh_key = solver.diffusion().map(|diffusion| diffusion.mesh_key());
        self.log.run(Stage::Fem, |_| {
            for index in 0..depth.unwrap_or(usize::MAX) {
                if solver.model().level(index)?.is_none() {
                    break;
                }
            }
            Ok(((), fem_key(&solver)?.param("meshes", &mesh_key).hash()))
        })?;
        Ok(Some(solver))
    }

    /// The same stages for an external model, which has neither field nor meshes.
    fn connect(&mut self) -> Result<Option<Solver>, Error> {
        for stage in [Stage::Field, Stage::Mesh] {
            self.log.run(stage, |_| Ok(((), Key::new(stage.name(), 0).hash())))?;
        }
        self.log.run(Stage::Fem, |store| {
            let solver = Solver::with_resources(self.problem, store, self.context.resources)?;
            let key = fem_key(&solver)?.hash();
            Ok((solver, key))
        })
    }

    fn sampler(&mut self, solver: &Solver) -> Result<Option<Importance>, Error> {
        self.log.run(Stage::Sampler, |store| {
            let tolerances = settings::tolerances(&settings::estimator(self.problem, solver.quantities()));
            let sampler = Sampler::new(&**solver.model(), store);
            let importance = sampler.importance(settings::importance(self.problem), &tolerances)?;
            self.outcome.solves += sampler.solves();
            Ok((importance.value, key_used(store, Stage::Sampler).unwrap_or(importance.hash)))
        })
    }

    fn control(&mut self, solver: &Solver, importance: Importance) -> Result<Option<Method>, Error> {
        self.log.run(Stage::Control, |store| {
            let settings = settings::control(self.problem);
            let matrix =
                |level| solver.diffusion().map_or(Ok(None), |diffusion| diffusion.weighted_field_matrix(level));
            let choice = cv_svd::stage(store, &**solver.model(), &matrix, &settings, &importance)?;
            let key = Key::new("control", 1)
                .input("levels", fem_key(solver)?.hash())
                .param("importance", &importance)
                .param("settings", &(settings.control, settings.rank, settings.points, settings.choose_first_level));
            let method = Method::new(importance, choice.first_level, choice.control);
            Ok((method.with_polynomials(settings::fits_polynomials(self.problem)), key.hash()))
        })
    }

    fn estimate(&mut self, solver: &Solver, method: &Method) -> Result<Option<Stored<Estimate>>, Error> {
        self.log.run(Stage::Estimate, |store| {
            let mut settings = settings::estimator(self.problem, solver.quantities());
            settings.max_seconds = settings.max_seconds.map(|all| (all - self.start.elapsed().as_secs_f64()).max(0.0));
            let model = solver.sampled_model(&method.importance, store)?;
            let sampler = Sampler::new(&*model, store).with_executor(self.context.executor);
            let estimate = estimator::estimate(&sampler, &settings, method, self.context.observer)?;
            self.outcome.solves += sampler.solves();

            // The estimate is filed for its readers, under a key that holds its own value and so cannot go stale.
            let key = Key::new("estimate", 1).input("problem", self.inputs).param("outcome", &estimate);
            let stored = store.get_or_build(&key, || Ok::<_, Error>(estimate.clone()))?;
            Ok((stored, key.hash()))
        })
    }

    fn report(
        &mut self,
        solver: &Solver,
        method: &Method,
        estimate: &Stored<Estimate>,
    ) -> Result<Option<String>, Error> {
        let file = self.context.file;
        let warnings = &self.outcome.warnings;
        let provenance = view::provenance(file, &self.log.stages);
        self.log.run(Stage::Report, |store| {
            let key = report::key()
                .input("problem", self.inputs)
                .input("estimate", estimate.hash)
                .param("names", &["boundary", "zone", "well"].map(|table| file.names(table)))
                .param("warnings", warnings);
            let field = solver.any_field();
            let diffusion = solver.diffusion().map(|diffusion| &**diffusion);
            let finished = view::Finished { file, field, diffusion, method, estimate, warnings };
            let page = store.get_or_build(&key, || view::page(&finished))?;
            Ok((provenance.finish(page.value), key.hash()))
        })
    }
}

/// Names the model by its coarsest level.
fn fem_key(solver: &Solver) -> Result<Key, Error> {
    Ok(Key::new("fem", 1).param("level 0", &solver.model().level(0)?.map(|level| level.identity())))
}
