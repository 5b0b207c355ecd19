//! The side of the other ranks: build the model from borrowed artifacts, and compute parcels of jobs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use artifact::Hash;
use mlqmc::{Error, ProblemFile, Resources, Solver, Store};
use parking_lot::Mutex;
use problem::Source;
use sampler::{Block, Executor, Importance, Job, Model, Threads};

use super::form::FieldForm;
use super::message::{self, LEADER, Order, Reply, levels_of};

pub fn until_stopped(resources: &Resources) {
    // Threads take turns, as MPI demands and so that each gets its own answer.
    let turn = Mutex::new(());
    let store = Store::borrowing(move |key| {
        let _turn = turn.lock();
        borrow(key)
    });
    let mut task = Task::default();
    loop {
        match message::receive().0 {
            Order::Problem { sources, overrides, form } => task = Task { sources, overrides, form, ..Task::default() },
            Order::Parcel(parcel) => {
                // The panic's own message has been printed by then.
                let outcome =
                    catch_unwind(AssertUnwindSafe(|| task.compute(parcel, &store.with_new_journal(), resources)));
                let outcome = outcome.unwrap_or_else(|_| Err(Error::failed("the process panicked")));
                message::send(LEADER, &outcome.map_or_else(|error| Reply::Failed(error.into()), Reply::Done));
            }
            Order::Stop => return,
        }
    }
}

/// A problem, and its models once a job has needed them.
#[derive(Default)]
struct Task {
    sources: Vec<Source>,
    overrides: Vec<String>,
    form: FieldForm,
    solver: Option<Solver>,
    sampled: Option<(Importance, Arc<dyn Model>)>,
}

impl Task {
    fn compute(
        &mut self,
        parcel: Vec<(Job, Vec<String>)>,
        store: &Store,
        resources: &Resources,
    ) -> Result<Vec<Block>, Error> {
        let model = self.model_for(&parcel, store, resources)?;
        let jobs: Vec<Job> = parcel.into_iter().map(|(job, _)| job).collect();
        let blocks = Mutex::new(vec![None; jobs.len()]);
        Threads.run(&*model, &jobs, &|| false, &|position, block| {
            blocks.lock()[position] = Some(block);
            Ok(())
        })?;
        Ok(blocks.into_inner().into_iter().flatten().collect())
    }

    /// The problem's model that has the very levels that rank 0 means.
    fn model_for(
        &mut self,
        parcel: &[(Job, Vec<String>)],
        store: &Store,
        resources: &Resources,
    ) -> Result<Arc<dyn Model>, Error> {
        let fits = |model: &dyn Model| {
            parcel
                .iter()
                .try_fold(true, |fits, (job, levels)| Ok::<_, Error>(fits && levels_of(job, model)? == *levels))
        };
        let solver = match &mut self.solver {
            Some(solver) => solver,
            none => {
                let file = ProblemFile::from_sources(&self.sources, &self.overrides)?;
                none.insert(match self.form {
                    FieldForm::Stated => Solver::whole(&file.problem, store, resources)?,
                    FieldForm::Truncated => Solver::with_resources(&file.problem, store, resources)?,
                })
            }
        };
        if fits(&**solver.model())? {
            return Ok(Arc::clone(solver.model()));
        }
        let importance = parcel.first().map(|(job, _)| job.series.importance.clone()).unwrap_or_default();
        let model = match self.sampled.take() {
            Some((known, model)) if known == importance => model,
            _ => solver.sampled_model(&importance, store)?,
        };
        self.sampled = Some((importance, Arc::clone(&model)));
        if fits(&*model)? {
            Ok(model)
        } else {
            Err(Error::failed("its levels differ from rank 0's; is it another mlqmc?"))
        }
    }
}

/// Asks rank 0 for an artifact.
fn borrow(key: Hash) -> Option<Vec<u8>> {
    message::send(LEADER, &Reply::Borrow(key));
    Some(message::receive_bytes().0).filter(|bytes| !bytes.is_empty())
}
