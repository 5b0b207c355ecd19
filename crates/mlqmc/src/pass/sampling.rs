//! The stages `sampler`, `control` and `estimate`.

use std::sync::Arc;

use artifact::{Key, Store, Stored};
use cv_svd::SparseGridControl;
use estimator::{Estimate, Method};
use problem::Selection;
use sampler::selection::Selected;
use sampler::{Control, Importance, Model, Sampler};

use super::levels::{Levels, fem_key};
use super::state::Pass;
use crate::error::Error;
use crate::settings;
use crate::stage::{Stage, key_used};
use crate::time::{Manner, Timed};

impl Pass<'_> {
    pub(super) fn sampler(&mut self, levels: &Levels) -> Result<Option<Importance>, Error> {
        let chosen = self.log.run(Stage::Sampler, |store| {
            let tolerances = settings::tolerances(&settings::estimator(self.problem, levels.solver.quantities()));
            let model = levels.timed.until(self.context.clock.for_preparation());
            let sampler = Sampler::new(&*model, store);
            let importance = sampler.importance(settings::importance(self.problem), &tolerances);
            self.outcome.solves += sampler.solves();
            let importance = importance?;
            Ok((importance.value, key_used(store, Stage::Sampler).unwrap_or(importance.hash)))
        });
        self.or_in_haste(chosen, "the estimate does without importance sampling", || Ok(Importance::default()))
    }

    pub(super) fn control(&mut self, levels: &Levels, importance: &Importance) -> Result<Option<Method>, Error> {
        let clock = self.context.clock;
        let chosen = self.log.run(Stage::Control, |store| {
            let settings = settings::control(self.problem);
            let deadline = clock.for_preparation();
            let model = levels.timed.until(deadline);
            let key = Key::new("control", 1)
                .input("levels", fem_key(&*model)?.hash())
                .param("importance", importance)
                .param("settings", &(settings.control, settings.rank, settings.points, settings.choose_first_level));

            let (own_store, shift, diffusion) = (store.clone(), importance.clone(), levels.solver.diffusion().cloned());
            let choice = deadline.wait_for(self.context.resources.threads(), move || {
                let matrix = |level| diffusion.as_ref().map_or(Ok(None), |of| of.weighted_field_matrix(level));
                let choice = cv_svd::stage(&own_store, &*model, &matrix, &settings, &shift)?;
                // The estimate cannot begin without the control's first mean.
                choice.control.as_ref().filter(|_| clock.is_running()).map(|control| control.mean(0)).transpose()?;
                Ok::<_, Error>(choice)
            })??;
            let mut method = Method::new(importance.clone(), choice.first_level, choice.control);
            if let Some(control) = method.control.as_mut().filter(|_| clock.is_running()) {
                // The control's further rules are taken during the estimate, and have its deadline.
                let model = levels.timed.until(clock.last_call);
                let projection = control.projection().clone();
                *control = Arc::new(SparseGridControl::new(store, &*model, method.first_level, projection)?)
                    as Arc<dyn Control>;
            }
            Ok((method, key.hash()))
        });
        let plain = || Ok(Method::new(importance.clone(), 0, None));
        let method = self.or_in_haste(chosen, "the estimate starts on level 0 without its control variate", plain)?;
        Ok(method.map(|method| method.with_polynomials(settings::fits_polynomials(self.problem))))
    }

    pub(super) fn estimate(&mut self, levels: &Levels, method: &Method) -> Result<Option<Stored<Estimate>>, Error> {
        let clock = self.context.clock;
        let sampled_model = |store: &Store| -> Result<Arc<dyn Model>, Error> {
            let limits = clock.for_estimate(method.first_level);
            if self.problem.mesh.selection == Selection::Fixed || levels.solver.diffusion().is_none() {
                return Ok(levels.timed.until(limits));
            }
            let selected = Selected::new(levels.timed.until(clock.last_call), &method.importance, store)?;
            Ok(Timed::new(Arc::new(selected), Manner::Local).until(limits))
        };
        self.log.run(Stage::Estimate, |store| {
            let model = sampled_model(store)?;
            let settings = clock.rest_of(&settings::estimator(self.problem, levels.solver.quantities()));
            let sampler = Sampler::new(&*model, store).with_executor(self.context.executor);
            let estimate = estimator::estimate(&sampler, &settings, method, self.context.observer);
            self.outcome.solves += sampler.solves();
            let mut estimate = estimate?;
            if estimate.timed_out && clock.end.check().is_err() {
                let warning = "the time ran out (estimator.max_seconds), so the result rests on what was finished";
                self.outcome.warnings.push(warning.to_owned());
            }
            estimate.timed_out |= self.is_cut_short;

            // The estimate is filed for its readers, under a key that holds its own value and so cannot go stale.
            let key = Key::new("estimate", 1).input("problem", self.inputs).param("outcome", &estimate);
            let stored = store.get_or_build(&key, || Ok::<_, Error>(estimate.clone()))?;
            Ok((stored, key.hash()))
        })
    }
}
