//! Turns jobs into blocks, on all threads.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::series::{LANES, level_of};
use crate::{Baseline, Block, Error, Job, Level, Model};

/// A task is about this much work: enough to hide the queue, and little enough that threads finish together.
const TASK_WORK: f64 = 2e5;
/// A task's inputs are at most this many numbers, so that they stay in the cache.
const TASK_INPUTS: usize = 1 << 14;

/// Receives a job's position in the list and its block. It may be called from any thread, in any order.
pub type Sink<'a> = &'a (dyn Fn(usize, Block) -> Result<(), Error> + Sync);

/// Somewhere to run jobs. A block must not depend on where it was computed.
pub trait Executor: Sync {
    /// Hands each job's block to `done` as soon as it is finished, and ends at the first error. Once `stop` says so,
    /// it starts no more work and ends with [`Error::Interrupted`].
    fn run(&self, model: &dyn Model, jobs: &[Job], stop: &(dyn Fn() -> bool + Sync), done: Sink) -> Result<(), Error>;
}

/// Runs jobs on the current rayon pool, those with the dearest samples first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Threads;

impl Executor for Threads {
    fn run(&self, model: &dyn Model, jobs: &[Job], stop: &(dyn Fn() -> bool + Sync), done: Sink) -> Result<(), Error> {
        let mut plans =
            jobs.iter().enumerate().map(|(i, job)| Plan::new(model, i, job)).collect::<Result<Vec<_>, _>>()?;
        plans.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        let mut tasks = 0;
        for plan in &mut plans {
            plan.first_task = tasks;
            tasks += plan.tasks();
        }

        let (next, failure) = (AtomicUsize::new(0), OnceLock::new());
        let work = || {
            let mut scratch = Scratch::default();
            while failure.get().is_none() {
                let task = next.fetch_add(1, Relaxed);
                if task >= tasks {
                    break;
                }
                let plan = &plans[plans.partition_point(|plan| plan.first_task <= task) - 1];
                let outcome = if stop() { Err(Error::Interrupted) } else { plan.run(task, &mut scratch, done) };
                if let Err(error) = outcome {
                    failure.get_or_init(|| error);
                }
            }
        };
        rayon::scope(|scope| {
            (1..rayon::current_num_threads().min(tasks)).for_each(|_| scope.spawn(|_| work()));
            work();
        });
        failure.into_inner().map_or(Ok(()), Err)
    }
}

/// A job cut into tasks.
struct Plan<'a> {
    position: usize,
    job: &'a Job,
    fine: Arc<dyn Level>,
    coarse: Option<Arc<dyn Level>>,
    dimension: usize,
    quantities: usize,
    cost: f64,
    /// Samples per task.
    batch: usize,
    /// Whether a batch is so dear that its fine and its coarse solves are tasks of their own.
    split: bool,
    first_task: usize,
    /// The block while it is being filled, and the number of finished tasks.
    progress: Mutex<(Option<Block>, usize)>,
}

/// One thread's buffers, row by row.
#[derive(Default)]
struct Scratch {
    inputs: Vec<f64>,
    projected: Vec<f64>,
    weights: Vec<f64>,
    fine: Vec<f64>,
    coarse: Vec<f64>,
}

impl<'a> Plan<'a> {
    fn new(model: &dyn Model, position: usize, job: &'a Job) -> Result<Self, Error> {
        let (term, dimension) = (&job.series.term, model.dimension());
        let directions = if let Baseline::Control(projection) = &term.baseline { projection.directions() } else { &[] };
        let fits = job.series.importance.parameters().iter().all(|values| [0, dimension].contains(&values.len()));
        if !fits || directions.iter().any(|direction| direction.len() != dimension) {
            return Err(Error::Setting(format!("the control or the importance is not for {dimension} inputs")));
        }
        let (cost, coarse) = (term.cost(model)?, term.coarse(model)?);
        Ok(Self {
            position,
            job,
            fine: level_of(model, term.level)?,
            split: cost * LANES as f64 > TASK_WORK && coarse.is_some(),
            coarse,
            dimension,
            quantities: model.quantities(),
            cost,
            batch: batch_size(cost, dimension),
            first_task: 0,
            progress: Mutex::default(),
        })
    }

    fn batches(&self) -> usize {
        self.job.size().div_ceil(self.batch)
    }

    fn tasks(&self) -> usize {
        self.batches() * if self.split { 2 } else { 1 }
    }

    fn run(&self, task: usize, scratch: &mut Scratch, done: Sink) -> Result<(), Error> {
        let (task, series) = (task - self.first_task, &self.job.series);
        let start = task % self.batches() * self.batch;
        let rows = start..self.job.size().min(start + self.batch);

        let Scratch { inputs, projected, weights, fine, coarse } = scratch;
        inputs.resize(rows.len() * self.dimension, 0.0);
        weights.resize(rows.len(), 0.0);
        series.points.fill(self.job.samples.start + start as u64, self.dimension, inputs);
        series.importance.apply(inputs, weights);

        fine.clear();
        coarse.clear();
        let is_first_half = task < self.batches();
        if is_first_half {
            fine.resize(rows.len() * self.quantities, 0.0);
            evaluate(&*self.fine, series.term.level, self.quantities, inputs, fine)?;
        }
        if let Some((level, index)) = self.coarse.as_ref().zip(series.term.coarse_index())
            && !(self.split && is_first_half)
        {
            let mut inputs = &*inputs;
            if let Baseline::Control(projection) = &series.term.baseline {
                projected.resize(inputs.len(), 0.0);
                let width = self.dimension.max(1);
                inputs.chunks(width).zip(projected.chunks_mut(width)).for_each(|(y, row)| projection.apply(y, row));
                inputs = projected;
            }
            coarse.resize(rows.len() * self.quantities, 0.0);
            evaluate(&**level, index, self.quantities, inputs, coarse)?;
        }
        self.record(rows, scratch).map_or(Ok(()), |block| done(self.position, block))
    }

    /// Copies a task's results into the block, and returns that once it is whole.
    fn record(&self, rows: Range<usize>, scratch: &Scratch) -> Option<Block> {
        let (block, finished) = &mut *self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        let columns = |count| (0..count).map(|_| vec![0.0; self.job.size()]).collect();
        let Block { weights, fine, coarse, .. } = block.get_or_insert_with(|| Block {
            level: self.job.series.term.level,
            replicates: self.job.series.points.replicates,
            first: self.job.samples.start,
            weights: vec![0.0; self.job.size()],
            fine: columns(self.quantities),
            coarse: columns(if self.coarse.is_some() { self.quantities } else { 0 }),
        });
        weights[rows.clone()].copy_from_slice(&scratch.weights);
        for (columns, values) in [(fine, &scratch.fine), (coarse, &scratch.coarse)] {
            for (quantity, column) in columns.iter_mut().enumerate() {
                let values = values.iter().skip(quantity).step_by(self.quantities);
                column[rows.clone()].iter_mut().zip(values).for_each(|(entry, value)| *entry = *value);
            }
        }
        *finished += 1;
        block.take_if(|_| *finished == self.tasks())
    }
}

/// The number of samples in a task, a multiple of the lanes.
pub(crate) fn batch_size(cost: f64, dimension: usize) -> usize {
    let most = ((TASK_WORK / cost) as usize).min(TASK_INPUTS / dimension.max(1));
    (most / LANES).max(1) * LANES
}

/// Evaluates level number `index`, and refuses what is not finite.
pub(crate) fn evaluate(
    level: &dyn Level,
    index: usize,
    quantities: usize,
    inputs: &[f64],
    outputs: &mut [f64],
) -> Result<(), Error> {
    level.evaluate(inputs, outputs)?;
    match outputs.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(Error::NotFinite { level: index, quantity: at % quantities, value: outputs[at] }),
        None => Ok(()),
    }
}
