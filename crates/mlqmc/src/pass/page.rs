//! The stage `report`.

use std::sync::Arc;

use artifact::{Store, Stored};
use estimator::{Estimate, Method};
use problem::Degree;
use report::Page;

use super::levels::Levels;
use super::state::Pass;
use crate::error::Error;
use crate::solver::Solver;
use crate::stage::Stage;
use crate::view;

impl Pass<'_> {
    pub(super) fn report(
        &mut self,
        levels: &Levels,
        method: &Method,
        estimate: &Stored<Estimate>,
    ) -> Result<Option<String>, Error> {
        let file = self.context.file;
        let resources = self.context.resources;
        let warnings = &self.outcome.warnings.clone();
        let provenance = view::provenance(file, &self.log.stages);
        let whole_page = |store: &Store| {
            let (file, method, estimate) = (file.clone(), method.clone(), estimate.value.clone());
            let (mut solver, warnings) = (levels.solver.clone(), warnings.clone());
            let anew = levels.timed.has_abandoned().then(|| (store.clone(), resources.clone()));
            self.context.clock.last_call.wait_for(resources.threads(), move || {
                // A model that is still busy with a level would keep the pictures waiting.
                if let Some((field, (store, resources))) = solver.any_field().cloned().zip(anew) {
                    solver = Solver::with_field(&file.problem, field, Degree::Auto, &store, &resources)?;
                }
                let (field, diffusion) = (solver.any_field(), solver.diffusion().map(Arc::as_ref));
                let (file, method, estimate, warnings) = (&file, &method, &estimate, &warnings[..]);
                view::page(&view::Finished { file, field, diffusion, method, estimate, warnings })
            })?
        };
        let page: Result<Option<Page>, Error> = self.log.run(Stage::Report, |store| {
            let key = report::key()
                .input("problem", self.inputs)
                .input("estimate", estimate.hash)
                .param("names", &["boundary", "zone", "well"].map(|table| file.names(table)))
                .param("warnings", warnings);
            Ok((store.get_or_build(&key, || whole_page(store))?.value, key.hash()))
        });
        let field = levels.solver.any_field();
        let plain = || view::page(&view::Finished { file, field, diffusion: None, method, estimate, warnings });
        Ok(self.or_in_haste(page, "the report has no pictures", plain)?.map(|page| provenance.finish(page)))
    }
}
