//! Turns jobs into blocks, on all threads.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use crate::block::Block;
use crate::control::Projection;
use crate::error::Error;
use crate::evaluation::{LANES, TASK_WORK, batch_size, check_finite, level_of};
use crate::model::{Level, Model};
use crate::polynomial::control::Evaluator;
use crate::series::Job;
use crate::tail::Tail;

/// Receives a job's position in the list and its block. It may be called from any thread, in any order.
pub type Sink<'a> = &'a (dyn Fn(usize, Block) -> Result<(), Error> + Sync);

/// Somewhere to run jobs. A block must not depend on where it was computed.
pub trait Executor: Sync {
    /// Hands each job's block to `done` as soon as it is finished, and ends at the first error. Once `stop` says so,
    /// it starts no more work and ends with [`Error::Interrupted`].
    fn run(&self, model: &dyn Model, jobs: &[Job], stop: &(dyn Fn() -> bool + Sync), done: Sink) -> Result<(), Error>;
}

/// Runs jobs on the current rayon pool, those with the most expensive samples first.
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

        let next = AtomicUsize::new(0);
        let failure = OnceLock::new();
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
    /// The job's position in the caller's list.
    position: usize,
    job: &'a Job,
    fine: Arc<dyn Level>,
    coarse: Option<Arc<dyn Level>>,
    /// The polynomial control, which the first task that needs it prepares.
    evaluator: OnceLock<Evaluator<'a>>,
    dimension: usize,
    quantities: usize,
    /// The work of one sample.
    cost: f64,
    /// Samples per task.
    batch: usize,
    /// Whether a batch is so expensive that its fine and its coarse solves are tasks of their own.
    split: bool,
    /// The number of tasks in the plans before this one.
    first_task: usize,
    progress: Mutex<Progress>,
}

/// A block while it is being filled.
#[derive(Default)]
struct Progress {
    block: Option<Block>,
    finished_tasks: usize,
}

/// One thread's buffers, row by row.
#[derive(Default)]
struct Scratch {
    inputs: Vec<f64>,
    tails: Vec<Tail>,
    projected: Vec<f64>,
    weights: Vec<f64>,
    fine: Vec<f64>,
    coarse: Vec<f64>,
    control: Vec<f64>,
}

impl<'a> Plan<'a> {
    fn new(model: &dyn Model, position: usize, job: &'a Job) -> Result<Self, Error> {
        let term = &job.series.term;
        let dimension = model.dimension();
        job.series.check(model)?;
        let cost = term.cost(model)?;
        let coarse = term.coarse(model)?;
        Ok(Self {
            position,
            job,
            fine: level_of(model, term.level)?,
            split: cost * LANES as f64 > TASK_WORK && coarse.is_some(),
            coarse,
            evaluator: OnceLock::new(),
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
        let task = task - self.first_task;
        let job: &'a Job = self.job;
        let series = &job.series;
        let start = task % self.batches() * self.batch;
        let rows = start..self.job.size().min(start + self.batch);

        let Scratch { inputs, tails, projected, weights, fine, coarse, control } = scratch;
        inputs.resize(rows.len() * self.dimension, 0.0);
        weights.resize(rows.len(), 0.0);
        let first = self.job.samples.start + start as u64;
        // Of a split batch, the first task takes the fine solves and the control, and the second the coarse solves.
        let is_first_half = task < self.batches();
        let polynomials = series.polynomials().filter(|_| is_first_half);
        let evaluator = polynomials.map(|polynomials| self.evaluator.get_or_init(|| Evaluator::new(polynomials)));
        control.resize(evaluator.map_or(0, |_| rows.len() * self.quantities), 0.0);
        series.draw(first, inputs, weights, evaluator.zip(Some(&mut control[..])));
        tails.clear();
        if self.fine.has_tail() {
            tails.extend((first..).take(rows.len()).map(|number| series.points.tail(number)));
        }

        fine.clear();
        coarse.clear();
        if is_first_half {
            fine.resize(rows.len() * self.quantities, 0.0);
            self.fine.evaluate_with_tails(inputs, tails, fine)?;
            check_finite(series.term.level, self.quantities, fine)?;
        }
        if let Some((level, index)) = self.coarse.as_ref().zip(series.term.coarse_index())
            && !(self.split && is_first_half)
        {
            coarse.resize(rows.len() * self.quantities, 0.0);
            match series.term.projection() {
                Some(projection) => level.evaluate(self.project(projection, inputs, projected), coarse)?,
                None => level.evaluate_with_tails(inputs, tails, coarse)?,
            }
            check_finite(index, self.quantities, coarse)?;
        }
        self.record(rows, scratch).map_or(Ok(()), |block| done(self.position, block))
    }

    /// The rows `P y` of a control variate, in the buffer `projected`. Its tails are zero.
    fn project<'b>(&self, projection: &Projection, inputs: &[f64], projected: &'b mut Vec<f64>) -> &'b [f64] {
        projected.resize(inputs.len(), 0.0);
        let width = self.dimension.max(1);
        inputs.chunks(width).zip(projected.chunks_mut(width)).for_each(|(y, row)| projection.apply(y, row));
        projected
    }

    /// Copies a task's results into the block, and returns that once it is whole.
    fn record(&self, rows: Range<usize>, scratch: &Scratch) -> Option<Block> {
        let Progress { block, finished_tasks } = &mut *self.progress.lock();
        let columns = |count| (0..count).map(|_| vec![0.0; self.job.size()]).collect();
        let Block { weights, fine, coarse, control, .. } = block.get_or_insert_with(|| Block {
            level: self.job.series.term.level,
            replicates: self.job.series.points.replicates,
            first: self.job.samples.start,
            weights: vec![0.0; self.job.size()],
            fine: columns(self.quantities),
            coarse: columns(if self.coarse.is_some() { self.quantities } else { 0 }),
            control: columns(if self.job.series.fitted.is_some() { self.quantities } else { 0 }),
        });
        weights[rows.clone()].copy_from_slice(&scratch.weights);
        for (columns, values) in [(fine, &scratch.fine), (coarse, &scratch.coarse), (control, &scratch.control)] {
            for (quantity, column) in columns.iter_mut().enumerate() {
                let values = values.iter().skip(quantity).step_by(self.quantities);
                column[rows.clone()].iter_mut().zip(values).for_each(|(entry, value)| *entry = *value);
            }
        }
        *finished_tasks += 1;
        block.take_if(|_| *finished_tasks == self.tasks())
    }
}
