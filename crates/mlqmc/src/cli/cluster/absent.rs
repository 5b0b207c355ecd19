//! A build without MPI, which refuses to do the same work once per task.

use std::path::Path;

use mlqmc::{Error, Executor, ProblemFile, Resources};

use super::form::FieldForm;
use super::launch::{Launch, tasks};

/// There is never one.
pub enum Cluster {}

impl Cluster {
    pub fn join() -> Result<Option<Self>, Error> {
        // A rank 0 that cannot tell may work, since any others refuse.
        let Launch::Several(count) = Launch::of_process() else { return Ok(None) };
        let tasks = tasks(count);
        Err(Error::input(format!(
            "this mlqmc was built without MPI, so each of {tasks} would do all the work\n\
             help: build it with `cargo build --release -p mlqmc --features mpi`, or start one task and give it \
             --threads; if each task has a job of its own, pass --no-mpi"
        )))
    }

    pub fn cores_of_rank(&self) -> usize {
        match *self {}
    }

    pub fn lead_or_work(self, _: &Resources) -> Option<Self> {
        match self {}
    }

    pub fn samples_of_ranks(&self) -> Vec<u64> {
        match *self {}
    }

    pub fn executor(&self, _: &ProblemFile, _: FieldForm, _: &Path) -> Box<dyn Executor> {
        match *self {}
    }
}
