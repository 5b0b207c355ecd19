//! Blocks and changes of measure in the store.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use artifact::{Artifact, Encoded, Key, Store, Stored, Table};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::pilot::Pilot;
use crate::series::level_of;
use crate::{
    Baseline, Block, Error, Executor, Importance, ImportanceKind, Job, Model, Series, Sink, Threads, Tolerance,
};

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

    /// Computes elsewhere.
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
        let key = Key::new("sampler", 2).param("importance", &kind);
        if kind == ImportanceKind::None {
            return self.store.get_or_build(&key, || Ok(Importance::None));
        }
        let pilot = Pilot::new(self.model, tolerances, &self.solves)?;
        let key = key
            .param("dimension", &self.model.dimension())
            .param("level", &pilot.level.identity())
            .param("tolerance ratios", &pilot.tolerances);
        self.store.get_or_build(&key, || pilot.choose(kind))
    }

    /// The number of samples that this sampler has computed rather than read.
    pub fn solves(&self) -> u64 {
        self.solves.load(Relaxed)
    }

    /// Hands each job's block to `done`. See [`Executor::run`].
    pub fn run(&self, jobs: &[Job], stop: &(dyn Fn() -> bool + Sync), done: Sink) -> Result<(), Error> {
        let keys = jobs.iter().map(|job| self.block_key(job)).collect::<Result<Vec<_>, _>>()?;
        let look_up = |(position, key)| match self.store.load::<Block>(key)? {
            Some(block) => done(position, block.value).map(|()| None),
            None => Ok(Some(position)),
        };
        let missing = keys.par_iter().enumerate().map(look_up).collect::<Result<Vec<_>, Error>>()?;
        let missing: Vec<usize> = missing.into_iter().flatten().collect();
        // Only now, so that a read-only store has seen every block that it does hold.
        match missing.first() {
            Some(&position) => self.store.check_writable(&keys[position])?,
            None => return Ok(()),
        }
        let to_compute: Vec<Job> = missing.iter().map(|&position| jobs[position].clone()).collect();
        self.executor.run(self.model, &to_compute, stop, &|i, mut block| {
            self.solves.fetch_add(block.size() as u64, Relaxed);
            // Nothing takes a block's hash as an input, so without a folder there is no need to encode it.
            if self.store.directory().is_some() {
                block = self.store.save(&keys[missing[i]], block)?.value;
            }
            done(missing[i], block)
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
            blocks.lock().unwrap_or_else(PoisonError::into_inner)[position] = Some(block);
            Ok(())
        })?;
        let mut joined: Vec<Block> = Vec::new();
        for block in blocks.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().flatten() {
            match joined.last_mut() {
                Some(last) if block.first > 0 => last.append(&block),
                _ => joined.push(block),
            }
        }
        Ok(joined)
    }

    fn block_key(&self, job: &Job) -> Result<Key, Error> {
        let Series { term, points, importance } = &*job.series;
        let control = if let Baseline::Control(projection) = &term.baseline { Some(projection) } else { None };
        Ok(Key::new("estimate/block", 1)
            .param("shape", &(self.model.dimension(), self.model.quantities()))
            .param("level", &term.level)
            .param("fine", &level_of(self.model, term.level)?.identity())
            .param("coarse", &term.coarse(self.model)?.map(|level| level.identity()))
            .param("control", &control)
            .param("points", points)
            .param("importance", &importance.parameters())
            .param("samples", &job.samples))
    }
}

artifact::record!(Importance, "importance", 1);

#[derive(Serialize, Deserialize)]
struct BlockMetadata {
    level: usize,
    replicates: usize,
    first: u64,
    quantities: usize,
    has_coarse: bool,
}

impl Artifact for Block {
    const KIND: &'static str = "samples";
    const FORMAT: u32 = 1;

    fn encode(&self) -> artifact::Result<Encoded> {
        let Self { level, replicates, first, .. } = *self;
        let numbers = first..first + self.size() as u64;
        let mut table = Table::new()
            .with("level", vec![level as u32; self.size()])
            .with("replicate", numbers.clone().map(|number| (number % replicates as u64) as u32).collect())
            .with("index", numbers.map(|number| number / replicates as u64).collect())
            .with("weight", self.weights.clone());
        for (name, columns) in [("fine", &self.fine), ("coarse", &self.coarse)] {
            for (quantity, column) in columns.iter().enumerate() {
                table = table.with(&format!("{name}_{quantity}"), column.clone());
            }
        }
        let (quantities, has_coarse) = (self.fine.len(), !self.coarse.is_empty());
        Encoded::table(table.with_metadata(&BlockMetadata { level, replicates, first, quantities, has_coarse })?)
    }

    fn decode(encoded: Encoded) -> artifact::Result<Self> {
        let mut table = encoded.into_table()?;
        let BlockMetadata { level, replicates, first, quantities, has_coarse } = table.metadata()?;
        let mut columns = |name: &str, count: usize| -> artifact::Result<Vec<Vec<f64>>> {
            (0..count).map(|quantity| table.take(&format!("{name}_{quantity}"))).collect()
        };
        let (fine, coarse) =
            (columns("fine", quantities)?, columns("coarse", if has_coarse { quantities } else { 0 })?);
        Ok(Self { level, replicates, first, weights: table.take("weight")?, fine, coarse })
    }
}
