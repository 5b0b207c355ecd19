use artifact::Store;
use estimator::{Distribution, Method, Settings};
use sampler::{Model, Sampler, Tolerance, normal};

use crate::models::{Formula, log_deviation, lognormal, lognormal_mean, step};
use crate::{run, settings};

const PROBABILITIES: [f64; 3] = [0.05, 0.5, 0.95];

fn distribution(model: &dyn Model, seed: u64, probabilities: &[f64], threshold: f64) -> Distribution {
    let mut settings = settings(model, Tolerance::new(Some(1e-2), Some(1e-2)));
    settings.seed = seed;
    settings.quantities[0] = settings.quantities[0].clone().with_distribution(probabilities.to_vec(), vec![threshold]);
    run(model, &settings).quantities.remove(0).distribution.unwrap()
}

/// Over 20 seeds, each statistic must be as good as it says, and within 1% of its `scale`.
fn assert_honest(model: &dyn Model, threshold: f64, exact: [f64; 5], scale: [f64; 5]) {
    let mut actual = [0.0; 5];
    let mut stated = [0.0; 5];
    for seed in 0..20 {
        let found = distribution(model, seed, &PROBABILITIES, threshold);
        assert!(found.converged, "{found:?}");
        let mut statistics = vec![(found.std.value, found.std.error)];
        statistics.extend(found.quantiles.iter().map(|quantile| (quantile.value, quantile.error)));
        statistics.push((found.exceeds[0].value, found.exceeds[0].error));
        for (i, (value, error)) in statistics.into_iter().enumerate() {
            actual[i] += ((value - exact[i]) / scale[i]).powi(2) / 20.0;
            stated[i] += (error / scale[i]).powi(2) / 20.0;
        }
    }
    let actual = actual.map(f64::sqrt);
    let stated = stated.map(f64::sqrt);
    println!("actual {actual:.4?}, stated {stated:.4?}");
    assert!(actual.iter().zip(stated).all(|(&actual, stated)| actual <= 0.01 && actual <= 1.5 * stated));
}

#[test]
fn a_lognormal_has_its_closed_form_statistics() {
    let sigma = 0.7 * log_deviation();
    let [low, median, high] = PROBABILITIES.map(|probability| (sigma * normal::quantile(probability)).exp());
    let std = lognormal_mean(0.7) * (sigma * sigma).exp_m1().sqrt();
    let exact = [std, low, median, high, normal::cdf(-3f64.ln() / sigma)];
    assert_honest(&lognormal(0.7), 3.0, exact, exact);
}

#[test]
fn a_narrow_distribution_survives_coarse_levels_that_miss_it_by_many_deviations() {
    let model = Formula::new(2, |level, y| 100.0 + 0.1 * y[0] + step(level) * (2.0 + 0.2 * y[1] + 0.1 * y[0] * y[0]));
    let [low, median, high] = PROBABILITIES.map(|probability| 100.0 + 0.1 * normal::quantile(probability));
    let above = normal::cdf(-1.0);
    assert_honest(&model, 100.1, [0.1, low, median, high, above], [0.1, 0.2, 0.2, 0.2, above]);
}

#[test]
fn the_figures_meet_the_tolerance_that_is_set_and_all_their_samples_are_counted() {
    let model = lognormal(0.7);
    let works = [5e-2, 1e-2, 2e-3].map(|tolerance| {
        let mut settings = settings(&model, Tolerance::relative(1e-2));
        let solves = |settings: &Settings| {
            let store = Store::disabled();
            let sampler = Sampler::new(&model, &store);
            (estimator::estimate(&sampler, settings, &Method::default(), &()).unwrap(), sampler.solves())
        };
        let (_, for_means) = solves(&settings);
        settings.quantities[0] =
            settings.quantities[0].clone().with_distribution(vec![0.5], vec![]).with_distribution_tolerance(tolerance);
        let (mut estimate, for_all) = solves(&settings);
        let found = estimate.quantities.remove(0).distribution.unwrap();
        assert!(found.converged && found.std.error <= 1.5 * tolerance * found.std.value, "{found:?}");
        assert!((found.quantiles[0].value - 1.0).abs() < 3.0 * tolerance, "{found:?}");
        let effort = estimate.distribution_effort.unwrap();
        assert_eq!(effort.levels.iter().map(|level| level.samples).sum::<u64>(), for_all - for_means);
        effort.work
    });
    assert!(works[0] < works[1] && works[1] < works[2], "{works:?}");
}

#[test]
fn the_plots_show_the_same_distribution() {
    let found = distribution(&Formula::new(1, |_, y| y[0]).exact(), 1, &PROBABILITIES, 0.0);
    assert!(found.curve.iter().all(|&[value, probability]| (normal::cdf(value) - probability).abs() < 1e-3));
    for (edges, probability) in found.histogram.edges.windows(2).zip(&found.histogram.probabilities) {
        assert!((normal::cdf(edges[1]) - normal::cdf(edges[0]) - probability).abs() < 1e-3);
    }
    assert!(found.histogram.probabilities.iter().sum::<f64>() > 0.98);
}

#[test]
fn a_quantity_without_variance_has_all_its_quantiles_at_the_mean() {
    for dimension in [0, 2] {
        let found = distribution(&Formula::new(dimension, |level, _| 3.0 + step(level)), 1, &PROBABILITIES, 2.0);
        assert!(found.std.value == 0.0 && found.exceeds[0].value == 1.0, "{found:?}");
        assert!(found.quantiles.iter().all(|quantile| (quantile.value - 3.0).abs() <= quantile.error));
    }
}

#[test]
fn statistics_beyond_all_samples_say_how_unsure_they_are() {
    let found = distribution(&Formula::new(1, |_, y| (0.5 * y[0]).exp()).exact(), 1, &[1.0 - 1e-12], 1e3);
    let exact = (-0.5 * normal::quantile(1e-12)).exp();
    assert!(!found.converged && (found.quantiles[0].value - exact).abs() < found.quantiles[0].error, "{found:?}");
    assert!(found.exceeds[0].value == 0.0 && found.exceeds[0].error > 0.0);
}
