//! What a term of the multilevel sum will cost, from a few samples of it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use artifact::Store;
use sampler::sums::variance;
use sampler::{Block, Error, Importance, Model, PointKind, Points, Projection, Sampler, Series, Term, streams};

/// The rate λ in `variance ∝ N^−λ` that the rules assume for Sobol' points. For random points it is 1.
pub const QMC_RATE: f64 = 1.6;

/// The pilot's independent scramblings, whose scatter gives the variance.
const REPLICATES: usize = 16;
/// A level gets about this much work, but from `FEWEST_POINTS` to `MOST_POINTS` points per replicate.
const WORK: f64 = 1e6;
const FEWEST_POINTS: u64 = 4;
const MOST_POINTS: u64 = 32;
/// Below this variance, values of size 1 differ by rounding alone, which must decide nothing.
const ROUNDING_VARIANCE: f64 = 1e-24;

/// `V^(1/(λ+1)) C^(λ/(λ+1))` for a term with the variance `V / N^λ` and the cost `C` per sample.
///
/// With the best sample sizes, the work for a tolerance grows with the sum of these factors over the terms. So level 0
/// is worth keeping if its factor and that of `Q₁ − Q₀` add up to less than that of `Q₁`.
pub fn work_factor(variance: f64, cost: f64, rate: f64) -> f64 {
    (variance * cost.powf(rate)).powf(1.0 / (rate + 1.0))
}

/// Samples of the coarse levels, all at the same points.
pub(crate) struct Pilot<'a> {
    model: &'a dyn Model,
    importance: &'a Importance,
    kind: PointKind,
    /// The samples so far, by level. The coarse columns, if any, are the control's.
    blocks: RefCell<BTreeMap<usize, Block>>,
}

/// A choice of the first term: a level, with or without a control variate.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub(crate) level: usize,
    pub(crate) control: Option<&'a Projection>,
}

impl Candidate<'_> {
    fn term(self) -> Term {
        self.control.map_or(Term::single(self.level), |projection| Term::controlled(self.level, projection.clone()))
    }
}

impl<'a> Pilot<'a> {
    pub(crate) fn new(model: &'a dyn Model, importance: &'a Importance, kind: PointKind) -> Self {
        Self { model, importance, kind, blocks: RefCell::default() }
    }

    /// Per quantity, the work with `proposed` as the first term over that with `current`, for the terms in which they
    /// differ. The proposed level is the current one or the next. A quantity that does not vary is left out.
    pub(crate) fn work_ratios(&self, current: Candidate, proposed: Candidate) -> Result<Vec<f64>, Error> {
        let points = self.points(proposed.level)?;
        let coarse = self.block(current)?;
        let fine = self.block(proposed)?;
        let coarse_cost = current.term().cost(self.model)?;
        let fine_cost = proposed.term().cost(self.model)?;
        let difference_cost = Term::difference(proposed.level).cost(self.model)?;

        let mut ratios = Vec::new();
        for quantity in 0..self.model.quantities() {
            let rows = 0..points * REPLICATES;
            // In this unit no square overflows.
            let unit = fine.fine[quantity][rows.clone()].iter().fold(0.0, |most, value| value.abs().max(most));
            let factor = |cost: f64, value: &dyn Fn(usize) -> f64| {
                let values: Vec<f64> = rows.clone().map(|row| value(row) / unit).collect();
                self.factor(&values, &fine.weights, self.importance.weight_controls(quantity), cost)
            };
            let first_term = |block: &Block, candidate: Candidate, row| match candidate.control {
                Some(_) => block.difference(quantity, row),
                None => block.fine[quantity][row],
            };
            let current_factor = factor(coarse_cost, &|row| first_term(&coarse, current, row))
                + factor(difference_cost, &|row| fine.fine[quantity][row] - coarse.fine[quantity][row]);
            if current_factor > 0.0 {
                ratios.push(factor(fine_cost, &|row| first_term(&fine, proposed, row)) / current_factor);
            }
        }
        Ok(ratios)
    }

    /// The work factor of a term with these samples, which cycle through the replicates.
    fn factor(&self, values: &[f64], weights: &[f64], weight_controls: bool, cost: f64) -> f64 {
        let weighted = |centre: f64| values.iter().zip(weights).map(move |(value, weight)| (value - centre) * weight);
        let centre = if weight_controls {
            weighted(0.0).sum::<f64>() / weights[..values.len()].iter().sum::<f64>()
        } else {
            0.0
        };
        let samples: Vec<f64> = weighted(centre).collect();
        if variance(&samples) < ROUNDING_VARIANCE {
            return 0.0;
        }
        if self.kind == PointKind::Random {
            return work_factor(variance(&samples), cost, 1.0);
        }
        let points = (samples.len() / REPLICATES) as f64;
        let mean = |replicate| samples[replicate..].iter().step_by(REPLICATES).sum::<f64>() / points;
        let means: Vec<f64> = (0..REPLICATES).map(mean).collect();
        work_factor(variance(&means) * points.powf(QMC_RATE), cost, QMC_RATE)
    }

    /// The points per replicate on a level, which are no more than on any coarser one.
    fn points(&self, level: usize) -> Result<usize, Error> {
        let mut highest_cost: f64 = 1.0;
        for level in 0..=level {
            highest_cost = highest_cost.max(Term::single(level).cost(self.model)?);
        }
        let affordable = (WORK / (highest_cost * REPLICATES as f64)) as u64;
        Ok(1 << affordable.clamp(FEWEST_POINTS, MOST_POINTS).ilog2())
    }

    /// The candidate's samples. Those of a level with its control also serve for the level alone.
    fn block(&self, candidate: Candidate) -> Result<Block, Error> {
        let mut blocks = self.blocks.borrow_mut();
        if let Some(block) =
            blocks.get(&candidate.level).filter(|block| candidate.control.is_none() || !block.coarse.is_empty())
        {
            return Ok(block.clone());
        }
        let points = Points::new(self.kind, streams::FIXED_SEED, streams::CONTROL_PILOT, REPLICATES);
        let request =
            (Series::new(candidate.term(), points, self.importance.clone()), self.points(candidate.level)? as u64);
        let block = Sampler::new(self.model, &Store::disabled()).samples(&[request])?.remove(0);
        blocks.insert(candidate.level, block.clone());
        Ok(block)
    }
}
