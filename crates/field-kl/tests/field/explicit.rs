//! Given modes, and the constant term.

use std::f64::consts::PI;

use field_kl::Field;

use crate::reference;
use crate::support::*;

#[test]
fn explicit_modes_are_the_terms_in_the_users_order() {
    let pde = on_box(&[2.0, 1.0]).with_modes(&["0.1 * x", "cos(pi*x) * sin(pi*y)"]).with_constant(4.0);
    let field = build(&pde);
    assert_close(&modes(&field, &[[0.3, 0.6, 0.0]])[0], &[0.03, (0.3 * PI).cos() * (0.6 * PI).sin()], 1e-15);
    assert_close(field.eigenvalues(), &[0.08 / 3.0, 0.5], 1e-14);
    assert_eq!((field.constant_deviation(), field.energy()), (2.0, 1.0));
    assert!(field.has_explicit_modes() && !field.is_conditioned());
}

#[test]
fn the_constant_term_leaves_a_kernels_modes_alone() {
    let pde = matern(&[2.0, 1.0], 2.5, &[1.0], 10);
    let plain = build(&pde);
    let with_constant = build(&pde.with_constant(0.25));
    assert_eq!(plain.eigenvalues(), with_constant.eigenvalues());
    assert_eq!((plain.constant_deviation(), with_constant.constant_deviation()), (0.0, 0.5));
    assert!(!plain.has_explicit_modes());
}

#[test]
fn conditioned_modes_follow_the_kriging_formulas() {
    let pde =
        on_box(&[1.0, 1.0]).with_modes(&["x", "y", "sin(3*x*y)", "0.5 * (x > 0.6)"]).with_constant(0.7).with_mean("y");
    for (wells, noise, terms) in [(2, 0.0, 3), (5, 0.0, 0), (5, 0.4, 5)] {
        let pde = pde.clone().with_data(&WELLS[..wells], noise);
        let field = build(&pde);
        let points = scattered(&pde, 12);
        let exact = reference::posterior(&pde, &points);
        assert_eq!(field.terms(), terms);
        assert_close(&mean_shift(&field, &points), &exact.mean_shift, 1e-8);
        assert_close(&covariances(&field, &points), &exact.covariances, 1e-9);
        assert!(field.has_explicit_modes());
    }
}

/// With n measurements of noise s, the precision is `1/variance + n/s²`.
#[test]
fn the_constant_term_alone_is_a_normal_mean() {
    let pde = on_box(&[1.0, 1.0]).with_constant(2.0);
    let field = build(&pde.clone().with_data(&WELLS, 0.5));
    let precision = 0.5 + 5.0 / 0.25_f64;
    assert_close(&[field.constant_deviation()], &[precision.powf(-0.5)], 1e-14);
    assert_close(&mean_shift(&field, &[[0.1, 0.9, 0.0]]), &[0.8 / 0.25 / precision], 1e-14);
    assert!(field.terms() == 0 && !field.has_explicit_modes());

    let known = build(&pde.with_data(&WELLS[..1], 0.0));
    assert_eq!(known.constant_deviation(), 0.0);
    assert_close(&mean_shift(&known, &[[0.1, 0.9, 0.0]]), &[0.8], 1e-15);
}

#[test]
fn measurements_that_no_combination_fits_are_refused() {
    let pde = on_box(&[1.0, 1.0]).with_modes(&["x", "y"]);
    assert!(Field::build(&pde.clone().with_data(&WELLS, 0.0)).unwrap_err().message.contains("contradict"));
    let on_a_plane = WELLS.map(|(at, _)| (at, 2.0 * at[0] - at[1]));
    let field = build(&pde.with_data(&on_a_plane, 0.0));
    assert_close(&mean_shift(&field, &[[1.0, 0.5, 0.0]]), &[1.5], 1e-13);
    assert_eq!(field.terms(), 0);
}

#[test]
fn a_measurement_where_the_modes_vanish_says_nothing_about_them() {
    let pde = on_box(&[1.0, 1.0]).with_modes(&["sin(pi*x)"]);
    let field = build(&pde.clone().with_data(&[([1.0, 0.5, 0.0], 0.0)], 0.0));
    assert_close(&covariances(&field, &[[0.5, 0.5, 0.0]]), &[1.0], 1e-14);
    assert!(Field::build(&pde.with_data(&[([1.0, 0.5, 0.0], 0.3)], 0.0)).is_err());
}

#[test]
fn a_mode_without_a_value_at_a_measurement_is_refused() {
    let fault =
        Field::build(&on_box(&[1.0, 1.0]).with_modes(&["x", "1/(x - 0.5)"]).with_data(&WELLS, 0.1)).unwrap_err();
    assert!(fault.key == "field.modes[1]" && fault.message.contains("(0.5, 0.55)"), "{fault}");
}
