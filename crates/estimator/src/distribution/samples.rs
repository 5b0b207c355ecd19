//! The samples of one term, kept in memory for the quantities whose distribution is wanted.

use std::cell::OnceCell;
use std::sync::Arc;

use sampler::{Block, ErrorEstimate, Series};

use super::REPLICATES;
use super::law::Law;
use super::transport::{Frame, Pairing};
use crate::allocation::norm;
use crate::levels::Facts;

/// Two levels are alike if their difference varies by at most this share of what their values do.
const LIKENESS: f64 = 0.2;

pub(super) struct Layer {
    pub(super) series: Arc<Series>,
    pub(super) facts: Facts,
    /// Of one sample.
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
    /// Of the fine values. The frame must always be the same.
    pub(super) fn law(&self, frame: Frame) -> &Law {
        self.law.get_or_init(|| Law(frame.sorted(&self.fine)))
    }

    /// The frame must always be the same.
    pub(super) fn pairing(&self, frame: Frame) -> &Pairing {
        self.pairing.get_or_init(|| Pairing::new(&frame.sorted(&self.coarse), &frame.sorted(&self.fine)))
    }
}

impl Layer {
    pub(super) fn new(series: Arc<Series>, facts: Facts, cost: f64, wanted: &[usize]) -> Self {
        let estimate = |quantity: usize| facts.estimates.as_ref().map(|all| all[quantity]);
        let column = |&quantity: &usize| Column { quantity, estimate: estimate(quantity), ..Column::default() };
        Self { columns: wanted.iter().map(column).collect(), series, facts, cost }
    }

    /// Per replicate.
    pub(super) fn points(&self) -> u64 {
        (self.columns[0].fine.len() / REPLICATES) as u64
    }

    pub(super) fn append(&mut self, block: &Block) {
        for Column { quantity, fine, coarse, law, pairing, .. } in &mut self.columns {
            fine.extend(&block.fine[*quantity]);
            coarse.extend(block.coarse.get(*quantity).into_iter().flatten());
            (*law, *pairing) = Default::default();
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
            scatter(&changes) <= LIKENESS * scatter(fine) + 1e-11 * norm(fine.iter().copied())
        })
    }
}
