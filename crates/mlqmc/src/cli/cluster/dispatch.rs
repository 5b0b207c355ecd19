//! Rank 0's side: hands parcels of jobs to ranks as they fall idle, dearest first, and computes some itself.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use mlqmc::{ProblemFile, Store};
use mpi::Rank;
use sampler::{Error, Executor, Job, Model, Sink, Threads};

use super::message::{self, Order, Reply, levels_of};

/// Samples are solved in groups of this many, so a rank needs as many for each of its threads.
const LANES: usize = 8;

/// What rank 0 knows of another rank.
pub struct Worker {
    pub rank: Rank,
    /// The samples that it has delivered.
    pub samples: u64,
    threads: usize,
    /// The number of the dispatcher whose problem it has.
    problem: Option<u64>,
}

impl Worker {
    pub fn new(rank: Rank, threads: usize) -> Self {
        Self { rank, samples: 0, threads, problem: None }
    }
}

/// Runs the jobs of one problem on all ranks.
pub struct Dispatcher {
    workers: Arc<Mutex<Vec<Worker>>>,
    number: u64,
    problem: Order,
    store: PathBuf,
}

impl Dispatcher {
    pub fn new(workers: Arc<Mutex<Vec<Worker>>>, file: &ProblemFile, store: &Path) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        // Other ranks never open these paths, which need not be valid text.
        let source = |source: &problem::Source| problem::Source::new(&source.name, &source.bytes);
        let sources = file.sources().iter().map(source).collect();
        let problem = Order::Problem { sources, overrides: file.overrides().to_vec() };
        Self { workers, number: COUNT.fetch_add(1, Relaxed), problem, store: store.to_owned() }
    }

    /// Gives `worker` its next parcel, if any is left, and notes it in `busy`.
    fn employ(&self, worker: &mut Worker, round: &Round, busy: &mut BTreeMap<Rank, Vec<usize>>) {
        let Some(parcel) = round.take(worker.threads) else { return };
        if worker.problem.replace(self.number) != Some(self.number) {
            message::send(worker.rank, &self.problem);
        }
        let jobs = parcel.iter().map(|&position| (round.jobs[position].clone(), round.levels[position].clone()));
        message::send(worker.rank, &Order::Parcel(jobs.collect()));
        busy.insert(worker.rank, parcel);
    }

    /// Answers the ranks until all are idle. After a failure they get no more, but what they finish is kept.
    fn attend(&self, workers: &mut [Worker], round: &Round, mut busy: BTreeMap<Rank, Vec<usize>>, store: &Store) {
        while !busy.is_empty() {
            match message::receive() {
                (Reply::Borrow(key), rank) => message::send_bytes(rank, &store.lend(key).unwrap_or_default()),
                (Reply::Failed(failure), rank) => {
                    busy.remove(&rank);
                    round.note(Err(failure.on(rank)));
                }
                (Reply::Done(blocks), rank) => {
                    let parcel = busy.remove(&rank).unwrap_or_default();
                    let worker = &mut workers[rank as usize - 1];
                    worker.samples += blocks.iter().map(|block| block.size() as u64).sum::<u64>();
                    self.employ(worker, round, &mut busy);
                    round.note(parcel.into_iter().zip(blocks).try_for_each(|(at, block)| (round.done)(at, block)));
                }
            }
        }
    }
}

impl Executor for Dispatcher {
    fn run(&self, model: &dyn Model, jobs: &[Job], stop: &(dyn Fn() -> bool + Sync), done: Sink) -> Result<(), Error> {
        // The ranks serve one round at a time. Waiting for them could block the thread that the other round needs.
        let Ok(mut workers) = self.workers.try_lock() else { return Threads.run(model, jobs, stop, done) };
        let workers = &mut workers[..];
        let (round, store) = (Round::new(model, jobs, stop, done)?, Store::open_read_only(&self.store)?);
        let mut busy = BTreeMap::new();
        workers.iter_mut().for_each(|worker| self.employ(worker, &round, &mut busy));
        std::thread::scope(|scope| {
            scope.spawn(|| self.attend(workers, &round, busy, &store));
            while let Some(parcel) = round.take(rayon::current_num_threads()) {
                let own: Vec<Job> = parcel.iter().map(|&position| jobs[position].clone()).collect();
                round.note(Threads.run(model, &own, &|| round.is_over(), &|at, block| done(parcel[at], block)));
            }
        });
        round.failure.into_inner().map_or(Ok(()), Err)
    }
}

/// The jobs of one call, and what has become of them.
struct Round<'a> {
    jobs: &'a [Job],
    levels: Vec<Vec<String>>,
    stop: &'a (dyn Fn() -> bool + Sync),
    done: Sink<'a>,
    /// The positions of the jobs that nobody has taken, the dearest last.
    queue: Mutex<Vec<usize>>,
    failure: OnceLock<Error>,
}

impl<'a> Round<'a> {
    fn new(
        model: &dyn Model,
        jobs: &'a [Job],
        stop: &'a (dyn Fn() -> bool + Sync),
        done: Sink<'a>,
    ) -> Result<Self, Error> {
        let work = |job: &Job| Ok(job.series.term.cost(model)? * job.size() as f64);
        let work = jobs.iter().map(work).collect::<Result<Vec<f64>, Error>>()?;
        let mut queue: Vec<usize> = (0..jobs.len()).rev().collect();
        queue.sort_by(|&a, &b| work[a].total_cmp(&work[b]));
        let levels = jobs.iter().map(|job| levels_of(job, model)).collect::<Result<_, _>>()?;
        Ok(Self { jobs, levels, stop, done, queue: Mutex::new(queue), failure: OnceLock::new() })
    }

    /// The dearest jobs that are left: as few as keep this many threads busy.
    fn take(&self, threads: usize) -> Option<Vec<usize>> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        if queue.is_empty() || self.is_over() {
            return None;
        }
        let (mut parcel, mut samples) = (Vec::new(), 0);
        while samples < threads * LANES
            && let Some(position) = queue.pop()
        {
            samples += self.jobs[position].size();
            parcel.push(position);
        }
        Some(parcel)
    }

    fn is_over(&self) -> bool {
        if (self.stop)() {
            self.note(Err(Error::Interrupted));
        }
        self.failure.get().is_some()
    }

    /// Keeps the first failure.
    fn note(&self, outcome: Result<(), Error>) {
        if let Err(error) = outcome {
            self.failure.get_or_init(|| error);
        }
    }
}
