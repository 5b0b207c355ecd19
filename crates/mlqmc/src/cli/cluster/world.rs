//! Joining the other ranks, and leaving them.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use artifact::Hash;
use mlqmc::{Error, Executor, ProblemFile, Resources};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::dispatch::{Dispatcher, Worker};
use super::form::FieldForm;
use super::launch::{Launch, tasks};
use super::message::{self, LEADER, Order};

/// This process's place among the ranks. When that of rank 0 is dropped, the others stop.
pub struct Cluster {
    universe: Universe,
    cores: usize,
    /// Whoever holds the lock may talk to them. Only rank 0 has any.
    workers: Arc<Mutex<Vec<Worker>>>,
    /// The number of dispatchers so far, which tells their problems apart.
    dispatchers: AtomicU64,
}

impl Cluster {
    /// Starts MPI if a launcher has started several tasks, or may have.
    pub fn join() -> Result<Option<Self>, Error> {
        let launch = Launch::of_process();
        if launch == Launch::Alone {
            return Ok(None);
        }
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or_else(|| Error::failed("MPI has been started already"))?;
        if threading < Threading::Serialized {
            return Err(Error::failed("this MPI library lacks MPI_THREAD_SERIALIZED, which mlqmc needs"));
        }
        let world = universe.world();
        if world.size() == 1 {
            let Launch::Several(count) = launch else { return Ok(None) };
            let tasks = tasks(count);
            return Err(Error::input(format!(
                "{tasks} were started, but MPI does not connect them, so each would do all the work\n\
                 help: use the mpirun of the library that mlqmc was built with, or `srun --mpi=pmix`; if each task \
                 has a job of its own, pass --no-mpi"
            )));
        }
        Ok(Some(Self {
            cores: share_of_cores(&world),
            universe,
            workers: Arc::default(),
            dispatchers: AtomicU64::new(0),
        }))
    }

    /// The default number of threads.
    pub fn cores_of_rank(&self) -> usize {
        self.cores
    }

    /// Returns at once on rank 0. Any other rank computes samples until it is told to stop, and gives `None`.
    pub fn lead_or_work(mut self, resources: &Resources) -> Option<Self> {
        let world = self.universe.world();
        let mut threads = vec![0u64; world.size() as usize];
        world.all_gather_into(&(resources.threads() as u64), &mut threads[..]);
        if world.rank() != LEADER {
            resources.install(|| super::work::until_stopped(resources));
            return None;
        }
        let workers = (0..).zip(threads).skip(1).map(|(rank, threads)| Worker::new(rank, threads as usize));
        self.workers = Arc::new(Mutex::new(workers.collect()));
        Some(self)
    }

    /// The samples that each of the other ranks has computed.
    pub fn samples_of_ranks(&self) -> Vec<u64> {
        self.workers.lock().map(|workers| workers.iter().map(|worker| worker.samples).collect()).unwrap_or_default()
    }

    /// Computes the samples of `file` on all ranks, which borrow their artifacts from `store`.
    pub fn executor(&self, file: &ProblemFile, form: FieldForm, store: &Path) -> Box<dyn Executor> {
        Box::new(Dispatcher::new(Arc::clone(&self.workers), self.dispatchers.fetch_add(1, Relaxed), file, form, store))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        match self.workers.lock() {
            Ok(workers) if !std::thread::panicking() => {
                workers.iter().for_each(|worker| message::send(worker.rank, &Order::Stop));
            }
            _ => message::abort("the job ends, since one of its ranks has failed"),
        }
    }
}

/// The cores that this rank may use, shared out among the ranks of its node that may use the same ones.
fn share_of_cores(world: &SimpleCommunicator) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or_default();
    let own = *Hash::of(allowed.as_bytes()).as_bytes();
    let node = world.split_shared(0);
    let mut all = vec![0u8; own.len() * node.size() as usize];
    node.all_gather_into(&own[..], &mut all[..]);
    let sharers = all.chunks(own.len()).filter(|other| *other == own).count();
    (std::thread::available_parallelism().map_or(1, usize::from) / sharers.max(1)).max(1)
}
