//! The sampler: it joins a model, the store and an executor.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use artifact::{Store, Stored};
use parking_lot::Mutex;
use rayon::prelude::*;

use crate::block::Block;
use crate::error::Error;
use crate::executor::{Executor, Sink, Threads};
use crate::importance::{Importance, ImportanceKind};
use crate::model::Model;
use crate::series::{Job, Series};
use crate::stored::{self, BlockEntry};
use crate::tolerance::Tolerance;

/// A model's samples: from the store where it has them, and computed and kept otherwise.
pub struct Sampler<'a> {
    model: &'a dyn Model,
    store: &'a Store,
    executor: &'a dyn Executor,
    solves: AtomicU64,
}

impl<'a> Sampler<'a> {
    /// A sampler that computes on [`Threads`].
    pub fn new(model: &'a dyn Model, store: &'a Store) -> Self {
        Self { model, store, executor: &Threads, solves: AtomicU64::new(0) }
    }

    /// Has `executor` compute the blocks that the store lacks.
    #[must_use]
    pub fn with_executor(self, executor: &'a dyn Executor) -> Self {
        Self { executor, ..self }
    }

    /// The model that is sampled.
    pub fn model(&self) -> &'a dyn Model {
        self.model
    }

    /// The store that keeps the samples.
    pub fn store(&self) -> &'a Store {
        self.store
    }

    /// The change of measure of this kind that a pilot finds best, given one tolerance per quantity.
    ///
    /// It depends on no seed, and on the tolerances only through their ratios.
    pub fn importance(&self, kind: ImportanceKind, tolerances: &[Tolerance]) -> Result<Stored<Importance>, Error> {
        let kind = if self.model.dimension() == 0 { ImportanceKind::None } else { kind };
        stored::importance(self.store, self.model, kind, tolerances, &self.solves)
    }

    /// The number of samples that this sampler has computed rather than read.
    pub fn solves(&self) -> u64 {
        self.solves.load(Relaxed)
    }

    /// Hands each job's block to `done`. See [`Executor::run`].
    pub fn run(&self, jobs: &[Job], stop: &(dyn Fn() -> bool + Sync), done: Sink) -> Result<(), Error> {
        let entry = |job| BlockEntry::new(self.store, self.model, job);
        let entries = jobs.iter().map(entry).collect::<Result<Vec<_>, _>>()?;
        let look_up = |(position, entry): (usize, &BlockEntry)| match entry.load()? {
            Some(block) => done(position, block).map(|()| None),
            None => Ok(Some(position)),
        };
        let missing = entries.par_iter().enumerate().map(look_up).collect::<Result<Vec<_>, Error>>()?;
        let missing: Vec<usize> = missing.into_iter().flatten().collect();
        // Only now, so that a read-only store has seen every block that it does hold.
        match missing.first() {
            Some(&position) => entries[position].check_writable()?,
            None => return Ok(()),
        }
        let to_compute: Vec<Job> = missing.iter().map(|&position| jobs[position].clone()).collect();
        self.executor.run(self.model, &to_compute, stop, &|i, block| {
            self.solves.fetch_add(block.size() as u64, Relaxed);
            done(missing[i], entries[missing[i]].save(block)?)
        })
    }

    /// The first `points` points of every replicate of each series, as one block per series.
    pub fn samples(&self, requests: &[(Arc<Series>, u64)]) -> Result<Vec<Block>, Error> {
        let mut jobs = Vec::new();
        for (series, points) in requests {
            jobs.extend(series.jobs(self.model, 0..(*points).max(1))?);
        }
        let blocks = Mutex::new(vec![None; jobs.len()]);
        self.run(&jobs, &|| false, &|position, block| {
            blocks.lock()[position] = Some(block);
            Ok(())
        })?;
        let mut joined: Vec<Block> = Vec::new();
        for block in blocks.into_inner().into_iter().flatten() {
            match joined.last_mut() {
                Some(last) if block.first > 0 => last.append(&block),
                _ => joined.push(block),
            }
        }
        Ok(joined)
    }
}
