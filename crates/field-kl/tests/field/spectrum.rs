//! Eigenvalues and modes without measurements.

use problem::{Pde, Point};

use crate::reference::{self, exponential_frequency};
use crate::support::*;

#[test]
fn the_slit_has_its_known_eigenvalues() {
    let field = build(&matern(&[2.0, 1.0], 4.5, &[1.0], 49));
    let found = [1, 2, 11, 49].map(|term| field.eigenvalues()[term - 1]);
    assert_relative(&found[..3], &[1.36640508, 0.374218811, 1.62975439e-3], 4e-9);
    assert_relative(&found[3..], &[1.9438584e-7], 3e-8);
    assert_close(&[field.energy()], &[field.eigenvalues().iter().sum::<f64>() / 2.0], 1e-14);
    assert_eq!((field.terms(), field.warnings()), (49, vec![]));
}

#[test]
fn the_exponential_kernel_has_its_analytic_eigenvalues() {
    let field = build(&matern(&[1.0], 0.5, &[1.0], 3));
    assert_close(field.eigenvalues(), &[0.7388108, 0.1380038, 0.0450885], 5e-8);
    // A strip this thin is a line.
    let strip = build(&matern(&[1.0, 1e-9], 0.5, &[1.0], 3));
    assert_close(strip.eigenvalues(), &[0.7388108e-9, 0.1380038e-9, 0.0450885e-9], 5e-17);
}

#[test]
fn the_exponential_kernel_has_its_analytic_modes() {
    for (length, terms) in [(1.0, 20), (0.01, 300), (100.0, 50)] {
        let pde = matern(&[1.0], 0.5, &[length], terms).with_variance(3.0);
        let field = build(&pde);
        let points = scattered(&pde, 50);
        let rows = modes(&field, &points);
        for j in 0..terms {
            let frequency = exponential_frequency(length, j);
            let eigenvalue = 6.0 * length / (1.0 + (length * frequency).powi(2));
            assert_relative(&field.eigenvalues()[j..=j], &[eigenvalue], 1e-8);
            let phase = (length * frequency).recip().atan();
            let amplitude = (eigenvalue / (0.5 + (2.0 * phase).sin() / (2.0 * frequency))).sqrt();
            let exact: Vec<f64> = points.iter().map(|at| amplitude * (frequency * at[0] - phase).cos()).collect();
            let found: Vec<f64> = rows.iter().map(|row| row[j] * rows[0][j].signum()).collect();
            assert_close(&found, &exact, 1e-5);
        }
    }
}

#[test]
fn smooth_kernels_agree_with_nystroms_method() {
    let cases = [
        (matern(&[1.0, 1.5], 4.5, &[0.6, 0.9], 30).with_variance(2.5), 20, 1e-8),
        (matern(&[2.0, 1.0], 4.5, &[1.2, 0.5], 30).with_angle(30.0), 24, 1e-7),
        (matern(&[2.0, 1.0], GAUSSIAN, &[1.0, 0.3], 40).with_angle(-65.0), 26, 1e-9),
        (matern(&[1.0, 1.0], 2.5, &[1.0, 0.7], 30), 24, 1e-7),
        (matern(&[2.0, 1.0, 1.0], 4.5, &[1.5, 1.0, 0.8], 30), 9, 1e-6),
    ];
    for (pde, order, tolerance) in cases {
        let field = build(&pde);
        assert_close(field.eigenvalues(), &reference::nystrom(&pde, order)[..field.terms()], tolerance);
    }
}

#[test]
fn the_gaussian_kernels_eigenvalues_are_products_of_those_on_a_line() {
    for (sides, lengths, terms) in
        [(&[3.0, 1.0][..], &[0.1, 0.04][..], 2000), (&[1.0, 2.0, 0.5], &[0.3, 0.5, 0.2], 500)]
    {
        let mut products = vec![1.0];
        for (&side, &length) in sides.iter().zip(lengths) {
            let line = reference::nystrom(&matern(&[side], GAUSSIAN, &[length], 1), 130);
            products =
                products.iter().flat_map(|product| line[..70].iter().map(move |value| product * value)).collect();
        }
        products.sort_by(|a, b| b.total_cmp(a));
        let field = build(&matern(sides, GAUSSIAN, lengths, terms));
        let volume: f64 = sides.iter().product();
        assert_close(field.eigenvalues(), &products[..terms], 1e-7 * volume);
        let lacking = products[..terms].iter().sum::<f64>() - field.eigenvalues().iter().sum::<f64>();
        assert!(lacking < 1e-6 * volume, "{lacking:e}");
    }
}

/// `∫ k(x, x') φ_j(x') dx'` for each term, by a rule that is graded towards x.
fn covariance_times_modes(pde: &Pde, field: &field_kl::Field, at: Point, order: usize) -> Vec<f64> {
    let sides = pde.domain.bounding_box().max;
    let (offsets, weights) =
        reference::tensor_rule(pde.dimension, |i| reference::graded_rule(-at[i], sides[i] - at[i], order));
    let points: Vec<Point> = offsets.iter().map(|offset| std::array::from_fn(|i| at[i] + offset[i])).collect();
    let mut sums = vec![0.0; field.terms()];
    for ((&point, weight), row) in points.iter().zip(weights).zip(modes(field, &points)) {
        let factor = weight * reference::prior(pde, at, point);
        sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += factor * value);
    }
    sums
}

#[test]
fn modes_of_rough_kernels_solve_the_integral_equation() {
    let cases = [
        (matern(&[2.0, 1.0], 0.1, &[0.7], 20), 8, 2e-4),
        (matern(&[2.0, 1.0], 0.5, &[0.3, 0.5], 40), 8, 1e-5),
        (matern(&[1.0, 1.0], 0.5, &[0.8, 0.2], 30).with_angle(25.0), 10, 1e-4),
        (matern(&[1.0, 1.0], 1.0, &[0.3, 0.6], 30).with_angle(110.0), 8, 1e-5),
        (matern(&[1.0, 1.0, 1.0], 0.5, &[1.0, 0.7, 0.4], 12), 4, 1e-4),
    ];
    for (pde, order, tolerance) in cases {
        let field = build(&pde);
        for at in scattered(&pde, 4).into_iter().skip(2) {
            let applied = covariance_times_modes(&pde, &field, at, order);
            let over_eigenvalues: Vec<f64> =
                applied.iter().zip(field.eigenvalues()).map(|(a, value)| a / value).collect();
            assert_close(&modes(&field, &[at])[0], &over_eigenvalues, tolerance);
        }
    }
}

/// `Σ λ_j² = ∫∫ k²`, so no large eigenvalue is missing. Those left out are each below the last one kept.
#[test]
fn squared_eigenvalues_add_up_to_the_kernels_norm() {
    let cases = [
        matern(&[1.0, 1.0], 0.1, &[1.0], 200),
        matern(&[1.0, 1.0], 0.5, &[0.5], 300),
        matern(&[2.0, 1.0], 1.5, &[1.0, 0.2], 150).with_angle(40.0),
        matern(&[1.0, 1.0, 1.0], 1.5, &[0.8], 200),
    ];
    for pde in cases {
        let field = build(&pde);
        let sides = pde.domain.bounding_box().max;
        let overlap = |side: f64| {
            let order = if pde.dimension == 2 { 10 } else { 5 };
            reference::graded_rule(-side, side, order).into_iter().map(|(h, w)| (h, w * (side - h.abs()))).collect()
        };
        let (offsets, weights) = reference::tensor_rule(pde.dimension, |axis| overlap(sides[axis]));
        let squares: Vec<f64> =
            offsets.iter().map(|&offset| reference::prior(&pde, [0.0; 3], offset).powi(2)).collect();
        let values = field.eigenvalues();
        let left_out = sides[..pde.dimension].iter().product::<f64>() - values.iter().sum::<f64>();
        let gap = dot(&squares, &weights) - dot(values, values);
        assert!(gap > 0.0 && gap < left_out * values[values.len() - 1], "{gap:e} for {:?}", pde.field.random.kernel);
    }
}

#[test]
fn modes_are_orthogonal_with_their_eigenvalues_as_norms() {
    let cases = [
        (matern(&[2.0, 1.0], 0.5, &[0.2], 300), 90),
        (matern(&[1.0, 1.0], 1.5, &[0.4, 0.1], 60).with_angle(60.0), 70),
        (matern(&[1.0, 1.0, 1.0], 2.5, &[0.5], 40), 24),
    ];
    for (pde, order) in cases {
        let field = build(&pde);
        let (points, weights) = reference::box_rule(&pde, order);
        let rows = modes(&field, &points);
        let terms = field.terms();
        let values =
            faer::Mat::from_fn(points.len(), terms, |i, j| rows[i][j] * (weights[i] / field.eigenvalues()[j]).sqrt());
        let error = (values.transpose() * &values - faer::Mat::<f64>::identity(terms, terms)).norm_max();
        assert!(error < 1e-7, "{error:e}");
    }
}

#[test]
fn enough_terms_reproduce_the_covariance() {
    let cases = [
        (matern(&[1.0, 2.0], GAUSSIAN, &[0.4, 0.9], 150).with_angle(20.0).with_constant(0.3), 1e-7),
        (matern(&[1.0, 1.0], 4.5, &[0.7], 250).with_variance(4.0), 1e-6),
        (matern(&[1.0, 1.0, 2.0], GAUSSIAN, &[1.0, 0.8, 1.5], 200), 1e-7),
    ];
    for (pde, tolerance) in cases {
        let points = scattered(&pde, 20);
        assert_close(&covariances(&build(&pde), &points), &reference::posterior(&pde, &points).covariances, tolerance);
    }
}

/// One exact measurement of 1 makes the kriging mean the correlation. The values are mpmath's, at 40 digits.
#[test]
fn the_kernel_is_materns_at_any_smoothness() {
    let table = [
        (0.01, [0.2722140291631374, 0.09638717499984051, 0.04089263417275977, 0.016367636537008453]),
        (0.1, [0.947472931824366, 0.5428122409920296, 0.18549910644667603, 0.030834939615119752]),
        (0.3, [0.9997943634515294, 0.8648271083769199, 0.3076751482330896, 0.02394556089020974]),
        (1.0, [0.9999999999859152, 0.9918309994814437, 0.44434252363223603, 0.011070734099161846]),
        (7.3, [0.9999999999994207, 0.9985528332849138, 0.5757217130204045, 0.0017039081821114694]),
        (50.0, [0.9999999999994897, 0.9987253198382429, 0.6019800393501029, 0.0005047489297677702]),
        (500.0, [0.999999999999499, 0.998748280620093, 0.6060757316287829, 0.0003516535596339254]),
    ];
    for (smoothness, expected) in table {
        let field = build(&matern(&[4.0], smoothness, &[1.0], 1).with_data(&[([0.0; 3], 1.0)], 0.0));
        assert_close(&mean_shift(&field, &[1e-6, 0.05, 1.0, 4.0].map(|r| [r, 0.0, 0.0])), &expected, 1e-11);
    }
}

#[test]
fn eigenvalues_approach_the_gaussian_kernels_like_the_inverse_smoothness() {
    let leading = |smoothness: f64| build(&matern(&[2.0, 1.0], smoothness, &[0.5], 10)).eigenvalues()[0];
    let limit = leading(GAUSSIAN);
    let scaled_gaps = [500.0, 5e3, 5e6].map(|smoothness| smoothness * (limit - leading(smoothness)));
    assert!(scaled_gaps[0] > 0.01);
    assert_relative(&scaled_gaps[..2], &[scaled_gaps[2]; 2], 5e-3);
}
