//! A model that is no PDE: the price of a European call, by Euler steps of `dS = r S dt + σ S dW`.
//!
//! Run it with `cargo run --release --example european_call`. The Black–Scholes formula gives 10.450584.

use std::sync::Arc;

use mlqmc::{Error, Estimate, Level, Model, ModelError, Request, Settings, Store, Tolerance};

const SPOT: f64 = 100.0;
const STRIKE: f64 = 100.0;
const RATE: f64 = 0.05;
const VOLATILITY: f64 = 0.2;
const MATURITY: f64 = 1.0;
/// The finest level's number of steps, and so the number of Gaussian inputs.
const MOST_STEPS: usize = 256;

struct Call;

impl Model for Call {
    fn dimension(&self) -> usize {
        MOST_STEPS
    }

    fn quantities(&self) -> usize {
        1
    }

    fn level(&self, index: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        let exists = index <= MOST_STEPS.ilog2() as usize;
        Ok(exists.then(|| Arc::new(Euler { steps: 1 << index }) as _))
    }
}

struct Euler {
    steps: usize,
}

impl Level for Euler {
    /// Cached samples are found by this name, so it holds every parameter.
    fn identity(&self) -> String {
        format!("call {SPOT} {STRIKE} {RATE} {VOLATILITY} {MATURITY}, {} Euler steps", self.steps)
    }

    fn cost(&self) -> f64 {
        5.0 * self.steps as f64
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        let step = MATURITY / self.steps as f64;
        let mut path = vec![0.0; self.steps + 1];
        for (y, payoff) in inputs.chunks(MOST_STEPS).zip(outputs) {
            brownian_bridge(y, &mut path);
            let growth: f64 = path.windows(2).map(|w| 1.0 + RATE * step + VOLATILITY * (w[1] - w[0])).product();
            *payoff = (-RATE * MATURITY).exp() * (SPOT * growth - STRIKE).max(0.0);
        }
        Ok(())
    }
}

/// Fills in `W` from its end point by halving. All levels then follow the same path, which keeps their differences
/// small, and the first inputs matter most, which suits Sobol' points.
fn brownian_bridge(y: &[f64], path: &mut [f64]) {
    let steps = path.len() - 1;
    path[steps] = MATURITY.sqrt() * y[0];
    for intervals in (0..steps.ilog2()).map(|depth| 1 << depth) {
        let width = steps / intervals;
        let deviation = 0.5 * (MATURITY / intervals as f64).sqrt();
        for interval in 0..intervals {
            let left = interval * width;
            let right = (interval + 1) * width;
            path[left + width / 2] = 0.5 * (path[left] + path[right]) + deviation * y[intervals + interval];
        }
    }
}

/// The price, with a root mean squared error of at most `tolerance`.
pub fn price(tolerance: f64) -> Result<Estimate, Error> {
    let settings = Settings::new(vec![Request::new("price", Tolerance::absolute(tolerance))]);
    mlqmc::estimate(&Call, &settings, &Store::disabled())
}

fn main() -> Result<(), Error> {
    let estimate = price(5e-3)?;
    let price = &estimate.quantities[0];
    println!("price = {:.4} ± {:.4} from {} levels", price.mean, price.rmse, estimate.levels.len());
    if let Some(shortfall) = price.shortfall {
        println!("not converged: {}", shortfall.cause);
    }
    Ok(())
}
