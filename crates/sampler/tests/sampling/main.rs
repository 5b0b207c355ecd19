//! Points, changes of measure and stored blocks, on models with closed forms.

mod blocks;
mod pilots;
mod points;
mod polynomials;

use std::sync::Arc;

use sampler::{Level, Model, ModelError};

/// Level `k` is `(1 + 2⁻ᵏ) f(y)`.
#[derive(Clone)]
struct Formula {
    dimension: usize,
    quantities: usize,
    function: fn(&[f64], &mut [f64]),
    index: usize,
}

impl Formula {
    fn new(dimension: usize, quantities: usize, function: fn(&[f64], &mut [f64])) -> Self {
        Self { dimension, quantities, function, index: 0 }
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
        Ok(Some(Arc::new(Self { index, ..self.clone() })))
    }
}

impl Level for Formula {
    fn identity(&self) -> String {
        format!("formula {}", self.index)
    }

    fn cost(&self) -> f64 {
        1e3 * 30f64.powi(self.index as i32)
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        for (y, values) in inputs.chunks(self.dimension).zip(outputs.chunks_mut(self.quantities)) {
            (self.function)(y, values);
            values.iter_mut().for_each(|value| *value *= 1.0 + 0.5f64.powi(self.index as i32));
        }
        Ok(())
    }
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (count, sum) = values.into_iter().fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    sum / count
}
