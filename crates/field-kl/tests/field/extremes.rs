//! Degenerate and extreme input.

use std::f64::consts::PI;

use field_kl::Field;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use crate::support::*;

#[test]
fn without_variance_there_are_no_terms() {
    let silent = matern(&[1.0, 1.0], 1.5, &[0.5], 30).with_variance(0.0);
    for pde in [on_box(&[1.0, 1.0]), silent.clone(), silent.with_data(&WELLS, 1.0)] {
        let field = build(&pde);
        assert_eq!((field.terms(), field.energy(), field.constant_deviation()), (0, 1.0, 0.0));
        assert_eq!(mean_shift(&field, &[[0.5, 0.5, 0.0]]), [0.0]);
        assert!(modes(&field, &[[0.5, 0.5, 0.0]])[0].is_empty());
        assert_eq!(field.warnings(), Vec::<String>::new());
    }
}

#[test]
fn a_very_long_length_gives_a_constant_field() {
    for (smoothness, length) in [(GAUSSIAN, 1e6), (4.5, 1e6), (500.0, 1e9), (0.5, 1e18), (2.5, 1e300)] {
        let pde = matern(&[2.0, 1.0], smoothness, &[length], 2000).with_variance(3.0);
        let field = build(&pde);
        assert!(field.terms() <= 3 && warns(&field, "below rounding"), "{field:?}");
        assert_close(&covariances(&field, &scattered(&pde, 5)), &[3.0; 25], 1e-10);
        assert_close(&[field.energy()], &[1.0], 1e-12);
    }
}

#[test]
fn a_very_long_length_along_one_axis_gives_layers() {
    let line = build(&matern(&[1.0], 0.5, &[0.2], 40));
    for (lengths, angle) in [([1e12, 0.2], 0.0), ([0.2, 1e12], 90.0), ([1e12, 0.2], 1e-10)] {
        let layers = build(&matern(&[1.0, 1.0], 0.5, &lengths, 40).with_angle(angle));
        assert_close(layers.eigenvalues(), line.eigenvalues(), 1e-8);
        let across = modes(&layers, &[[0.1, 0.37, 0.0], [0.9, 0.37, 0.0]]);
        assert_close(&across[0], &across[1], 1e-7);
    }
}

/// Every leading eigenvalue tends to `∫ k`, which in 2-D is `2π l₁ l₂` at any smoothness.
#[test]
fn a_very_short_length_gives_white_noise_and_a_warning() {
    for (smoothness, length, angle) in [(0.5, 1e-4, 0.0), (GAUSSIAN, 1e-5, 0.0), (1.5, 1e-4, 30.0), (0.1, 1e-12, 0.0)] {
        let field = build(&matern(&[1.0, 1.0], smoothness, &[length, 0.5 * length], 20).with_angle(angle));
        assert_relative(field.eigenvalues(), &[PI * length * length; 20], 1e-4);
        assert!(warns(&field, "keep only"), "{:?}", field.warnings());
    }
}

#[test]
fn the_variance_only_scales_the_field() {
    let pde = matern(&[2.0, 1.0], 1.5, &[0.5], 20);
    let points = scattered(&pde, 10);
    let unit = modes(&build(&pde), &points).concat();
    for variance in [1e-300, 1e-12, 4.0, 1e300] {
        let scaled = modes(&build(&pde.clone().with_variance(variance)), &points).concat();
        assert_close(&scaled.iter().map(|value| value / variance.sqrt()).collect::<Vec<_>>(), &unit, 1e-12);
    }
}

#[test]
fn white_noise_and_flat_domains_are_refused() {
    assert_eq!(Field::build(&matern(&[1.0, 1.0], 1e-3, &[1.0], 5)).unwrap_err().key, "field.smoothness");
    assert_eq!(Field::build(&matern(&[1.0, 0.0], 0.5, &[1.0], 5)).unwrap_err().key, "domain");
}

#[test]
fn any_mix_of_extremes_gives_a_finite_field_or_a_fault() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut pick = |values: &[f64]| *values.choose(&mut rng).unwrap();
    let lengths = [1e-300, 1e-9, 0.02, 0.5, 3.0, 1e4, 1e300];
    for _ in 0..60 {
        let pde = matern(
            &[pick(&[1.0, 1e-3]), pick(&[1.0, 1e5])],
            pick(&[0.01, 0.1, 0.5, 3.0, 500.0, 1e300, GAUSSIAN]),
            &[pick(&lengths), pick(&lengths)],
            pick(&[1.0, 2.0, 12.0]) as usize,
        );
        let pde = pde.with_angle(pick(&[0.0, 0.0, 90.0, 1e-7, 45.0, 1e18])).with_variance(pick(&[1e-300, 1.0, 1e10]));
        let pde = pde.with_constant(pick(&[0.0, 1.0, 1e12]));
        let pde = pde.with_data(&WELLS[..pick(&[0.0, 0.0, 1.0, 3.0]) as usize], pick(&[0.0, 1e-200, 0.1, 1e200]));
        let field = match Field::build(&pde) {
            Ok(field) => field,
            Err(fault) => {
                assert_eq!(fault.key, "field.measurements", "{:?}", pde.field);
                continue;
            }
        };
        let points = scattered(&pde, 4);
        let values = [modes(&field, &points).concat(), mean_shift(&field, &points), field.eigenvalues().to_vec()];
        assert!(values.concat().iter().all(|value| value.is_finite()), "{:?}", pde.field);
        assert!((0.0..=1.0).contains(&field.energy()), "{:?}", pde.field);
    }
}

#[test]
fn a_structure_that_cannot_be_expanded_is_named() {
    let key = |nested| {
        let silent = spherical(&[1.0, 1.0], &[1.0], 1).with_variance(0.0);
        Field::build(&spherical(&[1.0, 1.0], &[1.0], 5).with_nested(silent).with_nested(nested)).unwrap_err().key
    };
    assert_eq!(key(matern(&[1.0, 1.0], 1e-3, &[1.0], 1)), "field.nested[1].smoothness");
    assert_eq!(key(spherical(&[1.0, 1.0], &[1.0, 1e-12], 1).with_angle(30.0)), "field.nested[1].length");
}

#[test]
fn any_mix_of_extreme_structures_gives_a_finite_field_or_a_fault() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut pick = |values: &[f64]| *values.choose(&mut rng).unwrap();
    for _ in 0..40 {
        let sides = [pick(&[1.0, 1e-3]), pick(&[1.0, 1e5])];
        let [first, second] = [(); 2].map(|()| {
            let lengths = [(); 2].map(|()| pick(&[1e-300, 1e-8, 0.5, 3.0, 1e4, 1e300]));
            let rough = matern(&sides, pick(&[0.01, 3.0, GAUSSIAN]), &lengths, 2);
            let kinds = [rough, spherical(&sides, &lengths, 2), separable(&sides, &lengths, 2)];
            let kind = kinds[pick(&[0.0, 1.0, 2.0]) as usize].clone();
            kind.with_angle(pick(&[0.0, 90.0, 1e-7, 45.0])).with_variance(pick(&[0.0, 1e-300, 1.0, 1e10]))
        });
        let pde = first.with_nested(second).with_nugget(pick(&[0.0, 1.0, 1e300]));
        let pde = pde.with_data(&WELLS[..pick(&[0.0, 2.0]) as usize], 0.0);
        match Field::build(&pde) {
            Ok(field) => {
                let points = scattered(&pde, 4);
                let values = [modes(&field, &points).concat(), mean_shift(&field, &points)];
                assert!(values.concat().iter().all(|value| value.is_finite()), "{:?}", pde.field);
                assert!((0.0..=1.0).contains(&field.energy()), "{:?}", pde.field);
            }
            Err(fault) => assert!(fault.key.ends_with(".length") || fault.key == "field.measurements", "{fault:?}"),
        }
    }
}
