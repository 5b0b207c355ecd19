use std::sync::Arc;

use artifact::Store;
use estimator::{Estimate, Method, Settings};
use sampler::{
    Control, ControlMean, Error, ErrorEstimate, Importance, ImportanceKind, Model, PointKind, Projection, Sampler,
    Tolerance,
};

use crate::models::{Formula, KEISTER, keister, lognormal, lognormal_mean, step};
use crate::{method, run, run_in, settings};

/// Over 100 seeds the root mean squared error must be within the tolerance, and 93% of the intervals must cover.
fn assert_calibrated(model: &dyn Model, mut settings: Settings, kind: ImportanceKind, exact: f64) {
    const SEEDS: u64 = 100;
    let mut squares = 0.0;
    let mut covered = 0;
    let mut work = 0.0;
    let store = Store::disabled();
    let sampler = Sampler::new(model, &store);
    // The pilot depends on no seed.
    let method = method(&sampler, &settings, kind);
    for seed in 0..SEEDS {
        settings.seed = seed;
        let estimate = estimator::estimate(&sampler, &settings, &method, &()).unwrap();
        let quantity = &estimate.quantities[0];
        assert!(estimate.converged, "{estimate:?}");
        squares += ((quantity.mean - exact) / settings.quantities[0].tolerance.at(exact)).powi(2) / SEEDS as f64;
        covered += u64::from((quantity.interval[0]..=quantity.interval[1]).contains(&exact));
        work += estimate.work / SEEDS as f64;
    }
    println!(
        "{:?} {kind:?}: error {:.2} tolerances, {covered} of {SEEDS} covered, work {work:.1e}",
        settings.points,
        squares.sqrt()
    );
    assert!(squares <= 1.0 && 100 * covered >= 93 * SEEDS);
}

fn assert_within(estimate: &Estimate, exact: &[f64]) {
    assert!(estimate.converged, "{estimate:?}");
    for (quantity, exact) in estimate.quantities.iter().zip(exact) {
        assert!((quantity.mean - exact).abs() <= 3.0 * quantity.tolerance, "{quantity:?} against {exact}");
    }
}

#[test]
fn keisters_integral_has_honest_error_bars() {
    for (points, tolerance) in [(PointKind::Sobol, 1e-2), (PointKind::Sobol, 1e-3), (PointKind::Random, 2e-2)] {
        let mut settings = settings(&keister(), Tolerance::relative(tolerance));
        settings.points = points;
        assert_calibrated(&keister(), settings, ImportanceKind::None, KEISTER);
    }
}

#[test]
fn a_multilevel_lognormal_has_honest_error_bars_under_every_change_of_measure() {
    for (points, tolerance) in [(PointKind::Sobol, 3e-3), (PointKind::Random, 2e-2)] {
        for kind in [ImportanceKind::None, ImportanceKind::Shift, ImportanceKind::Scale] {
            let mut settings = settings(&lognormal(0.8), Tolerance::relative(tolerance));
            settings.points = points;
            assert_calibrated(&lognormal(0.8), settings, kind, lognormal_mean(0.8));
        }
    }
}

#[test]
fn a_heavy_tail_has_honest_error_bars() {
    for (kind, tolerance) in [(ImportanceKind::Shift, 2e-3), (ImportanceKind::None, 5e-2)] {
        let model = lognormal(1.7);
        assert_calibrated(&model, settings(&model, Tolerance::relative(tolerance)), kind, lognormal_mean(1.7));
    }
}

#[test]
fn two_replicates_and_many_have_honest_error_bars() {
    for replicates in [2, 3, 50] {
        let mut settings = settings(&keister(), Tolerance::relative(5e-3));
        settings.replicates = replicates;
        assert_calibrated(&keister(), settings, ImportanceKind::None, KEISTER);
    }
}

#[test]
fn errors_that_stall_are_caught_by_the_levels_own_estimates() {
    // Three levels in a row are almost alike, and the estimates are too small by half.
    fn error(level: usize) -> f64 {
        0.1 * step(3 * (level / 3)) * (1.0 - 0.05 * (level % 3) as f64)
    }
    let model = Formula::new(2, |level, y| (0.5 * y[0]).exp() * (1.0 - error(level)))
        .with(|model| model.estimate = Some(|level| ErrorEstimate::new(0.5 * error(level), 0.7 * error(level), 0.0)));
    assert_calibrated(&model, settings(&model, Tolerance::relative(5e-3)), ImportanceKind::None, 0.125f64.exp());
}

#[test]
fn data_that_coarse_levels_cannot_see_is_waited_for() {
    let model = Formula::new(1, |level, y| 1.0 + 0.1 * y[0] + if level >= 7 { 0.5 } else { 0.0 })
        .with(|model| model.estimate = Some(|level| ErrorEstimate::new(0.0, 0.0, if level >= 7 { 0.0 } else { 0.3 })));
    assert_within(&run(&model, &settings(&model, Tolerance::relative(1e-3))), &[1.5]);
}

#[test]
fn quantities_of_any_size_each_meet_their_own_tolerance() {
    let model = Formula::several(2, 4, |level, y, values| {
        let error = 1.0 + 0.1 * step(level);
        values.copy_from_slice(&[1e200 * y[0].exp() * error, 1e-200 * (y[1] * y[1]) * error, 7.0, y[0] + y[1] * error]);
    });
    let mut settings = settings(&model, Tolerance::relative(1e-3));
    settings.quantities[1].tolerance = Tolerance::relative(1e-2);
    settings.quantities[3].tolerance = Tolerance::absolute(1e-3);
    for kind in [ImportanceKind::None, ImportanceKind::Shift, ImportanceKind::Scale] {
        assert_within(
            &run_in(&Store::disabled(), &model, &settings, kind).0,
            &[1e200 * 0.5f64.exp(), 1e-200, 7.0, 0.0],
        );
    }
}

#[test]
fn the_constant_term_is_integrated_exactly() {
    let model = Formula::new(0, |level, _| 2.0 - step(2 * level)).with(|model| model.constant_rate = Some(-1.5));
    let estimate = run(&model, &settings(&model, Tolerance::relative(1e-9)));
    assert_within(&estimate, &[2.0 * 1.125f64.exp()]);
    assert!(estimate.levels.iter().all(|level| level.samples == 1) && estimate.quantities[0].standard_error == 0.0);
}

#[test]
fn a_quantity_that_is_zero_throughout_meets_a_relative_tolerance() {
    let model = Formula::new(3, |_, _| 0.0);
    let estimate =
        run_in(&Store::disabled(), &model, &settings(&model, Tolerance::relative(1e-6)), ImportanceKind::Shift).0;
    assert!(estimate.converged && estimate.quantities[0].interval == [0.0, 0.0], "{estimate:?}");
}

#[test]
fn more_than_65536_points_per_replicate_keep_converging() {
    let estimate = run(&keister(), &settings(&keister(), Tolerance::relative(3e-6)));
    assert!(estimate.levels[0].samples > 8 << 16, "{estimate:?}");
    assert_within(&estimate, &[KEISTER]);
}

/// `exp(y₀)` as a control, with rules whose error falls tenfold each time.
struct FirstAxis(Projection);

impl Control for FirstAxis {
    fn projection(&self) -> &Projection {
        &self.0
    }

    fn mean(&self, refinement: usize) -> Result<Option<ControlMean>, Error> {
        let error = 0.1f64.powi(refinement as i32 + 1);
        Ok((refinement < 6).then(|| ControlMean::new(vec![0.5f64.exp() + error], vec![error], 5 << refinement)))
    }
}

#[test]
fn a_control_saves_work_and_its_error_counts() {
    let model = Formula::new(2, |_, y| (y[0] + 0.05 * y[1]).exp()).exact();
    let method = Method::new(Importance::None, 0, Some(Arc::new(FirstAxis(Projection::new(vec![vec![1.0, 0.0]])))));
    let controlled = |tolerance| {
        let settings = settings(&model, Tolerance::relative(tolerance));
        estimator::estimate(&Sampler::new(&model, &Store::disabled()), &settings, &method, &()).unwrap()
    };
    let estimate = controlled(2e-4);
    assert_within(&estimate, &[0.50125f64.exp()]);
    assert!(estimate.quantities[0].quadrature_error > 0.0);
    assert!(estimate.work < 0.5 * run(&model, &settings(&model, Tolerance::relative(2e-4))).work);
    assert_eq!(controlled(1e-7).quantities[0].shortfall.unwrap().cause, estimator::Cause::Control);
}

#[test]
fn the_sum_may_start_on_any_level() {
    let model = lognormal(0.5);
    let method = Method::new(Importance::None, 3, None);
    let settings = settings(&model, Tolerance::relative(1e-3));
    let estimate = estimator::estimate(&Sampler::new(&model, &Store::disabled()), &settings, &method, &()).unwrap();
    assert_eq!(estimate.levels[0].level, 3);
    assert_within(&estimate, &[lognormal_mean(0.5)]);
}

#[test]
fn a_tighter_tolerance_reuses_all_samples_and_gives_the_digits_of_an_empty_store() {
    let folder = tempfile::tempdir().unwrap();
    let model = lognormal(0.8);
    let store = Store::open(folder.path()).unwrap();
    let at = |store: &Store, tolerance, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run_in(store, &model, &settings(&model, Tolerance::relative(tolerance)), ImportanceKind::Shift))
    };
    let loose = at(&store, 1e-3, 2);
    let tight = at(&store, 1e-4, 3);
    let fresh = at(&Store::disabled(), 1e-4, 1);
    assert_eq!((&tight.0, loose.1 + tight.1), (&fresh.0, fresh.1));
    assert_eq!(at(&store.to_read_only(), 1e-4, 2), (fresh.0, 0));
}
