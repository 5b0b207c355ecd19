use artifact::Store;
use estimator::{Cause, Estimate, Method, Observer, Shortfall};
use sampler::{Error, PointKind, Sampler, Tolerance};

use crate::models::{Formula, KEISTER, keister, lognormal, lognormal_mean, step};
use crate::{run, settings};

/// The estimate must own up, and its error bar must still hold.
fn shortfall(estimate: &Estimate, exact: f64) -> Shortfall {
    let quantity = &estimate.quantities[0];
    assert!(!estimate.converged && (quantity.mean - exact).abs() <= 4.0 * quantity.rmse, "{estimate:?}");
    quantity.shortfall.unwrap()
}

#[test]
fn too_few_levels_give_the_best_estimate_and_a_tolerance_that_can_be_reached() {
    let model = lognormal(0.3).with(|model| model.max_unknowns = Some(1000));
    let estimate = run(&model, &settings(&model, Tolerance::relative(1e-6)));
    let Shortfall { cause, reachable, .. } = shortfall(&estimate, lognormal_mean(0.3));
    assert_eq!((cause, estimate.levels.last().unwrap().unknowns), (Cause::Levels, 512));
    assert!(run(&model, &settings(&model, Tolerance::absolute(reachable))).converged);
    assert!(!run(&model, &settings(&model, Tolerance::absolute(reachable / 3.0))).converged);
}

#[test]
fn noise_in_the_last_difference_is_not_taken_for_a_bias() {
    let model = Formula::new(2, |level, y| 1.0 + 0.1 * y[0] + step(level) * (0.004 + y[1]))
        .with(|model| model.max_unknowns = Some(32));
    for seed in 0..20 {
        let mut settings = settings(&model, Tolerance::relative(1e-2));
        settings.seed = seed;
        settings.points = PointKind::Random;
        assert!(run(&model, &settings).converged, "seed {seed}");
    }
}

#[test]
fn a_hopeless_tolerance_is_recognised_from_the_coarse_levels() {
    let model = Formula::new(0, |level, _| 1.0 - step(level)).with(|model| model.max_unknowns = Some(16 << 24));
    let estimate = run(&model, &settings(&model, Tolerance::relative(1e-10)));
    let Shortfall { cause, reachable, .. } = shortfall(&estimate, 1.0);
    assert!(cause == Cause::Levels && estimate.levels.len() < 17, "{estimate:?}");
    assert!((step(24)..step(21)).contains(&reachable), "{reachable}");
}

#[test]
fn a_tolerance_that_needs_too_many_samples_is_recognised_early() {
    let mut settings = settings(&keister(), Tolerance::relative(1e-7));
    settings.points = PointKind::Random;
    let estimate = run(&keister(), &settings);
    assert!(shortfall(&estimate, KEISTER).cause == Cause::Work && estimate.work < 1e10, "{estimate:?}");
}

#[test]
fn a_tolerance_below_rounding_is_not_claimed() {
    let model = Formula::new(0, |_, _| 0.1).exact();
    assert_eq!(shortfall(&run(&model, &settings(&model, Tolerance::relative(1e-17))), 0.1).cause, Cause::Rounding);
}

#[test]
fn a_zero_mean_under_a_relative_tolerance_stops_and_suggests_an_absolute_one() {
    let model = Formula::new(2, |level, y| y[0] * (1.0 + step(level) * y[1]));
    for (seed, points) in (0..2).map(|seed| (seed, PointKind::Sobol)).chain([(0, PointKind::Random)]) {
        let mut settings = settings(&model, Tolerance::relative(1e-3));
        settings.seed = seed;
        settings.points = points;
        let Shortfall { cause, reachable, .. } = shortfall(&run(&model, &settings), 0.0);
        assert_eq!(cause, Cause::ZeroMean);
        settings.quantities[0].tolerance = Tolerance::absolute(reachable);
        assert!(reachable < 0.1 && run(&model, &settings).converged, "{reachable}");
    }
}

#[test]
fn a_small_mean_is_not_taken_for_zero() {
    let model = Formula::new(1, |_, y| y[0] + 0.005).exact();
    assert!(run(&model, &settings(&model, Tolerance::relative(1e-2))).converged);
}

#[test]
fn a_hopeless_quantity_does_not_hold_back_another() {
    let model = Formula::several(1, 2, |_, y, values| values.copy_from_slice(&[y[0], y[0].exp()])).exact();
    let estimate = run(&model, &settings(&model, Tolerance::relative(1e-4)));
    assert!(shortfall(&estimate, 0.0).cause == Cause::ZeroMean && estimate.quantities[1].shortfall.is_none());
}

#[test]
fn levels_that_do_not_converge_are_never_called_converged() {
    let model = Formula::new(1, |level, y| 1.0 + 0.01 * level as f64 + 0.1 * y[0]);
    assert!(!run(&model, &settings(&model, Tolerance::relative(1e-2))).converged);
}

#[test]
fn a_single_level_of_unknown_bias_is_never_called_converged() {
    let model = lognormal(0.1).with(|model| model.max_unknowns = Some(16));
    let estimate = run(&model, &settings(&model, Tolerance::absolute(10.0)));
    assert_eq!(shortfall(&estimate, lognormal_mean(0.1)).cause, Cause::Levels);
}

#[test]
fn without_any_time_the_first_samples_still_give_an_estimate() {
    for model in [keister(), lognormal(0.5)] {
        let mut settings = settings(&model, Tolerance::relative(1e-4));
        settings.max_seconds = Some(0.0);
        let estimate = run(&model, &settings);
        assert!(estimate.timed_out && estimate.levels.len() == 1 && estimate.levels[0].samples == 32, "{estimate:?}");
        assert_eq!(estimate.quantities[0].shortfall.unwrap().cause, Cause::Time);
    }
}

#[test]
fn an_observer_can_cancel() {
    struct Impatient;
    impl Observer for Impatient {
        fn cancelled(&self) -> bool {
            true
        }
    }
    let model = keister();
    let store = Store::disabled();
    let settings = settings(&model, Tolerance::relative(1e-3));
    let outcome = estimator::estimate(&Sampler::new(&model, &store), &settings, &Method::default(), &Impatient);
    assert!(matches!(outcome, Err(Error::Interrupted)));
}

#[test]
fn senseless_settings_are_refused() {
    let model = keister();
    let store = Store::disabled();
    let changes: [fn(&mut estimator::Settings); 4] = [
        |settings| settings.replicates = 1,
        |settings| settings.quantities.clear(),
        |settings| settings.quantities[0].tolerance = Tolerance::relative(f64::NAN),
        |settings| settings.quantities[0].quantiles = vec![1.0],
    ];
    for change in changes {
        let mut settings = settings(&model, Tolerance::relative(1e-3));
        change(&mut settings);
        let outcome = estimator::estimate(&Sampler::new(&model, &store), &settings, &Method::default(), &());
        assert!(matches!(outcome, Err(Error::Setting(_))));
    }
}
