//! Where the expansion ends, and what the user is told about it.

use problem::Truncation;

use crate::reference::exponential_frequency;
use crate::support::*;

#[test]
fn energy_takes_the_fewest_terms_that_keep_the_share() {
    for (length, share) in [(1.0, 0.5), (0.3, 0.95), (0.1, 0.99), (0.2, 0.998)] {
        let mut terms = 0;
        let mut kept = 0.0;
        while kept < share {
            kept += 2.0 * length / (1.0 + (length * exponential_frequency(length, terms)).powi(2));
            terms += 1;
        }
        let field = build(&matern(&[1.0], 0.5, &[length], 1).with_energy(share));
        assert_eq!(field.terms(), terms);
        assert_close(&[field.energy()], &[kept], 1e-8);
        assert_eq!(warns(&field, "of its variance, and the error bar is for this truncated field"), share < 0.95);
    }
}

#[test]
fn energy_and_terms_give_the_same_field() {
    let pde = matern(&[2.0, 1.0], 1.5, &[0.3], 1).with_energy(0.98).with_data(&WELLS, 0.1);
    let by_energy = build(&pde);
    let by_terms = build(&pde.clone().with_kernel(|kernel| kernel.truncation = Truncation::Terms(by_energy.terms())));
    assert_close(by_energy.eigenvalues(), by_terms.eigenvalues(), 1e-7);
    let last_share = by_energy.eigenvalues()[by_energy.terms() - 1] / by_energy.eigenvalues().iter().sum::<f64>();
    assert!(by_energy.energy() >= 0.98 && by_energy.energy() * (1.0 - last_share) < 0.98);
}

#[test]
fn the_default_stops_at_500_terms_and_says_what_they_keep() {
    let field =
        build(&matern(&[2.0, 1.0], 0.5, &[0.1], 1).with_kernel(|kernel| kernel.truncation = Truncation::default()));
    assert_eq!(field.terms(), 500);
    let percent = (1000.0 * field.energy()).floor() / 10.0;
    assert!(percent < 95.0 && warns(&field, &format!("500 terms keep only {percent:.0}")), "{:?}", field.warnings());
    assert!(warns(&field, "raise `terms`"));
}

#[test]
fn a_share_that_is_out_of_reach_is_reported() {
    let truncation = Truncation::Energy { share: 0.9999, max_terms: 60 };
    let field = build(&matern(&[1.0], 0.5, &[1.0], 1).with_kernel(|kernel| kernel.truncation = truncation));
    assert!(field.terms() == 60 && warns(&field, "keep only 99.6"), "{:?}", field.warnings());
}

#[test]
fn all_of_the_energy_ends_at_rounding() {
    let field = build(&matern(&[1.0, 1.0], GAUSSIAN, &[1.0], 1).with_energy(1.0));
    assert!(field.terms() < 100);
    assert_close(&[field.energy(), field.eigenvalues().iter().sum()], &[1.0; 2], 1e-12);
    assert_eq!(field.warnings(), Vec::<String>::new());
}

#[test]
fn a_square_and_a_cube_have_all_their_repeated_eigenvalues() {
    let square = build(&matern(&[1.0, 1.0], 1.5, &[0.5], 4));
    assert_relative(&square.eigenvalues()[1..2], &square.eigenvalues()[2..3], 1e-12);
    let cube = build(&matern(&[1.0, 1.0, 1.0], 1.5, &[0.5], 7));
    let values = cube.eigenvalues();
    assert_relative(&values[1..], &[values[1], values[1], values[1], values[4], values[4], values[4]], 1e-12);
    assert!(!warns(&square, "are equal") && !warns(&cube, "are equal"));
}

#[test]
fn terms_that_cut_through_a_tie_are_reported() {
    let field = build(&matern(&[1.0, 1.0, 1.0], 2.5, &[2.0], 3));
    assert!(warns(&field, "eigenvalues 2 to 4 are equal"), "{:?}", field.warnings());
    assert!(warns(&field, "`terms = 1` or `terms = 4`"));
}

#[test]
fn energy_keeps_a_tie_whole_and_with_it_the_symmetry() {
    let two = build(&matern(&[1.0, 1.0], 1.5, &[0.5], 2));
    let pde = matern(&[1.0, 1.0], 1.5, &[0.5], 1).with_energy(two.energy() - 0.01);
    let field = build(&pde);
    let points = scattered(&pde, 10);
    assert_eq!(field.terms(), 3);
    let transposed: Vec<_> = points.iter().map(|&[x, y, z]| [y, x, z]).collect();
    assert_close(&covariances(&field, &points), &covariances(&field, &transposed), 1e-7);
}

/// Many terms need a far larger basis, in which the leading ones are resolved far better.
#[test]
fn a_conditioned_rough_field_holds_its_variance_to_a_millionth() {
    let [few, many] = [12, 300].map(|terms| build(&matern(&[1.0, 1.0], 0.5, &[0.3], terms).with_data(&WELLS, 0.0)));
    let (points, weights) = crate::reference::box_rule(&on_box(&[1.0, 1.0]), 120);
    let integral = |field| {
        let variances: Vec<f64> = modes(field, &points).iter().map(|row| dot(&row[..12], &row[..12])).collect();
        dot(&variances, &weights)
    };
    assert_close(&[integral(&few)], &[integral(&many)], 1e-6);
    assert!(few.basis_error() < 1e-6 && !warns(&few, "resolved"));
}

/// A rough kernel's few terms are resolved in a small basis, and again, far better, in the basis of many terms.
#[test]
fn the_basis_error_is_of_the_size_of_the_true_one() {
    for (smoothness, sides) in [(0.1, &[1.0, 2.0][..]), (0.3, &[1.0, 1.0, 1.0])] {
        let [few, many] = [20, 400].map(|terms| build(&matern(sides, smoothness, &[0.3], terms)));
        let lacking = many.eigenvalues()[..20].iter().sum::<f64>() / sides.iter().product::<f64>() - few.energy();
        assert!(few.basis_error() < 1e-6 && lacking < 3.0 * few.basis_error(), "{lacking:e} {:e}", few.basis_error());
    }
}
