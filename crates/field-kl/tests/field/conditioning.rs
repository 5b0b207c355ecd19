//! Kernels conditioned on measurements, against the kriging formulas.

use field_kl::Field;
use problem::{Pde, Point, Shape, Zone};

use crate::reference;
use crate::support::*;

fn wells() -> Pde {
    matern(&[1.0, 1.0], 4.5, &[0.7], 200)
}

/// Values of a smooth function at random places.
fn survey(pde: &Pde, count: usize) -> Vec<(Point, f64)> {
    scattered(pde, count + 30).into_iter().skip(30).map(|at| (at, (3.0 * at[0]).sin() * at[1] + at[2])).collect()
}

#[test]
fn mean_and_covariance_are_those_of_kriging() {
    let cube = matern(&[1.0, 1.0, 1.0], GAUSSIAN, &[1.0, 0.8, 0.7], 170);
    let outside = [([1.3, 0.5, 0.0], 1.0), ([-0.05, -0.1, 0.0], -0.4), ([1e9, 0.0, 0.0], 2.0)];
    let cases = [
        wells().with_data(&WELLS, 0.0),
        wells().with_data(&WELLS, 0.3).with_variance(2.0).with_mean("x - 3*y"),
        wells().with_data(&WELLS[..2], 0.0).with_data(&WELLS[2..], 0.5).with_constant(1.5),
        wells().with_data(&WELLS, 0.0).with_data(&outside, 0.0),
        wells().with_data(&[([0.0, 0.0, 0.0], 1.0), ([1.0, 0.4, 0.0], -1.0)], 0.0),
        matern(&[1.0, 1.0], GAUSSIAN, &[0.8, 0.3], 100)
            .with_angle(35.0)
            .with_data(&WELLS, 0.0)
            .with_data(&outside, 0.1),
        cube.clone().with_data(&survey(&cube, 12), 0.05),
    ];
    for pde in cases {
        let field = build(&pde);
        let points = scattered(&pde, 25);
        let exact = reference::posterior(&pde, &points);
        assert_close(&mean_shift(&field, &points), &exact.mean_shift, 1e-10);
        assert_close(&covariances(&field, &points), &exact.covariances, 1e-6);
        assert!(field.is_conditioned() && field.constant_deviation() == 0.0);
    }
}

#[test]
fn eigenvalues_and_energy_are_those_of_the_conditional_covariance() {
    for noise in [0.0, 0.2] {
        let pde = matern(&[1.0, 1.0], 4.5, &[0.7], 20).with_constant(0.5).with_data(&WELLS, noise);
        let field = build(&pde);
        let exact = reference::nystrom(&pde, 20);
        assert_close(field.eigenvalues(), &exact[..20], 1e-9);
        assert_close(&[field.energy()], &[exact[..20].iter().sum::<f64>() / exact.iter().sum::<f64>()], 1e-7);
    }
}

#[test]
fn every_draw_passes_through_exact_measurements() {
    let cube = matern(&[1.0, 1.0, 1.0], 0.5, &[0.5], 20);
    let cases = [0.1, 0.5, 1.5, 4.5, GAUSSIAN].map(|smoothness| matern(&[1.0, 1.0], smoothness, &[0.4], 30));
    let cases = cases.into_iter().map(|pde| pde.with_data(&WELLS, 0.0)).chain([
        matern(&[1.0, 1.0], 0.5, &[0.6, 0.2], 30).with_angle(30.0).with_data(&WELLS, 0.0),
        matern(&[1.0, 1.0], 0.5, &[0.4], 30).with_data(&WELLS, 0.0).with_data(&[([1.1, 0.5, 0.0], 0.4)], 0.0),
        cube.clone().with_data(&survey(&cube, 6), 0.0),
    ]);
    for pde in cases {
        let inside = pde.field.random.measurements.iter().filter(|measured| measured.at[0] <= 1.0);
        let (sites, values): (Vec<Point>, Vec<f64>) = inside.map(|measured| (measured.at, measured.log_a)).unzip();
        let field = build(&pde);
        assert_close(&mean_shift(&field, &sites), &values, 1e-10);
        assert_close(&modes(&field, &sites).concat(), &vec![0.0; sites.len() * field.terms()], 1e-5);
    }
}

/// Given its value at the middle of a line, the exponential kernel leaves two independent halves. Each has the
/// covariance `exp(−|x − x'|) − exp(−x − x')` on [0, 1], whose modes are `sin ωx` with `tan ω = −ω`.
#[test]
fn a_measurement_cuts_a_markov_field_in_two() {
    let field = build(&matern(&[2.0], 0.5, &[1.0], 8).with_data(&[([1.0, 0.0, 0.0], 0.0)], 0.0));
    let root = |j: u32| (0..60).fold(1.0, |root: f64, _| std::f64::consts::PI * f64::from(j) - root.atan());
    let exact = [1, 1, 2, 2, 3, 3, 4, 4].map(|j| 2.0 / (1.0 + root(j).powi(2)));
    assert_close(field.eigenvalues(), &exact, 1e-6);
    for x in [0.0, 0.3, 0.999, 1.01, 1.7_f64] {
        let term = |w: f64| 2.0 / (1.0 + w * w) * (w * (x - 1.0)).sin().powi(2) / (0.5 - (2.0 * w).sin() / (4.0 * w));
        assert_close(&covariances(&field, &[[x, 0.0, 0.0]]), &[(1..=4).map(root).map(term).sum()], 1e-6);
    }
}

#[test]
fn a_rough_fields_terms_stay_below_the_conditional_variance_and_hold_their_share_of_it() {
    let pde = matern(&[1.0, 1.0], 0.5, &[0.5], 100);
    let pde = pde.clone().with_data(&survey(&pde, 40), 0.0);
    let field = build(&pde);
    let (points, weights) = reference::box_rule(&pde, 36);
    let exact: Vec<f64> =
        reference::posterior(&pde, &points).covariances.into_iter().step_by(points.len() + 1).collect();
    let found: Vec<f64> = modes(&field, &points).iter().map(|row| dot(row, row)).collect();
    assert!(found.iter().zip(&exact).all(|(found, exact)| found < exact));
    assert_close(&[field.energy()], &[dot(&found, &weights) / dot(&exact, &weights)], 1e-3);
    assert_relative(&[dot(&found, &weights)], &[field.eigenvalues().iter().sum()], 2e-3);
}

#[test]
fn hundreds_of_measurements_are_kriged_as_a_few_are() {
    let pde = matern(&[1.0, 1.0], 2.5, &[0.5], 30);
    let pde = pde.clone().with_data(&survey(&pde, 300), 0.1);
    let field = build(&pde);
    let points = scattered(&pde, 25);
    assert_close(&mean_shift(&field, &points), &reference::posterior(&pde, &points).mean_shift, 1e-9);
    assert_relative(field.eigenvalues(), &reference::nystrom(&pde, 30)[..30], 1e-3);
}

#[test]
fn a_wide_constant_term_gives_ordinary_kriging() {
    let pde = wells().with_constant(1e6).with_data(&WELLS, 0.0);
    let raised = wells().with_constant(1e6).with_data(&WELLS.map(|(at, value)| (at, value + 10.0)), 0.0);
    let points = scattered(&pde, 10);
    let expected: Vec<f64> = mean_shift(&build(&pde), &points).iter().map(|shift| shift + 10.0).collect();
    let field = build(&raised);
    assert_close(&mean_shift(&field, &points), &expected, 1e-5);
    assert_close(
        &covariances(&field, &points),
        &reference::posterior(&wells().with_constant(1e4).with_data(&WELLS, 0.0), &points).covariances,
        1e-4,
    );
}

#[test]
fn measurements_are_compared_with_the_mean_of_their_zone() {
    let west = problem::Aabb { min: [0.0; 3], max: [0.4, 1.0, 0.0] };
    let zone = Zone { shape: Shape::Box(west), mean: Some(expression("2")), source: None, covariance: None };
    let field = build(&wells().with(|pde| pde.zones.push(zone)).with_mean("-1").with_data(&WELLS, 0.0));
    assert_close(&mean_shift(&field, &WELLS.map(|well| well.0)), &[-1.2, -3.0, 2.2, 0.5, 1.3], 1e-10);
}

#[test]
fn very_noisy_measurements_leave_the_prior() {
    let pde = matern(&[1.0, 2.0], 1.5, &[0.5], 20);
    for noise in [1e6, 1e300] {
        let field = build(&pde.clone().with_data(&WELLS, noise));
        assert_close(field.eigenvalues(), build(&pde).eigenvalues(), 1e-8);
        assert_close(&mean_shift(&field, &[WELLS[0].0]), &[0.0], 1e-10);
    }
}

#[test]
fn a_well_entered_twice_with_rounded_coordinates_counts_once() {
    let once = wells().with_data(&WELLS, 0.0);
    let twice = [([0.2 + 1e-9, 0.3, 0.0], 0.8)];
    let points = scattered(&once, 10);
    let [once, twice] = [once.clone(), once.with_data(&twice, 0.0)].map(|pde| build(&pde));
    assert_close(&mean_shift(&twice, &points), &mean_shift(&once, &points), 1e-7);
    assert_close(&covariances(&twice, &points), &covariances(&once, &points), 1e-7);
}

#[test]
fn contradictions_are_refused_unless_noise_explains_them() {
    let beside = [([0.2 + 1e-9, 0.3, 0.0], 1.0)];
    let fault = Field::build(&wells().with_data(&WELLS, 0.0).with_data(&beside, 0.0)).unwrap_err();
    assert_eq!(fault.key, "field.measurements");
    assert!(fault.message.contains("contradict") && fault.message.contains("(0.2, 0.3)"), "{fault}");
    assert!(fault.help.contains("`noise`"));
    let noisy = wells().with_data(&WELLS, 0.1).with_data(&beside, 0.1);
    assert_close(
        &mean_shift(&build(&noisy), &[WELLS[0].0]),
        &reference::posterior(&noisy, &[WELLS[0].0]).mean_shift,
        1e-10,
    );

    for rigid in [wells().with_variance(0.0), wells().with_kernel(|kernel| kernel.lengths = [1e8; 3])] {
        assert!(Field::build(&rigid.with_data(&WELLS, 0.0)).unwrap_err().message.contains("contradict"));
    }
}

#[test]
fn near_neighbours_that_a_smooth_field_cannot_join_are_refused() {
    let beside = [([0.2001, 0.3, 0.0], 1.8)];
    let fault = Field::build(&wells().with_data(&WELLS, 0.0).with_data(&beside, 0.0)).unwrap_err();
    assert!(["contradict", "(0.2001, 0.3)", "(0.2, 0.3)"].iter().all(|part| fault.message.contains(part)), "{fault}");
    // A rough field can, although it is unlikely to.
    let rough = build(&matern(&[1.0, 1.0], 0.5, &[0.7], 10).with_data(&WELLS, 0.0).with_data(&beside, 0.0));
    assert!(warns(&rough, "standard deviations from what the other measurements predict"));
}

#[test]
fn an_outlier_is_named_and_not_its_neighbours() {
    let pde = matern(&[1.0, 1.0], 1.5, &[0.5], 5);
    let mut data = survey(&pde, 60);
    data[0] = ([0.5, 0.5, 0.0], -2.0);
    assert!(warns(&build(&pde.with_data(&data, 0.05)), "the measurement at (0.5, 0.5) is"));
}

#[test]
fn an_implausible_measurement_is_reported() {
    let field =
        build(&matern(&[1.0, 1.0], 1.5, &[0.2], 10).with_data(&WELLS, 0.0).with_data(&[([0.9, 0.1, 0.0], -12.0)], 0.0));
    assert!(warns(&field, "the measurement at (0.9, 0.1) is 12 standard deviations"), "{:?}", field.warnings());
}

#[test]
fn a_mean_without_a_value_at_a_measurement_is_refused() {
    let fault = Field::build(&wells().with_mean("log(x - 0.5)").with_data(&WELLS, 0.0)).unwrap_err();
    assert!(fault.key == "field.mean" && fault.message.contains("(0.2, 0.3)"), "{fault}");
}
