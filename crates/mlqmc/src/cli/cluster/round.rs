//! One round of jobs, cut into pieces for the ranks and put together again.
//!
//! A round often has fewer blocks than there are ranks. A sample depends on its number alone, so however a block is
//! cut, it comes out the same.

use std::ops::Range;
use std::sync::OnceLock;

use parking_lot::Mutex;
use sampler::{Block, Error, Job, Model, Sink};

use super::message::levels_of;

/// Samples are solved in groups of this many, so a rank needs as many for each of its threads.
const LANES: usize = 8;
/// With this many pieces each, ranks finish at about the same time.
const PIECES_PER_RANK: usize = 4;
/// A piece of less work, about a millisecond, is not worth its messages.
const LEAST_WORK: f64 = 1e6;

pub struct Round<'a> {
    jobs: &'a [Job],
    stop: &'a (dyn Fn() -> bool + Sync),
    done: Sink<'a>,
    /// For each job, the identities of its levels.
    levels: Vec<Vec<String>>,
    /// For each job, the blocks of the pieces that have come back.
    delivered: Vec<Mutex<Vec<Block>>>,
    /// For each piece, the position of its job and its samples. The most expensive samples come first.
    pieces: Vec<(usize, Range<u64>)>,
    /// How many pieces have been handed out.
    taken: Mutex<usize>,
    failure: OnceLock<Error>,
}

impl<'a> Round<'a> {
    pub fn new(
        model: &dyn Model,
        jobs: &'a [Job],
        ranks: usize,
        stop: &'a (dyn Fn() -> bool + Sync),
        done: Sink<'a>,
    ) -> Result<Self, Error> {
        let costs = jobs.iter().map(|job| job.series.term.cost(model)).collect::<Result<Vec<f64>, Error>>()?;
        let work: f64 = jobs.iter().zip(&costs).map(|(job, cost)| cost * job.size() as f64).sum();
        let work_of_piece = LEAST_WORK.max(work / (PIECES_PER_RANK * ranks) as f64);
        let mut pieces = Vec::new();
        for (position, (job, cost)) in jobs.iter().zip(&costs).enumerate() {
            let size = ((work_of_piece / cost) as usize).min(job.size()).max(1).next_multiple_of(LANES);
            let piece = |start: u64| (position, start..job.samples.end.min(start + size as u64));
            pieces.extend(job.samples.clone().step_by(size).map(piece));
        }
        pieces.sort_by(|a, b| costs[b.0].total_cmp(&costs[a.0]));

        let levels = jobs.iter().map(|job| levels_of(job, model)).collect::<Result<_, _>>()?;
        let delivered = jobs.iter().map(|_| Mutex::default()).collect();
        Ok(Self { jobs, stop, done, levels, delivered, pieces, taken: Mutex::new(0), failure: OnceLock::new() })
    }

    /// The next pieces: as few as keep this many threads busy.
    pub fn take(&self, threads: usize) -> Option<Vec<usize>> {
        let mut taken = self.taken.lock();
        if *taken == self.pieces.len() || self.is_over() {
            return None;
        }
        let first = *taken;
        let mut samples = 0;
        while samples < (threads * LANES) as u64
            && let Some((_, numbers)) = self.pieces.get(*taken)
        {
            samples += numbers.end - numbers.start;
            *taken += 1;
        }
        Some((first..*taken).collect())
    }

    /// A piece as a job of its own.
    pub fn job(&self, piece: usize) -> Job {
        let (position, samples) = &self.pieces[piece];
        let mut job = self.jobs[*position].clone();
        job.samples = samples.clone();
        job
    }

    /// The identities of the levels that a piece evaluates.
    pub fn levels(&self, piece: usize) -> &[String] {
        &self.levels[self.pieces[piece].0]
    }

    /// Takes a piece's block, and hands on that of its job once it is whole.
    pub fn deliver(&self, piece: usize, block: Block) -> Result<(), Error> {
        let position = self.pieces[piece].0;
        let mut parts = {
            let mut parts = self.delivered[position].lock();
            parts.push(block);
            if parts.iter().map(Block::size).sum::<usize>() < self.jobs[position].size() {
                return Ok(());
            }
            std::mem::take(&mut *parts)
        };
        parts.sort_by_key(|part| part.first);
        let mut whole = parts.remove(0);
        parts.iter().for_each(|part| whole.append(part));
        (self.done)(position, whole)
    }

    /// Whether there has been a failure, or the caller wants to stop.
    pub fn is_over(&self) -> bool {
        if (self.stop)() {
            self.note(Err(Error::Interrupted));
        }
        self.failure.get().is_some()
    }

    /// Keeps the first failure.
    pub fn note(&self, outcome: Result<(), Error>) {
        if let Err(error) = outcome {
            self.failure.get_or_init(|| error);
        }
    }

    pub fn outcome(self) -> Result<(), Error> {
        self.failure.into_inner().map_or(Ok(()), Err)
    }
}
