use artifact::Store;
use estimator::{Estimate, LevelSummary, Settings};
use sampler::{ImportanceKind, Model, PointKind, Sampler, Tolerance, normal};

use crate::models::{Formula, KEISTER, keister, lognormal, lognormal_mean, step};
use crate::{method, run_in, settings};

/// The same functions at a cost for which a fit pays after some thousand samples.
fn expensive(model: Formula) -> Formula {
    model.with(|model| model.first_cost = 5e3)
}

/// The estimate with polynomial controls, and the number of samples that were computed for it.
fn controlled(store: &Store, model: &dyn Model, settings: &Settings, kind: ImportanceKind) -> (Estimate, u64) {
    let sampler = Sampler::new(model, store);
    let method = method(&sampler, settings, kind).with_polynomials(true);
    (estimator::estimate(&sampler, settings, &method, &()).unwrap(), sampler.solves())
}

/// The work of the samples, the pilots and the fits.
fn work(estimate: &Estimate) -> f64 {
    estimate.work + estimate.levels.iter().flat_map(|level| &level.polynomial).map(|fit| fit.work).sum::<f64>()
}

/// Over 100 seeds, at least `controlled_runs` must end with a control, the root mean squared error must be within the tolerance, and the
/// intervals must cover. 90 is 2.3 standard deviations below the 95 that exact intervals would give.
fn assert_calibrated(model: Formula, points: PointKind, tolerance: f64, exact: f64, controlled_runs: u64) {
    const SEEDS: u64 = 100;
    let model = expensive(model);
    let mut settings = settings(&model, Tolerance::relative(tolerance));
    settings.points = points;
    let mut squares = 0.0;
    let mut covered = 0;
    let mut with_control = 0;
    for seed in 0..SEEDS {
        settings.seed = seed;
        let estimate = controlled(&Store::disabled(), &model, &settings, ImportanceKind::None).0;
        assert!(estimate.converged, "{estimate:?}");
        with_control += u64::from(estimate.levels[0].has_polynomial());
        let quantity = &estimate.quantities[0];
        squares += ((quantity.mean / exact - 1.0) / tolerance).powi(2) / SEEDS as f64;
        covered += u64::from((quantity.interval[0]..=quantity.interval[1]).contains(&exact));
    }
    assert!(with_control >= controlled_runs, "{with_control} runs have a control");
    assert!(squares <= 1.0 && covered >= 90, "error {} tolerances, {covered} covered", squares.sqrt());
}

#[test]
fn smooth_integrands_have_honest_error_bars() {
    assert_calibrated(keister(), PointKind::Sobol, 1e-4, KEISTER, 100);
    assert_calibrated(Formula::new(1, |_, y| y[0].exp()).exact(), PointKind::Sobol, 3e-4, 0.5f64.exp(), 100);
}

/// The first fit leaves a small wave, and most of its error beyond the few thousand samples that then seem to suffice.
#[test]
fn a_tail_that_the_polynomial_misses_is_in_the_error_bar() {
    let model = Formula::new(1, |_, y| (1.3 * y[0]).cosh()).exact();
    assert_calibrated(model, PointKind::Sobol, 6e-3, normal::mean_of_exp(1.3), 50);
}

#[test]
fn a_kink_has_honest_error_bars_with_random_points() {
    let call = Formula::new(4, |_, y| ((0.25 * y.iter().sum::<f64>()).exp() - 1.5).max(0.0)).exact();
    // Black and Scholes, for a logarithm of deviation 1/2 and a strike of 1.5.
    let score = -2.0 * 1.5f64.ln();
    let exact = normal::mean_of_exp(0.5) * normal::cdf(score + 0.5) - 1.5 * normal::cdf(score);
    assert_calibrated(call, PointKind::Random, 1e-2, exact, 100);
}

#[test]
fn controls_on_the_differences_save_most_of_the_work() {
    let model = expensive(lognormal(0.3));
    let mut settings = settings(&model, Tolerance::relative(1e-3));
    settings.points = PointKind::Random;
    let plain = run_in(&Store::disabled(), &model, &settings, ImportanceKind::None).0;
    let estimate = controlled(&Store::disabled(), &model, &settings, ImportanceKind::None).0;
    assert!(plain.levels.iter().all(|level| level.polynomial.is_none()));
    assert!(estimate.levels[..2].iter().all(LevelSummary::has_polynomial), "{estimate:?}");
    assert!(work(&estimate) < 0.25 * work(&plain), "{} against {}", work(&estimate), work(&plain));
    assert!(estimate.converged && (estimate.quantities[0].mean / lognormal_mean(0.3) - 1.0).abs() < 3e-3);
}

#[test]
fn neither_the_store_nor_the_threads_change_a_digit_and_nothing_is_solved_twice() {
    let model = expensive(lognormal(0.5));
    let tight = settings(&model, Tolerance::relative(5e-5));
    let on = |threads, store: &Store, settings: &Settings| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| controlled(store, &model, settings, ImportanceKind::None))
    };
    let (estimate, solves) = on(1, &Store::disabled(), &tight);
    let pilots = estimate.levels.iter().flat_map(|level| &level.polynomial).map(|fit| fit.pilot_samples as u64);
    assert!(estimate.levels[0].has_polynomial());
    assert_eq!(solves, estimate.levels.iter().map(|level| level.samples).chain(pilots).sum::<u64>());

    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let (loose, loose_solves) = on(2, &store, &settings(&model, Tolerance::relative(1e-4)));
    assert!(loose.levels[0].has_polynomial());
    assert_eq!(on(3, &store, &tight), (estimate.clone(), solves - loose_solves));
    assert_eq!(on(2, &store.to_read_only(), &tight), (estimate, 0));
}

#[test]
fn a_term_that_no_polynomial_follows_keeps_its_digits_and_loses_little_work() {
    let model = expensive(Formula::new(8, |_, y| 1.0 + (50.0 * y.iter().sum::<f64>()).sin()).exact());
    let settings = settings(&model, Tolerance::relative(3e-3));
    let plain = run_in(&Store::disabled(), &model, &settings, ImportanceKind::None).0;
    let estimate = controlled(&Store::disabled(), &model, &settings, ImportanceKind::None).0;
    assert!(estimate.levels[0].polynomial.is_some() && !estimate.levels[0].has_polynomial());
    assert_eq!(estimate.quantities, plain.quantities);
    assert!(work(&estimate) < 1.1 * work(&plain));
}

#[test]
fn a_perfect_fit_does_not_hide_a_rare_event() {
    // The pilot's 1,024 points do not reach the event, which adds more than four tolerances.
    let model = expensive(Formula::new(3, |_, y| 1.0 + y[0] * y[1] + f64::from(y[2] > 4.2)).exact());
    let settings = settings(&model, Tolerance::absolute(3e-6));
    let estimate = controlled(&Store::disabled(), &model, &settings, ImportanceKind::None).0;
    assert!(estimate.levels[0].has_polynomial());
    assert!((estimate.quantities[0].mean - 1.0 - normal::cdf(-4.2)).abs() < 6e-6, "{estimate:?}");
}

#[test]
fn a_model_that_fails_at_the_pilots_wide_points_does_without_a_control() {
    // |y|² exceeds 140 with the probability 1e-7, and at the pilot's points with 5e-3.
    let function = |_, y: &[f64]| if y.iter().map(|y| y * y).sum::<f64>() > 140.0 { f64::NAN } else { y[0].exp() };
    let model = expensive(Formula::new(64, function).exact());
    let settings = settings(&model, Tolerance::relative(1e-3));
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let estimate = controlled(&store, &model, &settings, ImportanceKind::None).0;
    assert_eq!(store.keys("estimate/polynomial").unwrap().len(), 1);
    assert_eq!(estimate, run_in(&Store::disabled(), &model, &settings, ImportanceKind::None).0);
    assert_eq!(controlled(&store.to_read_only(), &model, &settings, ImportanceKind::None), (estimate, 0));
}

#[test]
fn each_quantity_has_its_own_control_also_beside_the_weights() {
    let model = expensive(Formula::several(4, 3, |_, y, q| {
        let sum: f64 = y.iter().enumerate().map(|(axis, y)| step(axis + 1) * y).sum();
        q.copy_from_slice(&[sum.exp() + 0.1 * y[3], 5.0 + 0.01 * y[2], 0.0]);
    }))
    .exact();
    let mut settings = settings(&model, Tolerance::absolute(1e-4));
    settings.points = PointKind::Random;
    let store = Store::disabled();
    assert!(method(&Sampler::new(&model, &store), &settings, ImportanceKind::Shift).importance.weight_controls(1));
    let estimate = controlled(&store, &model, &settings, ImportanceKind::Shift).0;
    let products = &estimate.levels[0].polynomial.as_ref().unwrap().products;
    assert!(estimate.converged && products[0] > 0 && products[1] > 0 && products[2] == 0, "{estimate:?}");
    let exact = [(0.5 * (1..=4).map(|k| step(2 * k)).sum::<f64>()).exp(), 5.0, 0.0];
    for (quantity, exact) in estimate.quantities.iter().zip(exact) {
        assert!((quantity.mean - exact).abs() < 3e-4, "{quantity:?} against {exact}");
    }
}
