//! Fetches samples in their order, keeps the observer informed, and is alone in reading the clock.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use sampler::evaluation::{LANES, SECONDS_PER_WORK};
use sampler::{Block, Error, Fitted, Job, Level, Model, ModelError, Sampler, Series, Training};

use crate::observer::{Activity, Observer, Progress};
use crate::settings::Settings;

/// Blocks wait in memory until about this many values are in.
const BATCH_VALUES: usize = 1 << 23;
/// Building a level and its error estimate is taken to be as much work as this many samples on it.
pub(crate) const BUILD_SAMPLES: f64 = 100.0;

/// A build that was quick, as from the store, still forecasts this share of the time that `BUILD_SAMPLES` stand for.
const LEAST_BUILD_SHARE: f64 = 0.5;
/// A series starts with at most this many samples, however cheap they are, unless its error bar needs more.
const MOST_FIRST_SAMPLES: f64 = 4096.0;

/// A series that goes from one number of points per replicate to another. Both are powers of two.
pub(crate) struct Extension {
    pub(crate) series: Arc<Series>,
    pub(crate) from: u64,
    pub(crate) to: u64,
}

/// Some points of every replicate of a series.
struct Span<'a> {
    /// The series' position in the caller's list.
    position: usize,
    series: &'a Arc<Series>,
    points: Range<u64>,
}

/// One call of [`estimate`](crate::estimate).
pub(crate) struct Session<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) model: &'a dyn Model,
    pub(crate) progress: Progress,
    /// Whether the clock has had a say.
    pub(crate) timed_out: bool,
    /// Whether the model has run out of time for a level.
    pub(crate) has_lost_level: bool,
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
            has_lost_level: false,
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

    /// Whether there is time for a level `growth` times as expensive as one of this `cost`. Building it and a batch of
    /// samples on it either cannot be interrupted, or are then in vain.
    pub(crate) fn has_time_for_level(&mut self, cost: f64, growth: f64) -> bool {
        let building = self.build_seconds.max(LEAST_BUILD_SHARE * SECONDS_PER_WORK * BUILD_SAMPLES * cost);
        let seconds = growth * (building + LANES as f64 * SECONDS_PER_WORK * cost);
        let has_time = seconds < self.seconds_left();
        self.timed_out |= !has_time;
        has_time
    }

    /// `None` if the model has run out of time.
    pub(crate) fn unless_late<T>(&mut self, outcome: Result<T, Error>) -> Result<Option<T>, Error> {
        let is_late = matches!(outcome, Err(Error::Model(ModelError::OutOfTime)));
        self.timed_out |= is_late;
        if is_late { Ok(None) } else { outcome.map(Some) }
    }

    /// Builds a level, and whatever `prepare` wants of it. `None` if there is no such level, or no time for it.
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
        let with_prepared = |level: Arc<dyn Level>| Ok((prepare(&*level)?, level));
        let built = self.model.level(index).map_err(Error::from).and_then(|level| level.map(with_prepared).transpose());
        let built = self.unless_late(built)?;
        self.has_lost_level |= built.is_none();
        let Some((prepared, level)) = built.flatten() else { return Ok(None) };
        self.build_seconds = start.elapsed().as_secs_f64();
        if index >= self.progress.level && level.unknowns() > 0 {
            self.building += BUILD_SAMPLES * level.cost();
        }
        self.progress.level = self.progress.level.max(index);
        Ok(Some(prepared))
    }

    /// Hands `take` the blocks of a series' first `points` points per replicate, in order.
    ///
    /// Returns false if the time ran out, which it does only if `may_time_out`.
    pub(crate) fn fetch_first(
        &mut self,
        series: &Arc<Series>,
        points: u64,
        may_time_out: bool,
        mut take: impl FnMut(&Block),
    ) -> Result<bool, Error> {
        self.fetch(&[Span { position: 0, series, points: 0..points }], may_time_out, |_, block| take(block))
    }

    /// Hands `take` each extension's blocks in order, with its position. Returns false if the time ran out.
    ///
    /// Each doubling is cut into blocks on its own, so that runs which pause at different sizes can share them.
    pub(crate) fn fetch_more(
        &mut self,
        extensions: &[Extension],
        take: impl FnMut(usize, &Block),
    ) -> Result<bool, Error> {
        let mut spans = Vec::new();
        for (position, Extension { series, from, to }) in extensions.iter().enumerate() {
            let doubling = |power: u32| Span { position, series, points: 1 << power..2 << power };
            spans.extend((from.ilog2()..to.ilog2()).map(doubling));
        }
        self.fetch(&spans, true, take)
    }

    /// The training's next control, which takes this much `work`. `None` if it has none, or if the time ran out.
    pub(crate) fn train(&mut self, training: &mut Training, work: f64) -> Result<Option<Fitted>, Error> {
        self.progress.planned_work = self.progress.work + work;
        self.observer.progress(&self.progress);
        match self.sampler.train(training, &|| self.observer.cancelled() || self.seconds_left() <= 0.0) {
            Err(Error::Interrupted) if self.seconds_left() <= 0.0 && !self.observer.cancelled() => {
                self.timed_out = true;
                Ok(None)
            }
            outcome => {
                self.progress.work += work;
                Ok(self.unless_late(outcome)?.flatten())
            }
        }
    }

    /// Gives blocks of a series the values of its polynomial control, which takes this much `work`.
    pub(crate) fn add_control(&mut self, series: &Arc<Series>, blocks: &mut [Block], work: f64) -> Result<(), Error> {
        self.progress.work += work;
        self.sampler.add_control(series, blocks)
    }

    /// Whether the clock has stopped something, and leaves no time for anything else.
    pub(crate) fn is_over(&self) -> bool {
        self.timed_out && self.seconds_left() <= 0.0
    }

    /// If the time runs out, a series ends before its first missing block, so its spans must follow one another.
    fn fetch(
        &mut self,
        spans: &[Span],
        may_time_out: bool,
        mut take: impl FnMut(usize, &Block),
    ) -> Result<bool, Error> {
        let mut jobs = Vec::new();
        // For each job, the position of its series and the work of its samples.
        let mut positions = Vec::new();
        let mut works = Vec::new();
        for Span { position, series, points } in spans {
            let cost = series.cost(self.model)?;
            for job in series.jobs(self.model, points.clone())? {
                positions.push(*position);
                works.push(job.size() as f64 * cost);
                jobs.push(job);
            }
        }
        self.progress.planned_work = self.progress.work + works.iter().sum::<f64>();
        self.observer.progress(&self.progress);

        let mut first = 0;
        while first < jobs.len() {
            let batch = first..first + batch_length(&jobs[first..], self.model.quantities());
            let blocks = self.run(&jobs[batch.clone()], &works[batch.clone()], may_time_out)?;
            // The last series that lacks a block.
            let mut gap = None;
            for (job, block) in batch.clone().zip(&blocks) {
                let series = Some(Arc::as_ptr(&jobs[job].series));
                match block {
                    Some(block) if gap != series => {
                        self.progress.work += works[job];
                        take(positions[job], block);
                    }
                    _ => gap = series,
                }
            }
            if gap.is_some() {
                self.timed_out = true;
                return Ok(false);
            }
            first = batch.end;
        }
        Ok(true)
    }

    /// The jobs' blocks, as far as there was time for them.
    fn run(&self, jobs: &[Job], works: &[f64], may_time_out: bool) -> Result<Vec<Option<Block>>, Error> {
        let state = Mutex::new((vec![None; jobs.len()], self.progress.clone()));
        let stop = || self.observer.cancelled() || (may_time_out && self.seconds_left() <= 0.0);
        let outcome = self.sampler.run(jobs, &stop, &|position, block| {
            let (blocks, progress) = &mut *state.lock();
            blocks[position] = Some(block);
            progress.work += works[position];
            self.observer.progress(progress);
            Ok(())
        });
        match outcome {
            Err(Error::Interrupted) if may_time_out && self.seconds_left() <= 0.0 && !self.observer.cancelled() => {}
            Err(Error::Model(ModelError::OutOfTime)) if may_time_out => {}
            other => other?,
        }
        Ok(state.into_inner().0)
    }

    /// The points per replicate that a series starts with: a power of two, for at least `fewest` samples in all.
    pub(crate) fn first_points(&self, cost: f64, replicates: usize, fewest: usize) -> u64 {
        let affordable = (self.settings.first_block_work / cost).min(MOST_FIRST_SAMPLES) as usize / replicates;
        (1u64 << affordable.max(1).ilog2()).max(fewest.div_ceil(replicates).next_power_of_two() as u64)
    }
}

/// How many of the first jobs are run together: just enough to reach `BATCH_VALUES`.
fn batch_length(jobs: &[Job], quantities: usize) -> usize {
    let mut values = 0;
    let has_room = |job: &&Job| {
        let before = values;
        values += job.size() * quantities;
        before < BATCH_VALUES
    };
    jobs.iter().take_while(has_room).count()
}
