//! Fetches samples in their order, keeps the observer informed, and is alone in reading the clock.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use sampler::{Block, Error, Job, Level, Model, Sampler, Series};

use crate::{Activity, Observer, Progress, Settings};

/// Blocks wait in memory until about this many values are in.
const WAVE_VALUES: usize = 1 << 23;
/// Building a level and its error estimate is taken to be as much work as this many samples on it.
pub(crate) const BUILD_SAMPLES: f64 = 100.0;

/// Some points of every replicate of a series.
pub(crate) type Order = (Arc<Series>, Range<u64>);

/// One call of [`estimate`](crate::estimate).
pub(crate) struct Session<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) model: &'a dyn Model,
    pub(crate) progress: Progress,
    /// Whether the clock has had a say.
    pub(crate) timed_out: bool,
    sampler: &'a Sampler<'a>,
    observer: &'a dyn Observer,
    start: Instant,
    /// The work that building the levels is taken to have been.
    building: f64,
    /// The time that the last level took to build.
    build_seconds: f64,
}

impl<'a> Session<'a> {
    pub(crate) fn new(sampler: &'a Sampler<'a>, settings: &'a Settings, observer: &'a dyn Observer) -> Self {
        Self {
            settings,
            model: sampler.model(),
            progress: Progress { activity: Activity::Refining, level: 0, work: 0.0, planned_work: 0.0, error: None },
            timed_out: false,
            sampler,
            observer,
            start: Instant::now(),
            building: 0.0,
            build_seconds: 0.0,
        }
    }

    /// The work of all samples and levels so far.
    pub(crate) fn spent(&self) -> f64 {
        self.progress.work + self.building
    }

    fn seconds_left(&self) -> f64 {
        self.settings.max_seconds.map_or(f64::INFINITY, |seconds| seconds - self.start.elapsed().as_secs_f64())
    }

    /// The work that `max_seconds` allows in all, at the pace so far. Samples from the store make it too hopeful.
    pub(crate) fn work_allowed(&self) -> f64 {
        let pace = self.spent().max(1.0) / self.start.elapsed().as_secs_f64();
        self.settings.max_seconds.map_or(f64::INFINITY, |seconds| (pace * seconds).max(self.spent()))
    }

    /// Whether there is time for a level `growth` times as dear as one of this `cost`. Neither building it nor a batch
    /// of samples on it can be interrupted.
    pub(crate) fn has_time_for_level(&mut self, cost: f64, growth: f64) -> bool {
        let seconds = growth * (self.build_seconds.max(0.5e-9 * BUILD_SAMPLES * cost) + 8e-9 * cost);
        let has_time = seconds < self.seconds_left();
        self.timed_out |= !has_time;
        has_time
    }

    /// Builds a level, and whatever `prepare` wants of it.
    pub(crate) fn build<T>(
        &mut self,
        index: usize,
        prepare: impl FnOnce(&dyn Level) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        if self.observer.cancelled() {
            return Err(Error::Interrupted);
        }
        self.observer.progress(&Progress { activity: Activity::Refining, level: index, ..self.progress });
        let start = Instant::now();
        let Some(level) = self.model.level(index)? else { return Ok(None) };
        let prepared = prepare(&*level)?;
        self.build_seconds = start.elapsed().as_secs_f64();
        if index >= self.progress.level && level.unknowns() > 0 {
            self.building += BUILD_SAMPLES * level.cost();
        }
        self.progress.level = self.progress.level.max(index);
        Ok(Some(prepared))
    }

    /// Hands `take` each order's blocks, with the order's position, in the sequence of their samples.
    ///
    /// Returns false if the time ran out, which it does only if `may_time_out`. A series then ends before its first
    /// missing block, so its orders must follow one another.
    pub(crate) fn fetch(
        &mut self,
        orders: &[Order],
        may_time_out: bool,
        mut take: impl FnMut(usize, &Block),
    ) -> Result<bool, Error> {
        let (mut jobs, mut owners) = (Vec::new(), Vec::new());
        for (position, (series, points)) in orders.iter().enumerate() {
            let cost = series.term.cost(self.model)?;
            jobs.extend(series.jobs(self.model, points.clone())?);
            owners.resize(jobs.len(), (position, cost));
        }
        let works: Vec<f64> = jobs.iter().zip(&owners).map(|(job, (_, cost))| job.size() as f64 * cost).collect();
        self.progress.planned_work = self.progress.work + works.iter().sum::<f64>();
        self.observer.progress(&self.progress);

        let mut first = 0;
        while first < jobs.len() {
            let wave = first..first + wave_length(&jobs[first..], self.model.quantities());
            let blocks = self.run(&jobs[wave.clone()], &works[wave.clone()], may_time_out)?;
            let mut gap = None;
            for (job, block) in wave.clone().zip(&blocks) {
                let series = Some(Arc::as_ptr(&jobs[job].series));
                match block {
                    Some(block) if gap != series => {
                        self.progress.work += works[job];
                        take(owners[job].0, block);
                    }
                    _ => gap = series,
                }
            }
            if gap.is_some() {
                self.timed_out = true;
                return Ok(false);
            }
            first = wave.end;
        }
        Ok(true)
    }

    /// The jobs' blocks, as far as there was time for them.
    fn run(&self, jobs: &[Job], works: &[f64], may_time_out: bool) -> Result<Vec<Option<Block>>, Error> {
        let state = Mutex::new((vec![None; jobs.len()], self.progress.clone()));
        let stop = || self.observer.cancelled() || (may_time_out && self.seconds_left() <= 0.0);
        let outcome = self.sampler.run(jobs, &stop, &|position, block| {
            let (blocks, progress) = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
            blocks[position] = Some(block);
            progress.work += works[position];
            self.observer.progress(progress);
            Ok(())
        });
        match outcome {
            Err(Error::Interrupted) if may_time_out && self.seconds_left() <= 0.0 && !self.observer.cancelled() => {}
            other => other?,
        }
        Ok(state.into_inner().unwrap_or_else(PoisonError::into_inner).0)
    }

    /// The points per replicate that a series starts with: a power of two, for at least `fewest` samples in all.
    pub(crate) fn first_points(&self, cost: f64, replicates: usize, fewest: usize) -> u64 {
        const MOST_SAMPLES: f64 = 4096.0;
        let affordable = (self.settings.first_block_work / cost).min(MOST_SAMPLES) as usize / replicates;
        (1u64 << affordable.max(1).ilog2()).max(fewest.div_ceil(replicates).next_power_of_two() as u64)
    }
}

fn wave_length(jobs: &[Job], quantities: usize) -> usize {
    let mut values = 0;
    let has_room = |job: &&Job| {
        let before = values;
        values += job.size() * quantities;
        before < WAVE_VALUES
    };
    jobs.iter().take_while(has_room).count()
}

/// The orders that take a series from `from` points to `to`. Each is one doubling, so that runs which pause at
/// different sizes still cut the same blocks and can share them.
pub(crate) fn doublings(series: &Arc<Series>, from: u64, to: u64) -> impl Iterator<Item = Order> {
    (from.ilog2()..to.ilog2()).map(|power| (Arc::clone(series), 1 << power..2 << power))
}
