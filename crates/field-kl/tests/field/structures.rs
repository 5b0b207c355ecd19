//! The spherical and the separable kernel, nested structures, the nugget, and fields of zones.

use std::f64::consts::PI;

use field_kl::Field;
use problem::{Covariance, Shape, Zone};

use crate::reference::{self, exponential_frequency};
use crate::support::*;

const SQUARE: [f64; 2] = [1.0; 2];
const CUBE: [f64; 3] = [1.0; 3];

#[test]
fn the_separable_kernels_eigenvalues_are_products_of_the_analytic_ones() {
    for (lengths, terms) in [(&[0.3, 0.3][..], 200), (&[2.0, 0.05], 100), (&[1e6, 0.02], 50), (&[0.5, 0.3, 0.2], 40)] {
        let mut products = vec![1.0];
        for &length in lengths {
            let on_line = |j| 2.0 * length / (1.0 + (length * exponential_frequency(length, j)).powi(2));
            let line: Vec<f64> = (0..terms).map(on_line).collect();
            products = products.iter().flat_map(|product| line.iter().map(move |value| product * value)).collect();
        }
        products.sort_by(|a, b| b.total_cmp(a));
        let field = build(&separable(&CUBE[..lengths.len()], lengths, terms));
        assert_relative(field.eigenvalues(), &products[..terms], 1e-6);
        let lacking = products[..terms].iter().sum::<f64>() - field.eigenvalues().iter().sum::<f64>();
        assert!(lacking < field.basis_error() + 1e-13 && field.basis_error() < 1e-6, "{lacking:e}");
    }
}

/// Every leading eigenvalue tends to `∫ k`: the product of the lengths times π/5 or π/6 for the spherical kernel, 2^d
/// for the separable one, and 8π for the exponential one in 3-D.
#[test]
fn at_very_short_lengths_the_eigenvalues_are_the_kernels_integral() {
    let lengths = [3e-9, 2e-9, 1e-9];
    for (pde, integral) in [
        (spherical(&SQUARE, &lengths, 1), PI / 5.0 * 6e-18),
        (separable(&SQUARE, &lengths, 1), 4.0 * 6e-18),
        (spherical(&CUBE, &lengths, 1), PI / 6.0 * 6e-27),
        (matern(&CUBE, 0.5, &lengths, 1), 8.0 * PI * 6e-27),
    ] {
        for turns in [[0.0; 3], [25.0, -40.0, 70.0]] {
            assert_relative(build(&pde.clone().with_turns(turns)).eigenvalues(), &[integral], 1e-7);
        }
    }
}

/// Nyström's error falls like n⁻² on a kink, so two rules extrapolate to the limit.
#[test]
fn the_spherical_kernel_agrees_with_nystroms_method_on_a_line() {
    let pde = spherical(&[1.0], &[0.3], 10);
    let [coarse, fine] = [200, 400].map(|order| reference::nystrom(&pde, order));
    let limit: Vec<f64> = (0..10).map(|j| (4.0 * fine[j] - coarse[j]) / 3.0).collect();
    assert_close(build(&pde).eigenvalues(), &limit, 2e-7);
    assert_close(build(&spherical(&SQUARE, &[1e9, 0.3], 10)).eigenvalues(), &limit, 2e-7);
}

/// The axes are integrated in turn, but half of a square's modes are even along one and odd along the other, in pairs.
#[test]
fn the_spherical_kernel_keeps_the_symmetry_of_the_square() {
    let field = build(&spherical(&SQUARE, &[0.5], 500));
    let pairs = field.eigenvalues().windows(2).filter(|pair| pair[0] - pair[1] < 1e-9 * pair[0]).count();
    assert!((120..=130).contains(&pairs), "{pairs}");
}

#[test]
fn smooth_nested_structures_agree_with_nystroms_method() {
    let sides = [2.0, 1.0];
    let turned = matern(&sides, GAUSSIAN, &[1.0, 0.3], 1).with_angle(-65.0).with_variance(0.5);
    let pde = matern(&sides, 4.5, &[1.2, 0.7], 30).with_variance(2.0).with_nested(turned);
    let pde = pde.with_nested(matern(&sides, 4.5, &[2.0, 0.8], 1).with_angle(20.0));
    for pde in [pde.clone(), pde.with_constant(0.5).with_nugget(0.1).with_data(&WELLS, 0.2)] {
        assert_close(build(&pde).eigenvalues(), &reference::nystrom(&pde, 24)[..30], 1e-7);
    }
}

#[test]
fn a_kernel_nested_with_itself_is_one_of_the_summed_variance() {
    for (smoothness, angle) in [(0.5, 0.0), (0.5, 30.0), (0.1, 120.0)] {
        let kernel = matern(&SQUARE, smoothness, &[0.8, 0.2], 12).with_angle(angle).with_data(&WELLS, 0.0);
        let parts = build(&kernel.clone().with_variance(0.25).with_nested(kernel.clone().with_variance(0.75)));
        let whole = build(&kernel);
        assert_close(parts.eigenvalues(), whole.eigenvalues(), 1e-10);
        let points = scattered(&kernel, 10);
        assert_close(&covariances(&parts, &points), &covariances(&whole, &points), 1e-8);
    }
}

#[test]
fn conditioned_structures_give_the_kriging_mean_and_variance() {
    let rough = spherical(&SQUARE, &[0.9, 0.5], 12).with_angle(30.0);
    for pde in [rough.clone(), separable(&SQUARE, &[0.6], 12), separable(&SQUARE, &[0.6], 12).with_nested(rough)] {
        let pde = pde.with_data(&WELLS, 0.0);
        let field = build(&pde);
        let sites = WELLS.map(|well| well.0);
        assert!(modes(&field, &sites).iter().all(|row| dot(row, row) < field.basis_error().min(1e-6)));
        let points = scattered(&pde, 20);
        assert_close(&mean_shift(&field, &points), &reference::posterior(&pde, &points).mean_shift, 1e-12);
        let (nodes, weights) = reference::box_rule(&pde, 70);
        let variances: Vec<f64> = nodes.iter().map(|&at| reference::posterior(&pde, &[at]).covariances[0]).collect();
        let trace = field.eigenvalues().iter().sum::<f64>() / field.energy();
        assert_relative(&[trace], &[dot(&variances, &weights)], 2e-3);
    }
}

#[test]
fn a_nugget_adds_to_the_variance_of_the_noise() {
    for pde in [spherical(&SQUARE, &[0.8], 10), on_box(&SQUARE).with_modes(&["x", "y"])] {
        let with_nugget = build(&pde.clone().with_nugget(0.16).with_data(&WELLS, 0.3));
        let with_noise = build(&pde.clone().with_data(&WELLS, 0.5));
        let points = scattered(&pde, 10);
        assert_close(&mean_shift(&with_nugget, &points), &mean_shift(&with_noise, &points), 1e-12);
        assert_close(&covariances(&with_nugget, &points), &covariances(&with_noise, &points), 1e-10);
    }
}

#[test]
fn a_zone_with_a_field_of_its_own_is_refused() {
    let shape = Shape::Box(on_box(&SQUARE).domain.bounding_box());
    let plain = Zone { shape, mean: Some(expression("1")), source: None, covariance: None };
    let own = Zone { covariance: Some(Covariance::default()), ..plain.clone() };
    let pde = spherical(&SQUARE, &[0.8], 10).with(|pde| pde.zones = vec![plain, own]);
    assert_eq!(Field::build(&pde).unwrap_err().key, "zone[1]");
}
