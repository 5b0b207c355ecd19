//! A term's pilot, which doubles from one fit to the next.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::basis::{TILE, Tile, transpose};
use super::control::{Polynomial, PolynomialControl};
use super::fit;
use super::least_squares::Design;
use super::product::MOST_INPUTS;
use crate::block::Block;
use crate::error::Error;
use crate::importance::Importance;
use crate::model::Model;
use crate::points::{PointKind, Points};
use crate::series::{Series, point_cost};
use crate::streams;

/// The pilot's points are `1 + WIDENING / √inputs` times as wide as the estimate's, but at most `MOST_WIDTH` times. A
/// polynomial strays beyond the points that it was fitted to, and the estimate has far more of them.
const WIDENING: f64 = 1.4;
const MOST_WIDTH: f64 = 1.4;
/// The first pilot has at least this many samples, and this many per input.
const FEWEST_SAMPLES: usize = 1024;
const SAMPLES_PER_INPUT: usize = 8;
/// A pilot has at most this many samples, and this many numbers in its points and values.
const MOST_SAMPLES: usize = 1 << 15;
const MOST_VALUES: usize = 1 << 22;
/// A pilot with more than this many samples per product has found all the products that it can, and grows no more.
/// Below `LEAST_AMPLE` samples it still does: each fit raises the degree by one, and reaches further into the tails.
const AMPLE_SAMPLES: usize = 32;
const LEAST_AMPLE: usize = 4096;
/// A sample has a fine value and a coarse one for each quantity.
const VALUES_PER_QUANTITY: usize = 2;
/// The points are drawn in tasks of this many tiles.
const TASK_TILES: usize = 4;

/// The ever better [`PolynomialControl`]s of one series. [`Sampler::train`](crate::Sampler::train) gives the next.
///
/// The pilot has a fixed seed and a stream of its own, so the controls are independent of the series' samples.
pub struct Training {
    pub(crate) pilot: Arc<Series>,
    /// The change of measure of the series that is to be controlled.
    pub(crate) importance: Importance,
    /// For each quantity, whether the weight serves as a control variate too.
    pub(crate) weight_controls: Vec<bool>,
    dimension: usize,
    /// The work of one of the pilot's samples.
    cost: f64,
    samples: Option<Block>,
    latest: Option<Arc<PolynomialControl>>,
}

impl Training {
    /// A training that has no samples yet. `weight_controls` says for each quantity whether the weight is a control.
    pub fn new(model: &dyn Model, series: &Series, weight_controls: Vec<bool>) -> Result<Self, Error> {
        let dimension = model.dimension();
        let [shift, factors] = series.importance.parameters();
        let widened =
            |input| factors.get(input).unwrap_or(&1.0) * if input < MOST_INPUTS { width(dimension) } else { 1.0 };
        let factors = (0..dimension).map(widened).collect();
        let wide = Importance::Shift { shift: shift.to_vec(), factors, weight_controls: Vec::new() };
        let points = Points::new(PointKind::Sobol, streams::FIXED_SEED, streams::polynomials(series.term.level), 1);
        Ok(Self {
            pilot: Series::new(series.term.clone(), points, wide),
            importance: series.importance.clone(),
            weight_controls,
            dimension,
            cost: series.term.cost(model)?,
            samples: None,
            latest: None,
        })
    }

    /// The number of the pilot's samples so far.
    pub fn size(&self) -> usize {
        self.samples.as_ref().map_or(0, Block::size)
    }

    /// The work of each further control in turn, its new samples included, in the units of
    /// [`Level::cost`](crate::Level::cost).
    pub fn works(&self) -> impl Iterator<Item = f64> {
        let work = |new: Range<usize>| {
            let fits = self.weight_controls.len() as f64 * fit::work(new.end, self.inputs(), new.start == 0);
            new.len() as f64 * self.cost + fits
        };
        self.steps().map(work)
    }

    /// The work of giving a control to one sample that is already solved: its point is drawn again.
    pub fn trial_cost(&self) -> f64 {
        point_cost(self.dimension) + self.latest.as_ref().map_or(0.0, |control| control.cost())
    }

    /// The samples that each further control adds to the pilot.
    pub(crate) fn steps(&self) -> impl Iterator<Item = Range<usize>> {
        let is_last = |control: &Arc<PolynomialControl>| {
            let is_ample = |quantity| self.size() >= LEAST_AMPLE.max(AMPLE_SAMPLES * control.products(quantity));
            // This also holds if the pilot has failed, and so has no quantities.
            (0..control.quantities()).all(is_ample)
        };
        // Under a mixture, a sample is no function of `z` alone.
        let is_possible = self.dimension > 0 && self.importance.mixture().is_none();
        let has_ended = !is_possible || self.latest.as_ref().is_some_and(is_last);
        let values = self.inputs() + VALUES_PER_QUANTITY * self.weight_controls.len();
        let most = if has_ended { 0 } else { MOST_SAMPLES.min(MOST_VALUES / values) };
        let first = FEWEST_SAMPLES.max(SAMPLES_PER_INPUT * self.inputs()).next_power_of_two();
        let next = self.size()..first.max(2 * self.size());
        std::iter::successors(Some(next), |new| Some(new.end..2 * new.end)).take_while(move |new| new.end <= most)
    }

    /// Adds the pilot's next samples.
    pub(crate) fn add(&mut self, block: Block) {
        match &mut self.samples {
            Some(samples) => samples.append(&block),
            None => self.samples = Some(block),
        }
    }

    /// Notes the control that the samples so far have led to.
    pub(crate) fn note(&mut self, control: Arc<PolynomialControl>) {
        self.latest = Some(control);
    }

    /// Fits a control to the samples so far, starting from the latest one.
    pub(crate) fn fit(&self, stop: &(dyn Fn() -> bool + Sync)) -> Result<PolynomialControl, Error> {
        let Some(samples) = &self.samples else { return Ok(PolynomialControl::default()) };
        let (design, weights) = self.design();
        let of_quantity = |(quantity, &weight_controls): (usize, &bool)| {
            if stop() {
                return Err(Error::Interrupted);
            }
            let rows = || weights.iter().enumerate().map(|(row, weight)| (weight, samples.difference(quantity, row)));
            let weighted_mean = || rows().map(|(w, value)| w * value).sum::<f64>() / weights.iter().sum::<f64>();
            let weight_factor = weight_controls.then(weighted_mean).filter(|mean| mean.is_finite()).unwrap_or(0.0);
            let targets: Vec<f64> = rows().map(|(weight, value)| weight * (value - weight_factor)).collect();
            let earlier = self.latest.as_ref().and_then(|control| control.polynomials.get(quantity));
            Ok(Polynomial { weight_factor, ..fit::fit(&design, &targets, earlier) })
        };
        let polynomials = self.weight_controls.iter().enumerate().map(of_quantity).collect::<Result<_, _>>()?;
        Ok(PolynomialControl { width: width(self.dimension), polynomials })
    }

    /// The pilot's points `u`, and the weights that the series itself would give to `z = width · u`.
    fn design(&self) -> (Design, Vec<f64>) {
        let inputs = self.inputs();
        let width = width(self.dimension);
        let mut tiles = vec![Tile::default(); self.size() / TILE * inputs];
        let mut weights = vec![0.0; self.size()];
        let tasks = tiles.par_chunks_mut(TASK_TILES * inputs).zip(weights.par_chunks_mut(TASK_TILES * TILE));
        tasks.enumerate().for_each(|(task, (tiles, weights))| {
            let mut rows = vec![0.0; TILE * self.dimension];
            for (index, (tiles, weights)) in tiles.chunks_mut(inputs).zip(weights.chunks_mut(TILE)).enumerate() {
                self.pilot.points.fill(((task * TASK_TILES + index) * TILE) as u64, self.dimension, &mut rows);
                transpose(&rows, self.dimension, 1.0, tiles);
                rows.chunks_mut(self.dimension).for_each(|row| row[..inputs].iter_mut().for_each(|u| *u *= width));
                self.importance.apply(&mut rows, weights);
            }
        });
        (Design { tiles, inputs }, weights)
    }

    fn inputs(&self) -> usize {
        self.dimension.min(MOST_INPUTS)
    }
}

/// The factor by which the pilot of a model with this many inputs is widened.
fn width(dimension: usize) -> f64 {
    (1.0 + WIDENING / (dimension.min(MOST_INPUTS) as f64).sqrt()).min(MOST_WIDTH)
}
