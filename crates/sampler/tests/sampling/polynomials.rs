use std::slice;
use std::sync::Arc;

use artifact::Store;
use sampler::sums::variance;
use sampler::{Block, Error, Importance, PointKind, Points, Sampler, Series, Term, Training};

use crate::Formula;

/// A series of level 0, with the control that the first pilot gives.
fn controlled(sampler: &Sampler, importance: Importance) -> Arc<Series> {
    let series = Series::new(Term::single(0), Points::new(PointKind::Sobol, 1, 0, 3), importance);
    let mut training = Training::new(sampler.model(), &series, vec![false; sampler.model().quantities()]).unwrap();
    series.with_fitted(sampler.train(&mut training, &|| false).unwrap())
}

fn samples(sampler: &Sampler, series: &Arc<Series>) -> Block {
    sampler.samples(&[(Arc::clone(series), 100)]).unwrap().remove(0)
}

/// The weighted samples less their control.
fn residuals(block: &Block, quantity: usize) -> Vec<f64> {
    let residual = |row| block.weights[row] * block.difference(quantity, row) - block.control[quantity][row];
    (0..block.size()).map(residual).collect()
}

#[test]
fn of_a_polynomial_the_control_leaves_only_the_mean() {
    let model = Formula::new(12, 2, |y, q| {
        q[0] = 1.0 + y[0].powi(4) + (y[1] * y[2]).powi(2) + y[0] * y[11];
        q[1] = 1e200 * (y[3].powi(3) - y[7].powi(2));
    });
    let store = Store::disabled();
    let sampler = Sampler::new(&model, &store);
    let block = samples(&sampler, &controlled(&sampler, Importance::None));
    // Level 0 doubles the function. E[y²] = 1 and E[y⁴] = 3.
    for (quantity, mean) in [10.0, -2e200].into_iter().enumerate() {
        let worst = residuals(&block, quantity).iter().map(|value| (value / mean - 1.0).abs()).fold(0.0, f64::max);
        assert!(worst < 1e-3, "{worst}");
    }
}

#[test]
fn the_control_follows_the_weighted_samples_under_a_change_of_measure() {
    let model = Formula::new(3, 1, |y, q| q[0] = (0.8 * y[0] + 0.2 * y[1] - 0.1 * y[2]).exp());
    let store = Store::disabled();
    let sampler = Sampler::new(&model, &store);
    let block = samples(&sampler, &controlled(&sampler, Importance::shift(vec![0.6, 0.0, 0.1])));
    let exact = 2.0 * (0.5f64 * (0.64 + 0.04 + 0.01)).exp();
    let residuals = residuals(&block, 0);
    // The weighted samples are lognormal, and their logarithm has the variance 0.2² + 0.2² + 0.2².
    let plain_deviation = exact * 0.12f64.exp_m1().sqrt();
    let deviation = variance(&residuals).sqrt();
    assert!(deviation < 0.01 * plain_deviation, "{deviation}");
    assert!((crate::mean(residuals) - exact).abs() < 3.0 * deviation / (block.size() as f64).sqrt());
}

#[test]
fn a_control_added_afterwards_has_the_same_values_and_costs_no_solve() {
    let model = Formula::new(3, 2, |y, q| q.copy_from_slice(&[y[0] * y[1], y[2].exp()]));
    let disabled = Store::disabled();
    let sampler = Sampler::new(&model, &disabled);
    let series = controlled(&sampler, Importance::shift(vec![0.1, 0.2, 0.3]));
    let at_once = samples(&sampler, &series);

    let mut afterwards = samples(&sampler, &series.with_fitted(None));
    assert!(afterwards.control.is_empty());
    sampler.add_control(&series, slice::from_mut(&mut afterwards)).unwrap();
    assert_eq!(afterwards, at_once);

    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    samples(&Sampler::new(&model, &store), &series.with_fitted(None));
    let again = Sampler::new(&model, &store);
    assert_eq!((samples(&again, &series), again.solves()), (at_once, 0));
}

#[test]
fn the_control_of_another_model_is_refused() {
    let store = Store::disabled();
    let model = Formula::new(3, 1, |y, q| q[0] = y[2].exp());
    let series = controlled(&Sampler::new(&model, &store), Importance::None);
    let smaller = Formula::new(2, 1, |y, q| q[0] = y[0]);
    assert!(matches!(Sampler::new(&smaller, &store).samples(&[(series, 1)]), Err(Error::Setting(_))));
}
