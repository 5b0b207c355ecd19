//! Models given by formulas.

use std::f64::consts::PI;
use std::sync::Arc;

use sampler::{ConstantTerm, ErrorEstimate, Level, Model, ModelError};

type Function = dyn Fn(usize, &[f64], &mut [f64]) + Send + Sync;

/// Level `k` has `16 · 2ᵏ` unknowns if there is a budget of them, and as much work times ten.
#[derive(Clone)]
pub struct Formula {
    pub dimension: usize,
    pub quantities: usize,
    pub function: Arc<Function>,
    /// The last level, if it is exact.
    pub exact_level: Option<usize>,
    pub max_unknowns: Option<usize>,
    pub estimate: Option<fn(usize) -> ErrorEstimate>,
    pub constant_rate: Option<f64>,
    /// The work of level 0.
    pub first_cost: f64,
    index: usize,
}

impl Formula {
    pub fn new(dimension: usize, function: impl Fn(usize, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self::several(dimension, 1, move |level, y, values| values[0] = function(level, y))
    }

    pub fn several(
        dimension: usize,
        quantities: usize,
        function: impl Fn(usize, &[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        let function = Arc::new(function);
        Self {
            dimension,
            quantities,
            function,
            exact_level: None,
            max_unknowns: None,
            estimate: None,
            constant_rate: None,
            first_cost: 160.0,
            index: 0,
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn exact(self) -> Self {
        self.with(|model| model.exact_level = Some(0))
    }
}

impl Model for Formula {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn quantities(&self) -> usize {
        self.quantities
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        let level = Self { index, ..self.clone() };
        let exists =
            self.exact_level.is_none_or(|last| index <= last) && level.unknowns() <= self.max_unknowns.unwrap_or(0);
        Ok(exists.then(|| Arc::new(level) as _))
    }

    fn last_level_is_exact(&self) -> bool {
        self.exact_level.is_some()
    }

    fn max_unknowns(&self) -> Option<usize> {
        self.max_unknowns
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        self.constant_rate.map(|rate| ConstantTerm::new(vec![rate; self.quantities]))
    }
}

impl Level for Formula {
    fn identity(&self) -> String {
        format!("formula {}", self.index)
    }

    fn cost(&self) -> f64 {
        self.first_cost * (self.index as f64).exp2()
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        for (row, values) in outputs.chunks_mut(self.quantities).enumerate() {
            (self.function)(self.index, &inputs[row * self.dimension..][..self.dimension], values);
        }
        Ok(())
    }

    fn unknowns(&self) -> usize {
        self.max_unknowns.map_or(0, |_| 16 << self.index)
    }

    fn error_estimates(&self) -> Result<Option<Vec<ErrorEstimate>>, ModelError> {
        Ok(self.estimate.map(|estimate| vec![estimate(self.index); self.quantities]))
    }
}

pub fn step(level: usize) -> f64 {
    0.5f64.powi(level as i32)
}

/// Keister's integral of `cos|x| exp(−|x|²)` over three dimensions.
pub const KEISTER: f64 = 2.168309102165481;

pub fn keister() -> Formula {
    Formula::new(3, |_, y| PI.powf(1.5) * (y.iter().map(|y| y * y).sum::<f64>() / 2.0).sqrt().cos()).exact()
}

/// The standard deviation of the logarithm of [`lognormal`] at `spread` 1: `√Σ 4⁻ʲ`.
pub fn log_deviation() -> f64 {
    (0..6).map(|axis| step(2 * axis)).sum::<f64>().sqrt()
}

/// `exp(spread Σ 2⁻ʲ y_j)`, with a relative error that halves from level to level and is random itself.
pub fn lognormal(spread: f64) -> Formula {
    Formula::new(6, move |level, y| {
        let sum: f64 = y.iter().enumerate().map(|(axis, y)| step(axis) * y).sum();
        (spread * sum).exp() * (1.0 - 0.1 * step(level) * (0.3 * y[0] + 0.5 * y[2 + level % 4]).exp())
    })
}

pub fn lognormal_mean(spread: f64) -> f64 {
    (0.5 * (spread * log_deviation()).powi(2)).exp()
}
