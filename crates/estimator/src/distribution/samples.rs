//! The samples of one term, kept in memory for the quantities whose distribution is wanted.

use std::cell::OnceCell;
use std::sync::Arc;

use sampler::sums::norm;
use sampler::{Block, ErrorEstimate, Series};

use super::law::Law;
use super::sorted::{REPLICATES, ROUNDING, Standardisation};
use super::transport::Pairing;
use crate::effort::DistributionEffort;
use crate::level_info::LevelInfo;

/// Two levels are alike if their difference varies by at most this share of what their values do.
const LIKENESS: f64 = 0.2;

/// The unweighted samples of one term of the multilevel sum.
pub(super) struct TermSamples {
    pub(super) series: Arc<Series>,
    /// The term's fine level.
    pub(super) level: LevelInfo,
    /// The work of one sample.
    pub(super) cost: f64,
    pub(super) columns: Vec<Column>,
}

/// One quantity's values, and what has been worked out from them since they last grew.
#[derive(Default)]
pub(super) struct Column {
    quantity: usize,
    pub(super) estimate: Option<ErrorEstimate>,
    pub(super) fine: Vec<f64>,
    coarse: Vec<f64>,
    law: OnceCell<Law>,
    pairing: OnceCell<Pairing>,
}

impl Column {
    /// The distribution of the fine values. The standardisation must always be the same.
    pub(super) fn law(&self, standardisation: Standardisation) -> &Law {
        self.law.get_or_init(|| Law(standardisation.sorted(&self.fine)))
    }

    /// The coarse and the fine values, paired by rank. The standardisation must always be the same.
    pub(super) fn pairing(&self, standardisation: Standardisation) -> &Pairing {
        self.pairing
            .get_or_init(|| Pairing::new(&standardisation.sorted(&self.coarse), &standardisation.sorted(&self.fine)))
    }
}

impl TermSamples {
    pub(super) fn new(series: Arc<Series>, level: LevelInfo, cost: f64, wanted: &[usize]) -> Self {
        let column = |&quantity: &usize| Column { quantity, estimate: level.estimate(quantity), ..Column::default() };
        Self { columns: wanted.iter().map(column).collect(), series, level, cost }
    }

    /// The number of points per replicate.
    pub(super) fn points(&self) -> u64 {
        (self.columns[0].fine.len() / REPLICATES) as u64
    }

    /// Counts the samples so far.
    pub(super) fn add_to(&self, effort: &mut DistributionEffort) {
        effort.add(&self.level, self.columns[0].fine.len() as u64, self.cost);
    }

    pub(super) fn append(&mut self, block: &Block) {
        for Column { quantity, fine, coarse, law, pairing, .. } in &mut self.columns {
            fine.extend(&block.fine[*quantity]);
            coarse.extend(block.coarse.get(*quantity).into_iter().flatten());
            law.take();
            pairing.take();
        }
    }

    /// Forgets a doubling that was cut short.
    pub(super) fn drop_unfinished(&mut self) {
        let whole = REPLICATES << self.points().ilog2();
        for column in &mut self.columns {
            column.fine.truncate(whole);
            column.coarse.truncate(whole);
        }
    }

    /// Whether the coarse level's values are a good guide to the fine level's.
    pub(super) fn is_alike(&self) -> bool {
        let scatter = |values: &[f64]| {
            let mean = values.iter().map(|value| value / values.len() as f64).sum::<f64>();
            norm(values.iter().map(|value| value - mean))
        };
        self.columns.iter().all(|Column { fine, coarse, .. }| {
            let changes: Vec<f64> = fine.iter().zip(coarse).map(|(fine, coarse)| fine - coarse).collect();
            scatter(&changes) <= LIKENESS * scatter(fine) + ROUNDING * norm(fine.iter().copied())
        })
    }
}
