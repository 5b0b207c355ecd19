//! Levels of a single input, solved at a few nodes and interpolated in between, so that samples cost nothing.

use std::sync::Arc;

use sampler::{ConstantTerm, Level, Model, ModelError, SampleErrors};
use serde::{Deserialize, Serialize};

/// The nodes reach 6.2 standard deviations to each side, about as far as any point does.
pub(super) const NODES: usize = 32;
/// The distance between nodes.
const STEP: f64 = 0.4;
/// The number of nodes that one interpolating polynomial goes through.
const STENCIL: usize = 6;
/// The work of one interpolation.
const COST: f64 = 10.0;

artifact::record!(Nodes, "study-nodes", 1);

/// One level's first quantity, error and density norm at the nodes.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Nodes {
    pub(super) identity: String,
    pub(super) unknowns: usize,
    pub(super) exponent: f64,
    pub(super) values: Vec<f64>,
    pub(super) errors: Vec<f64>,
    pub(super) density_norms: Vec<f64>,
}

/// The input at a node.
pub(super) fn node(index: usize) -> f64 {
    (index as f64 - (NODES - 1) as f64 / 2.0) * STEP
}

/// Lagrange's polynomial through the nodes nearest to `y`.
fn interpolate(values: &[f64], y: f64) -> f64 {
    let position = (y - node(0)) / STEP;
    let first = (position as usize).saturating_sub(STENCIL / 2 - 1).min(NODES - STENCIL);
    let stencil = || first..first + STENCIL;
    let basis = |i: usize| -> f64 {
        stencil().filter(|&j| j != i).map(|j| (position - j as f64) / (i as f64 - j as f64)).product()
    };
    stencil().map(|i| values[i] * basis(i)).sum()
}

/// A model of one input whose levels are [`Nodes`].
pub(super) struct Interpolated {
    pub(super) levels: Vec<Arc<dyn Level>>,
    pub(super) constant_rate: f64,
}

impl Model for Interpolated {
    fn dimension(&self) -> usize {
        1
    }

    fn quantities(&self) -> usize {
        1
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        Ok(self.levels.get(index).cloned())
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        Some(ConstantTerm::new(vec![self.constant_rate]))
    }
}

impl Level for Nodes {
    fn identity(&self) -> String {
        format!("interpolated {}", self.identity)
    }

    fn cost(&self) -> f64 {
        COST
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        outputs.iter_mut().zip(inputs).for_each(|(value, &y)| *value = interpolate(&self.values, y));
        Ok(())
    }

    fn unknowns(&self) -> usize {
        self.unknowns
    }

    fn evaluate_with_errors(&self, inputs: &[f64], _: usize) -> Result<Option<SampleErrors>, ModelError> {
        let column = |values: &[f64], least: f64| inputs.iter().map(|&y| interpolate(values, y).max(least)).collect();
        let mut batch = SampleErrors::new(self.exponent);
        batch.values = column(&self.values, f64::NEG_INFINITY);
        batch.errors = column(&self.errors, 0.0);
        batch.density_norms = column(&self.density_norms, 0.0);
        Ok(Some(batch))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_is_interpolated_to_five_digits() {
        let values: Vec<f64> = (0..NODES).map(|index| (0.7 * node(index)).exp()).collect();
        for y in (-62..=62).map(|step| f64::from(step) / 10.0) {
            assert!((interpolate(&values, y) / (0.7 * y).exp() - 1.0).abs() < 2e-5, "{y}");
        }
    }
}
