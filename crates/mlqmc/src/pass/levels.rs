//! The stages `field`, `mesh` and `fem`.

use std::sync::Arc;

use artifact::{Key, Store};
use fem_q1::Field;
use problem::{Degree, Pde};
use sampler::Model;

use super::state::Pass;
use crate::error::Error;
use crate::outcome::FieldSummary;
use crate::solver::Solver;
use crate::stage::{Stage, key_used};
use crate::time::{Manner, Timed};

/// The model that the later stages work on.
pub(super) struct Levels {
    pub(super) solver: Solver,
    /// The solver's model under the clock. Asked directly, that might wait for abandoned work.
    pub(super) timed: Timed<Arc<dyn Model>>,
}

impl Pass<'_> {
    pub(super) fn discretise(&mut self, pde: &Pde) -> Result<Option<Levels>, Error> {
        let resources = self.context.resources;
        let deadline = self.context.clock.last_call;
        let field_from = |store: &Store| {
            let (store, pde) = (store.clone(), pde.clone());
            Ok::<_, Error>(deadline.wait_for(resources.threads(), move || Field::of(&store, &pde))??)
        };
        let stored = self.log.run(Stage::Field, |store| {
            let field = field_from(store)?;
            Ok((field.clone(), key_used(store, Stage::Field).unwrap_or(field.hash())))
        })?;
        // A read-only store may lack the field and yet hold meshes that do not depend on it.
        let field = stored.map_or_else(|| field_from(&Store::disabled()), Ok)?;
        self.outcome.field = Some(FieldSummary::of(&field, pde));
        self.outcome.warnings = field.warnings();

        // Against the clock, the estimator asks for each level in turn, and so can sample all that were finished.
        let is_hurried = self.problem.estimator.max_seconds.is_some() && self.log.last > Stage::Fem;
        let most_meshes = if is_hurried { 1 } else { usize::MAX };
        // A read-only store may also lack the finest meshes and yet hold all that later stages made of the coarser ones.
        let mut built = None;
        let depth = self.log.run(Stage::Mesh, |store| {
            let (problem, store, own) = (self.problem.clone(), store.clone(), resources.clone());
            let start = move || Solver::with_field(&problem, field, Degree::Auto, &store, &own);
            let solver = deadline.wait_for(resources.threads(), start)??;
            let diffusion = Arc::clone(solver.diffusion().ok_or_else(|| Error::failed("the problem has no meshes"))?);
            let key = diffusion.mesh_key();
            built = Some((solver, key));
            Ok((deadline.wait_for(resources.threads(), move || diffusion.build_meshes_up_to(most_meshes))??, key))
        })?;
        let Some((solver, mesh_key)) = built else { return Ok(None) };
        let timed = Timed::new(Arc::clone(solver.model()), Manner::Local);
        let model = timed.until(deadline);
        self.log.run(Stage::Fem, |_| {
            for index in 0..depth.unwrap_or(most_meshes) {
                if model.level(index)?.is_none() {
                    break;
                }
            }
            Ok(((), fem_key(&*model)?.param("meshes", &mesh_key).hash()))
        })?;
        Ok(Some(Levels { solver, timed }))
    }

    /// The same stages for an external model, which has neither field nor meshes.
    pub(super) fn connect(&mut self) -> Result<Option<Levels>, Error> {
        for stage in [Stage::Field, Stage::Mesh] {
            self.log.run(stage, |_| Ok(((), Key::new(stage.name(), 0).hash())))?;
        }
        self.log.run(Stage::Fem, |store| {
            let (problem, store, resources) = (self.problem.clone(), store.clone(), self.context.resources.clone());
            let connect = move || Solver::with_resources(&problem, &store, &resources);
            let solver = self.context.clock.last_call.wait_for(1, connect)??;
            let key = fem_key(&**solver.model())?.hash();
            Ok((Levels { timed: Timed::new(Arc::clone(solver.model()), Manner::Remote), solver }, key))
        })
    }
}

/// Names the model by its coarsest level.
pub(super) fn fem_key(model: &dyn Model) -> Result<Key, Error> {
    Ok(Key::new("fem", 1).param("level 0", &model.level(0)?.map(|level| level.identity())))
}
