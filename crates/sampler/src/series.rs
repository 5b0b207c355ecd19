//! What to sample, as plain data that can be sent to another process.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::control::Projection;
use crate::error::Error;
use crate::evaluation::{LANES, level_of};
use crate::importance::Importance;
use crate::model::{Level, Model};
use crate::points::Points;
use crate::polynomial::control::{Evaluator, PolynomialControl};

/// A block holds at most this much work, about a second, unless eight samples take longer.
const BLOCK_WORK: f64 = 1e9;
/// A block holds at most this many values per column and quantity, which bounds the memory in flight.
const BLOCK_VALUES: usize = 1 << 17;
/// The work of drawing and weighting a point is this, plus `WORK_PER_INPUT` for each of its coordinates.
const WORK_PER_POINT: f64 = 20.0;
const WORK_PER_INPUT: f64 = 2.5;

/// The work of drawing and weighting one point.
pub(crate) fn point_cost(dimension: usize) -> f64 {
    WORK_PER_POINT + WORK_PER_INPUT * dimension as f64
}

/// One term of a multilevel sum: `Q_level(y)` less a baseline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Term {
    /// The fine level.
    pub level: usize,
    /// What is subtracted from the fine level.
    pub baseline: Baseline,
}

/// The coarse part of a [`Term`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Baseline {
    /// Zero.
    Nothing,
    /// Another level at the same `y`.
    Level(usize),
    /// The same level at `P y`.
    Control(Projection),
}

impl Term {
    /// `Q_level`.
    pub fn single(level: usize) -> Self {
        Self { level, baseline: Baseline::Nothing }
    }

    /// `Q_level − Q_(level − 1)`, or `Q_0`.
    pub fn difference(level: usize) -> Self {
        Self { level, baseline: level.checked_sub(1).map_or(Baseline::Nothing, Baseline::Level) }
    }

    /// `Q_level(y) − Q_level(P y)`.
    pub fn controlled(level: usize, projection: Projection) -> Self {
        Self { level, baseline: Baseline::Control(projection) }
    }

    /// The work of one sample, its point included, in the units of [`Level::cost`].
    pub fn cost(&self, model: &dyn Model) -> Result<f64, Error> {
        let point = point_cost(model.dimension());
        let coarse = self.coarse(model)?.map_or(0.0, |level| level.cost());
        Ok(point + level_of(model, self.level)?.cost() + coarse)
    }

    /// The projection of the control variate, if that is the baseline.
    pub(crate) fn projection(&self) -> Option<&Projection> {
        if let Baseline::Control(projection) = &self.baseline { Some(projection) } else { None }
    }

    /// The index of the level that the baseline evaluates.
    pub(crate) fn coarse_index(&self) -> Option<usize> {
        match self.baseline {
            Baseline::Nothing => None,
            Baseline::Level(index) => Some(index),
            Baseline::Control(_) => Some(self.level),
        }
    }

    pub(crate) fn coarse(&self, model: &dyn Model) -> Result<Option<Arc<dyn Level>>, Error> {
        self.coarse_index().map(|index| level_of(model, index)).transpose()
    }
}

/// A polynomial control, with the name that the store knows it by.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fitted {
    pub(crate) identity: String,
    pub(crate) control: Arc<PolynomialControl>,
}

impl Fitted {
    /// The polynomials.
    pub fn control(&self) -> &PolynomialControl {
        &self.control
    }
}

/// The endless sequence of a term's samples.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Series {
    /// What is evaluated.
    pub term: Term,
    /// The standard Gaussian points, before the change of measure.
    pub points: Points,
    /// The change of measure.
    pub importance: Importance,
    /// A control whose values come with the blocks. It changes neither the samples nor how they are cut.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fitted: Option<Fitted>,
}

impl Series {
    /// A series, shared between its jobs.
    pub fn new(term: Term, points: Points, importance: Importance) -> Arc<Self> {
        Arc::new(Self { term, points, importance, fitted: None })
    }

    /// The same samples with this polynomial control, or with none.
    pub fn with_fitted(&self, fitted: Option<Fitted>) -> Arc<Self> {
        Arc::new(Self { term: self.term.clone(), points: self.points, importance: self.importance.clone(), fitted })
    }

    /// The polynomial control, if there is one.
    pub fn polynomials(&self) -> Option<&PolynomialControl> {
        self.fitted.as_ref().map(Fitted::control)
    }

    /// The work of one sample, its point and its polynomial control included.
    pub fn cost(&self, model: &dyn Model) -> Result<f64, Error> {
        Ok(self.term.cost(model)? + self.polynomials().map_or(0.0, PolynomialControl::cost))
    }

    /// Writes the rows of `y` and the weights of the samples from number `first` on, and a row of any control for each.
    pub(crate) fn draw(
        &self,
        first: u64,
        inputs: &mut [f64],
        weights: &mut [f64],
        mut control: Option<(&Evaluator, &mut [f64])>,
    ) {
        let dimension = inputs.len() / weights.len().max(1);
        self.importance.fill(&self.points, first, dimension, inputs);
        if let Some((evaluator, values)) = &mut control {
            evaluator.polynomials(inputs, dimension, values);
        }
        self.importance.apply(inputs, weights);
        if let Some((evaluator, values)) = control {
            evaluator.add_weights(weights, values);
        }
    }

    /// Refuses a series that was made for a model of another shape.
    pub(crate) fn check(&self, model: &dyn Model) -> Result<(), Error> {
        let dimension = model.dimension();
        let directions = self.term.projection().map_or(&[][..], Projection::directions);
        let suits = |control: &PolynomialControl| {
            control.quantities() == model.quantities() && control.inputs().max(1) <= dimension
        };
        let fits = self.importance.parameters().iter().all(|values| [0, dimension].contains(&values.len()))
            && self
                .importance
                .mixture()
                .is_none_or(|mixture| mixture.0.iter().all(|each| each.shift.len() == dimension))
            && directions.iter().all(|direction| direction.len() == dimension)
            && self.polynomials().is_none_or(suits);
        let refusal = || Error::Setting(format!("the control or the importance is not for {dimension} inputs"));
        fits.then_some(()).ok_or_else(refusal)
    }

    /// Cuts the points `indices` of all replicates into blocks, by the term's cost alone.
    pub fn jobs(self: &Arc<Self>, model: &dyn Model, indices: Range<u64>) -> Result<Vec<Job>, Error> {
        let most = (BLOCK_WORK / self.term.cost(model)?) as usize;
        let size = 1u64 << most.min(BLOCK_VALUES / model.quantities().max(1)).max(LANES).ilog2();
        let replicates = self.points.replicates as u64;
        let end = indices.end * replicates;
        let job = |start: u64| Job { series: Arc::clone(self), samples: start..end.min(start + size) };
        Ok((indices.start * replicates..end).step_by(size as usize).map(job).collect())
    }
}

/// The recipe of one [`Block`](crate::Block).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Job {
    /// The series that the block is part of.
    pub series: Arc<Series>,
    /// The samples' numbers, as [`Points`] counts them.
    pub samples: Range<u64>,
}

impl Job {
    /// The number of samples.
    pub fn size(&self) -> usize {
        (self.samples.end - self.samples.start) as usize
    }
}
