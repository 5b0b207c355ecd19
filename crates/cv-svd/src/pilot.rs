//! What a term of the multilevel sum will cost, from a few samples of it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use artifact::Store;
use sampler::{Block, Error, Importance, Model, PointKind, Points, Projection, Sampler, Series, Term};

/// The rate λ in `variance ∝ N^−λ` that the rules assume for Sobol' points. For random points it is 1.
pub const QMC_RATE: f64 = 1.6;

const REPLICATES: usize = 16;
/// The least and the most points per replicate.
const POINTS: [u64; 2] = [4, 32];
/// Between those limits, a level gets about this much work.
const WORK: f64 = 1e6;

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
    /// By level. The coarse columns, if any, are the control's.
    blocks: RefCell<BTreeMap<usize, Block>>,
}

/// A level, with or without its control.
pub(crate) type Candidate<'a> = (usize, Option<&'a Projection>);

impl<'a> Pilot<'a> {
    pub(crate) fn new(model: &'a dyn Model, importance: &'a Importance, kind: PointKind) -> Self {
        Self { model, importance, kind, blocks: RefCell::default() }
    }

    /// Per quantity, the work with `challenger` as the first level over that with `holder`, for the terms in which
    /// they differ. The challenger's level is the holder's or the next. A quantity that does not vary is left out.
    pub(crate) fn work_ratios(&self, holder: Candidate, challenger: Candidate) -> Result<Vec<f64>, Error> {
        let points = self.points(challenger.0)?;
        let (coarse, fine) = (self.block(holder)?, self.block(challenger)?);
        let costs = [term(holder), term(challenger), Term::difference(challenger.0)].map(|term| term.cost(self.model));
        let [coarse_cost, fine_cost, difference_cost] = costs;
        let (coarse_cost, fine_cost, difference_cost) = (coarse_cost?, fine_cost?, difference_cost?);

        let mut ratios = Vec::new();
        for quantity in 0..self.model.quantities() {
            let rows = 0..points * REPLICATES;
            // In this unit no square overflows.
            let unit = fine.fine[quantity][rows.clone()].iter().fold(0.0, |most, value| value.abs().max(most));
            let factor = |cost: f64, value: &dyn Fn(usize) -> f64| {
                let values: Vec<f64> = rows.clone().map(|row| value(row) / unit).collect();
                self.factor(&values, &fine.weights, self.importance.weight_controls(quantity), cost)
            };
            let first_term = |block: &Block, candidate: Candidate, row| match candidate.1 {
                Some(_) => block.difference(quantity, row),
                None => block.fine[quantity][row],
            };
            let held = factor(coarse_cost, &|row| first_term(&coarse, holder, row))
                + factor(difference_cost, &|row| fine.fine[quantity][row] - coarse.fine[quantity][row]);
            if held > 0.0 {
                ratios.push(factor(fine_cost, &|row| first_term(&fine, challenger, row)) / held);
            }
        }
        Ok(ratios)
    }

    fn factor(&self, values: &[f64], weights: &[f64], weight_controls: bool, cost: f64) -> f64 {
        let weighted = |centre: f64| values.iter().zip(weights).map(move |(value, weight)| (value - centre) * weight);
        let centre = if weight_controls {
            weighted(0.0).sum::<f64>() / weights[..values.len()].iter().sum::<f64>()
        } else {
            0.0
        };
        let samples: Vec<f64> = weighted(centre).collect();
        // Rounding is no variance, and must decide nothing.
        if variance(&samples) < 1e-24 {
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
        let mut dearest: f64 = 1.0;
        for level in 0..=level {
            dearest = dearest.max(Term::single(level).cost(self.model)?);
        }
        let affordable = (WORK / (dearest * REPLICATES as f64)) as u64;
        Ok(1 << affordable.clamp(POINTS[0], POINTS[1]).ilog2())
    }

    fn block(&self, candidate: Candidate) -> Result<Block, Error> {
        let mut blocks = self.blocks.borrow_mut();
        if let Some(block) = blocks.get(&candidate.0).filter(|block| candidate.1.is_none() || !block.coarse.is_empty())
        {
            return Ok(block.clone());
        }
        let points = Points::new(self.kind, crate::SEED, crate::STREAM, REPLICATES);
        let request = (Series::new(term(candidate), points, self.importance.clone()), self.points(candidate.0)? as u64);
        let block = Sampler::new(self.model, &Store::disabled()).samples(&[request])?.remove(0);
        blocks.insert(candidate.0, block.clone());
        Ok(block)
    }
}

fn term((level, projection): Candidate) -> Term {
    projection.map_or(Term::single(level), |projection| Term::controlled(level, projection.clone()))
}

fn variance(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64
}
