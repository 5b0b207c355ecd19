//! Pilots choose the change of measure on a coarse level, from points that no estimate uses.

mod scale;
mod shift;
mod trial;
mod widening;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use crate::executor::{batch_size, evaluate};
use crate::series::level_of;
use crate::{Error, Importance, ImportanceKind, Level, Model, PointKind, Points, Tolerance};

/// A level with fewer unknowns says too little about the finer ones.
const FEWEST_UNKNOWNS: usize = 16;
const FINEST_LEVEL: usize = 3;
const STREAM: u64 = 1 << 32;

/// The level that a pilot looks at, and how much each quantity matters.
pub(crate) struct Pilot<'a> {
    pub(crate) level: Arc<dyn Level>,
    /// Only their ratios are those asked for.
    pub(crate) tolerances: Vec<Tolerance>,
    index: usize,
    dimension: usize,
    solves: &'a AtomicU64,
}

impl<'a> Pilot<'a> {
    pub(crate) fn new(model: &dyn Model, tolerances: &[Tolerance], solves: &'a AtomicU64) -> Result<Self, Error> {
        let (given, needed) = (tolerances.len(), model.quantities());
        if given != needed || needed == 0 {
            return Err(Error::Setting(format!("{given} tolerances are given for {needed} quantities")));
        }
        let (mut index, mut level) = (0, level_of(model, 0)?);
        while index < FINEST_LEVEL && level.unknowns() < FEWEST_UNKNOWNS {
            match model.level(index + 1)? {
                Some(next) if next.unknowns() > level.unknowns() => (index, level) = (index + 1, next),
                _ => break,
            }
        }
        Ok(Self { level, tolerances: ratios(tolerances), index, dimension: model.dimension(), solves })
    }

    pub(crate) fn choose(&self, kind: ImportanceKind) -> Result<Importance, Error> {
        match kind {
            ImportanceKind::Shift => shift::choose(self),
            ImportanceKind::Scale => scale::choose(self),
            ImportanceKind::None => Ok(Importance::None),
        }
    }

    fn quantities(&self) -> usize {
        self.tolerances.len()
    }

    /// Standard Gaussian rows: the power of two between `fewest` and `most` that `work` pays for.
    fn points(&self, work: f64, fewest: usize, most: usize) -> Vec<f64> {
        let count = 1 << ((work / self.level.cost()) as usize).min(most).max(fewest).ilog2();
        let mut rows = vec![0.0; count * self.dimension];
        Points::new(PointKind::Sobol, 0, STREAM, 1).fill(0, self.dimension, &mut rows);
        rows
    }

    /// One row of quantities per row of `inputs`.
    fn evaluate(&self, inputs: &[f64]) -> Result<Vec<f64>, Error> {
        let (rows, batch) = (inputs.len() / self.dimension, batch_size(self.level.cost(), self.dimension));
        let mut outputs = vec![0.0; rows * self.quantities()];
        let batches = inputs.par_chunks(batch * self.dimension).zip(outputs.par_chunks_mut(batch * self.quantities()));
        batches.try_for_each(|(y, values)| evaluate(&*self.level, self.index, self.quantities(), y, values))?;
        self.solves.fetch_add(rows as u64, Relaxed);
        Ok(outputs)
    }

    /// The quantities and the weights for rows of `z` under a change of measure.
    fn sample(&self, importance: &Importance, points: &[f64]) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let (mut inputs, mut weights) = (points.to_vec(), vec![0.0; points.len() / self.dimension]);
        importance.apply(&mut inputs, &mut weights);
        Ok((self.evaluate(&inputs)?, weights))
    }

    /// Each quantity's tolerance, up to a common factor. A relative one is taken at the mean of `|Q|`, which unlike
    /// the mean of `Q` a few samples can tell.
    fn units(&self, values: &[f64]) -> Vec<f64> {
        let rows = (values.len() / self.quantities()) as f64;
        let unit = |(quantity, tolerance): (usize, &Tolerance)| {
            let size = values[quantity..].iter().step_by(self.quantities()).map(|value| value.abs() / rows).sum();
            Some(tolerance.at(size)).filter(|&unit| unit > 0.0).unwrap_or(1.0)
        };
        self.tolerances.iter().enumerate().map(unit).collect()
    }
}

/// The tolerances over the first one, rounded so that tightening them all alike changes no bit.
fn ratios(tolerances: &[Tolerance]) -> Vec<Tolerance> {
    if tolerances.len() == 1 {
        return vec![Tolerance::relative(1.0)];
    }
    let first = tolerances[0].relative.filter(|&share| share > 0.0).or(tolerances[0].absolute).unwrap_or(1.0);
    let ratio = |bound: f64| (((bound / first).log2() * 64.0).round() / 64.0).exp2();
    tolerances.iter().map(|given| Tolerance::new(given.absolute.map(ratio), given.relative.map(ratio))).collect()
}
