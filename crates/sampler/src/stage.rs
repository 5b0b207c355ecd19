//! The sampler: it joins a model, the store and an executor.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use artifact::{Store, Stored};
use parking_lot::Mutex;
use rayon::prelude::*;

use crate::block::Block;
use crate::control_values;
use crate::error::Error;
use crate::executor::{Executor, Sink, Threads};
use crate::importance::{Importance, ImportanceKind};
use crate::model::{Model, ModelError};
use crate::polynomial::control::PolynomialControl;
use crate::polynomial::training::Training;
use crate::series::{Fitted, Job, Series};
use crate::stored::{self, BlockEntry, FitEntry};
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
        let look_up = |(position, entry): (usize, &BlockEntry)| {
            let Some(mut block) = entry.load()? else { return Ok(Some(position)) };
            match self.control(&jobs[position], entry, &mut block) {
                Err(Error::Store(artifact::Error::NotCached { .. })) => Ok(Some(position)),
                outcome => outcome.and_then(|()| done(position, block)).map(|()| None),
            }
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
            let entry = &entries[missing[i]];
            let mut block = entry.save(block)?;
            self.control(&to_compute[i], entry, &mut block)?;
            done(missing[i], block)
        })
    }

    /// Gives blocks of a series, which were fetched with another polynomial control or none, the values of its own.
    pub fn add_control(&self, series: &Arc<Series>, blocks: &mut [Block]) -> Result<(), Error> {
        let add = |block: &mut Block| {
            let job = Job { series: Arc::clone(series), samples: block.first..block.first + block.size() as u64 };
            block.control.clear();
            self.control(&job, &BlockEntry::new(self.store, self.model, &job)?, block)
        };
        // All are tried, so that a read-only store sees every one that it holds.
        blocks.par_iter_mut().map(add).collect::<Vec<_>>().into_iter().collect()
    }

    /// Sees to it that both the block and the store hold the values of the job's polynomial control, if it has one.
    fn control(&self, job: &Job, entry: &BlockEntry, block: &mut Block) -> Result<(), Error> {
        let Some(control) = job.series.polynomials() else { return Ok(()) };
        let given = std::mem::take(&mut block.control);
        block.control = entry.control(|| {
            job.series.check(self.model)?;
            Ok(if given.is_empty() { control_values::compute(control, job, self.model.dimension()) } else { given })
        })?;
        Ok(())
    }

    /// Doubles the training's pilot, and returns the control that is fitted to it.
    ///
    /// `None` if the pilot may grow no more, or if the model fails at its points. They lie further out than the
    /// estimate's, so such a model may still do without a control.
    pub fn train(&self, training: &mut Training, stop: &(dyn Fn() -> bool + Sync)) -> Result<Option<Fitted>, Error> {
        let Some(new) = training.steps().next() else { return Ok(None) };
        let entry = FitEntry::new(self.store, self.model, training, new.end)?;
        let mut fitted = entry.load()?;
        // The samples are read even if their fit is stored: the next fit needs them, so `gc` must keep them.
        if fitted.as_ref().is_none_or(|fitted| fitted.control.quantities() > 0) {
            match self.blocks(&training.pilot.jobs(self.model, new.start as u64..new.end as u64)?, stop) {
                Ok(blocks) => blocks.into_iter().for_each(|block| training.add(block)),
                Err(Error::NotFinite { .. } | Error::Model(ModelError::Input(_))) => {
                    fitted = Some(entry.build(|| Ok(PolynomialControl::default()))?);
                }
                Err(error) => return Err(error),
            }
        }
        let fitted = fitted.map_or_else(|| entry.build(|| training.fit(stop)), Ok)?;
        training.note(Arc::clone(&fitted.control));
        Ok(Some(fitted).filter(|fitted| fitted.control.quantities() > 0))
    }

    /// The jobs' blocks, in their order.
    fn blocks(&self, jobs: &[Job], stop: &(dyn Fn() -> bool + Sync)) -> Result<Vec<Block>, Error> {
        let blocks = Mutex::new(vec![None; jobs.len()]);
        self.run(jobs, stop, &|position, block| {
            blocks.lock()[position] = Some(block);
            Ok(())
        })?;
        Ok(blocks.into_inner().into_iter().flatten().collect())
    }

    /// The first `points` points of every replicate of each series, as one block per series.
    pub fn samples(&self, requests: &[(Arc<Series>, u64)]) -> Result<Vec<Block>, Error> {
        let mut jobs = Vec::new();
        for (series, points) in requests {
            jobs.extend(series.jobs(self.model, 0..(*points).max(1))?);
        }
        let mut joined: Vec<Block> = Vec::new();
        for block in self.blocks(&jobs, &|| false)? {
            match joined.last_mut() {
                Some(last) if block.first > 0 => last.append(&block),
                _ => joined.push(block),
            }
        }
        Ok(joined)
    }
}
