//! What the distributions took, beside the samples for the means.

use serde::{Deserialize, Serialize};

use crate::level_info::LevelInfo;

/// The samples that all distributions share.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DistributionEffort {
    /// The levels that were sampled, coarsest first. Those that were only tried as the start are among them.
    pub levels: Vec<LevelEffort>,
    /// The work of all their samples, in the units of `Level::cost`.
    pub work: f64,
}

/// One level's samples for the distributions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LevelEffort {
    /// The model's index of the level.
    pub level: usize,
    /// The level's number of unknowns, or zero if the model has no such number.
    pub unknowns: usize,
    /// The highest degree of the level's elements, or zero if the model has no such number.
    pub degree: usize,
    /// The number of samples in all replicates together.
    pub samples: u64,
    /// The work of these samples, their coarse solves included.
    pub work: f64,
}

impl DistributionEffort {
    /// Counts samples of this `cost` on a level that is no coarser than the last.
    pub(crate) fn add(&mut self, level: &LevelInfo, samples: u64, cost: f64) {
        let LevelInfo { index, unknowns, degree, .. } = *level;
        let work = samples as f64 * cost;
        self.work += work;
        match self.levels.last_mut().filter(|last| last.level == index) {
            Some(last) => {
                last.samples += samples;
                last.work += work;
            }
            None => self.levels.push(LevelEffort { level: index, unknowns, degree, samples, work }),
        }
    }
}
