//! Rank 0's side: hands parcels of jobs to ranks as they fall idle, the most expensive first, and computes some itself.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use mlqmc::{ProblemFile, Store};
use mpi::Rank;
use sampler::{Error, Executor, Job, Model, Sink, Threads};

use super::form::FieldForm;
use super::message::{self, Order, Reply};
use super::round::Round;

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
    /// No other dispatcher of these workers may have this `number`.
    pub fn new(
        workers: Arc<Mutex<Vec<Worker>>>,
        number: u64,
        file: &ProblemFile,
        form: FieldForm,
        store: &Path,
    ) -> Self {
        // Other ranks never open these paths, which need not be valid text.
        let source = |source: &problem::Source| problem::Source::new(&source.name, &source.bytes);
        let sources = file.sources().iter().map(source).collect();
        let problem = Order::Problem { sources, overrides: file.overrides().to_vec(), form };
        Self { workers, number, problem, store: store.to_owned() }
    }

    /// Gives `worker` its next parcel, if any is left, and notes it in `busy`.
    fn employ(&self, worker: &mut Worker, round: &Round, busy: &mut BTreeMap<Rank, Vec<usize>>) {
        let Some(parcel) = round.take(worker.threads) else { return };
        if worker.problem.replace(self.number) != Some(self.number) {
            message::send(worker.rank, &self.problem);
        }
        let jobs = parcel.iter().map(|&piece| (round.job(piece), round.levels(piece).to_vec()));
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
                    round.note(
                        parcel.into_iter().zip(blocks).try_for_each(|(piece, block)| round.deliver(piece, block)),
                    );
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
        let round = Round::new(model, jobs, workers.len() + 1, stop, done)?;
        let store = Store::open_read_only(&self.store)?;
        let mut busy = BTreeMap::new();
        workers.iter_mut().for_each(|worker| self.employ(worker, &round, &mut busy));
        std::thread::scope(|scope| {
            scope.spawn(|| self.attend(workers, &round, busy, &store));
            while let Some(parcel) = round.take(rayon::current_num_threads()) {
                let own: Vec<Job> = parcel.iter().map(|&piece| round.job(piece)).collect();
                round
                    .note(Threads.run(model, &own, &|| round.is_over(), &|at, block| round.deliver(parcel[at], block)));
            }
        });
        round.outcome()
    }
}
