//! Selection on a model whose errors are known in closed form.

use std::sync::Arc;

use artifact::Store;

use super::{Criterion, Selected};
use crate::{ConstantTerm, Importance, Level, Model, ModelError, PointKind, Points, SampleErrors};

/// Mesh 3 is worse than mesh 2, so that the running minimum matters.
const ERRORS: [f64; 9] = [0.4, 0.2, 0.1, 0.12, 0.025, 0.0125, 6e-3, 3e-3, 1.5e-3];

/// Two quantities, both `exp(y/2) (1 − ERRORS[k])`, with the error density `exp(y/2)` and `θ = 1/2`.
#[derive(Clone, Default)]
struct Exponential {
    mesh: usize,
    rates: Option<[f64; 2]>,
    without_errors: bool,
}

impl Model for Exponential {
    fn dimension(&self) -> usize {
        1
    }

    fn quantities(&self) -> usize {
        2
    }

    fn level(&self, mesh: usize) -> Result<Option<Arc<dyn Level>>, ModelError> {
        Ok((mesh < ERRORS.len()).then(|| Arc::new(Self { mesh, ..*self }) as _))
    }

    fn constant_term(&self) -> Option<ConstantTerm> {
        self.rates.map(|rates| ConstantTerm::new(rates.to_vec()))
    }
}

impl Level for Exponential {
    fn identity(&self) -> String {
        self.mesh.to_string()
    }

    fn cost(&self) -> f64 {
        f64::from(1 << self.mesh)
    }

    fn evaluate(&self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), ModelError> {
        inputs.iter().zip(outputs.chunks_mut(2)).for_each(|(y, row)| row.fill(value(self.mesh, *y)));
        Ok(())
    }

    fn evaluate_with_errors(&self, inputs: &[f64], _: usize) -> Result<Option<SampleErrors>, ModelError> {
        let values = inputs.iter().flat_map(|&y| [value(self.mesh, y); 2]).collect();
        let errors = inputs.iter().map(|y| ERRORS[self.mesh] * (y / 2.0).exp()).collect();
        let density_norms = inputs.iter().map(|y| (y / 4.0).exp()).collect();
        Ok((!self.without_errors).then_some(SampleErrors { values, errors, density_norms, exponent: 0.5 }))
    }
}

fn value(mesh: usize, y: f64) -> f64 {
    (y / 2.0).exp() * (1.0 - ERRORS[mesh])
}

fn criterion(rates: Option<[f64; 2]>, importance: &Importance) -> Criterion {
    Criterion::new(&Exponential { rates, ..Default::default() }, importance, &Store::disabled()).unwrap()
}

/// `E[f(y)]` by the midpoint rule, which does not mind jumps.
fn gaussian_mean(f: impl Fn(f64) -> f64) -> f64 {
    let steps = 200_000;
    let width = 1e-4;
    let nodes = (0..steps).map(|step| (f64::from(step - steps / 2) + 0.5) * width);
    nodes.map(|y| f(y) * (-y * y / 2.0).exp()).sum::<f64>() * width / std::f64::consts::TAU.sqrt()
}

#[test]
fn the_normaliser_is_the_lognormal_mean_with_and_without_a_shift_and_a_constant_term() {
    let log = |rates, importance| criterion(rates, &importance).normaliser().ln();
    assert!((log(None, Importance::None) - 1.0 / 32.0).abs() < 2e-3);
    assert!((log(Some([-2.0, 0.0]), Importance::None) - 1.0 / 32.0 - 0.5).abs() < 2e-3);
    // With y = z + 1/2 and w = exp(−z/2 − 1/8), n √w is exp(1/16) whatever z is.
    assert!((log(None, Importance::shift(vec![0.5])) - 1.0 / 16.0).abs() < 1e-14);
}

#[test]
fn the_allowed_errors_add_up_to_the_tolerance_under_any_change_of_measure() {
    for importance in [Importance::None, Importance::shift(vec![0.8]), Importance::Scale { factors: vec![1.3] }] {
        let criterion = criterion(None, &importance);
        let total = gaussian_mean(|y| criterion.allowances(&[y], 1).unwrap()[0]);
        assert!((total - 1.0).abs() < 2e-3, "{importance:?}: {total}");
    }
}

#[test]
fn both_piecewise_formulas_agree_with_a_quadrature_over_the_constant_term() {
    for (rates, allowed) in [([-1.0, -1.0], 0.05), ([0.7, -0.7], 0.11), ([-1.5, 0.0], 0.01), ([0.0, 1.0], 0.11)] {
        let criterion = criterion(Some(rates), &Importance::None);
        let serves = |error: f64, y: f64| error * (rates[0] * y).exp() <= allowed * (rates[0] * y / 2.0).exp();
        let mesh = |y| ERRORS.iter().position(|&error| serves(error, y)).unwrap_or(ERRORS.len() - 1);
        for (quantity, rate) in rates.into_iter().enumerate() {
            let direct = gaussian_mean(|y| (rate * y).exp() * value(mesh(y), 0.0)) / (rate * rate / 2.0).exp();
            let weights = criterion.weights(&ERRORS, allowed, quantity);
            let tails = criterion.tail_weights(&ERRORS, allowed, quantity);
            let difference = |k: usize| value(k, 0.0) - k.checked_sub(1).map_or(0.0, |k| value(k, 0.0));
            let piecewise: f64 = weights.iter().enumerate().map(|(k, weight)| weight * value(k, 0.0)).sum();
            let by_parts: f64 = tails.iter().enumerate().map(|(k, tail)| tail * difference(k)).sum();
            assert!(weights.iter().all(|&weight| weight >= 0.0) && (weights.iter().sum::<f64>() - 1.0).abs() < 1e-14);
            assert!((piecewise - direct).abs() < 5e-6 && (by_parts - piecewise).abs() < 1e-14, "{piecewise} {direct}");
        }
    }
}

#[test]
fn a_selected_level_keeps_its_bias_within_that_of_the_nominal_mesh() {
    for rates in [None, Some([-1.0, -1.0])] {
        let base = Arc::new(Exponential { rates, ..Default::default() });
        let model = Selected::new(base, &Importance::None, &Store::disabled()).unwrap();
        for index in [1, 4, 5] {
            let level = model.level(index).unwrap().unwrap();
            let mut inputs = vec![0.0; 4096];
            Points::new(PointKind::Sobol, 1, 0, 1).fill(0, 1, &mut inputs);
            let mut outputs = vec![0.0; 2 * inputs.len()];
            level.evaluate(&inputs, &mut outputs).unwrap();
            let errors = inputs.iter().zip(outputs.chunks(2)).map(|(y, row)| (y / 2.0).exp() - row[0]);
            let share = errors.sum::<f64>() / 4096.0 / (ERRORS[index] * f64::exp(1.0 / 8.0));
            assert!((0.4..1.0).contains(&share), "{rates:?}, level {index}: {share}");

            let mut alone = [0.0; 2];
            level.evaluate(&inputs[7..8], &mut alone).unwrap();
            assert_eq!(alone, outputs[14..16], "a sample must not depend on its batch");
        }
        assert_eq!(model.level(0).unwrap().unwrap().identity(), "0");
        assert!(model.level(ERRORS.len()).unwrap().is_none());
    }
}

#[test]
fn larger_samples_get_finer_meshes() {
    let model = Selected::new(Arc::new(Exponential::default()), &Importance::None, &Store::disabled()).unwrap();
    let mut outputs = [0.0; 6];
    model.level(5).unwrap().unwrap().evaluate(&[-3.0, -1.0, 2.0], &mut outputs).unwrap();
    // Mesh k serves up to y = 4 ln(ERRORS[5] / ERRORS[k]) + 3/8.
    assert_eq!([outputs[0], outputs[2], outputs[4]], [value(4, -3.0), value(5, -1.0), value(6, 2.0)]);
}

#[test]
fn the_pilots_are_cached() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let cost = |without_errors| {
        let model =
            Selected::new(Arc::new(Exponential { without_errors, ..Default::default() }), &Importance::None, &store);
        model.map(|model| model.level(2).unwrap().unwrap().cost())
    };
    assert!(cost(true).unwrap_err().to_string().contains("mesh.selection = \"fixed\""));
    assert_eq!(cost(false).unwrap(), cost(true).unwrap());
}
