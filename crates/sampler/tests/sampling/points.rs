use std::collections::BTreeSet;

use sampler::{PointKind, Points, normal};

use crate::mean;

fn rows(points: Points, first: u64, count: usize, dimension: usize) -> Vec<Vec<f64>> {
    let mut values = vec![0.0; count * dimension];
    points.fill(first, dimension, &mut values);
    values.chunks(dimension).map(<[f64]>::to_vec).collect()
}

fn sobol(replicates: usize) -> Points {
    Points::new(PointKind::Sobol, 7, 0, replicates)
}

fn stratum(z: f64, strata: usize) -> usize {
    (normal::cdf(z) * strata as f64) as usize
}

#[test]
fn every_axis_has_one_point_per_stratum_also_past_256_axes_and_65536_points() {
    for first in [0, 256, Points::SOBOL_LENGTH, 5 * Points::SOBOL_LENGTH + 512] {
        let rows = rows(sobol(1), first, 256, 600);
        for axis in 0..600 {
            let strata: BTreeSet<usize> = rows.iter().map(|y| stratum(y[axis], 256)).collect();
            assert_eq!(strata.len(), 256, "axis {axis} from point {first}");
        }
    }
}

#[test]
fn the_first_two_axes_form_a_net() {
    let rows = rows(sobol(1), 0, 1024, 2);
    for bits in 0..=10 {
        let boxes: BTreeSet<_> = rows.iter().map(|y| (stratum(y[0], 1 << bits), stratum(y[1], 1024 >> bits))).collect();
        assert_eq!(boxes.len(), 1024);
    }
}

#[test]
fn axes_that_share_direction_numbers_are_uncorrelated() {
    let rows = rows(sobol(1), 0, 4096, 520);
    for (a, b) in [(0, 256), (1, 257), (0, 512), (256, 512), (7, 519)] {
        let correlation = mean(rows.iter().map(|y| y[a] * y[b]));
        assert!(correlation.abs() < 4.0 / 64.0, "axes {a} and {b}: {correlation}");
    }
}

#[test]
fn the_sequence_does_not_repeat_after_65536_points() {
    let early = rows(sobol(1), 0, 64, 3);
    let late = rows(sobol(1), Points::SOBOL_LENGTH, 64, 3);
    assert!(late.iter().all(|y| !early.contains(y)));
}

#[test]
fn a_sample_does_not_depend_on_its_batch() {
    for kind in [PointKind::Sobol, PointKind::Random] {
        let points = Points::new(kind, 3, 2, 5);
        assert_eq!(rows(points, 0, 100, 301)[37..], rows(points, 37, 63, 301));
    }
}

#[test]
fn one_point_is_standard_gaussian_over_the_replicates() {
    for kind in [PointKind::Sobol, PointKind::Random] {
        let rows = rows(Points::new(kind, 1, 0, 40_000), 0, 40_000, 3);
        let moment = |function: fn(&Vec<f64>) -> f64| mean(rows.iter().map(function));
        // Four standard errors each.
        assert!(moment(|y| y[0]).abs() < 0.02 && moment(|y| y[1] * y[2]).abs() < 0.02);
        assert!((moment(|y| y[1].powi(2)) - 1.0).abs() < 0.029 && (moment(|y| y[2].powi(4)) - 3.0).abs() < 0.2);
    }
}

#[test]
fn the_variance_falls_nearly_like_the_square_for_sobol_points_and_linearly_for_random_ones() {
    let squared_error = |kind, count: usize| {
        let estimate = |seed| {
            mean(rows(Points::new(kind, seed, 0, 1), 0, count, 2).iter().map(|y| (0.3 * y[0] + 0.1 * y[1]).exp()))
        };
        mean((0..200).map(|seed| (estimate(seed) - 0.05f64.exp()).powi(2)))
    };
    let rate = |kind| (squared_error(kind, 32) / squared_error(kind, 2048)).log2() / 6.0;
    assert!((1.6..2.1).contains(&rate(PointKind::Sobol)), "{}", rate(PointKind::Sobol));
    assert!((0.9..1.1).contains(&rate(PointKind::Random)), "{}", rate(PointKind::Random));
}
