//! Structures whose axes are not the box's, in 2-D and 3-D.

use problem::{Pde, Point};

use crate::reference;
use crate::support::*;

const TURNS: [f64; 3] = [30.0, 20.0, -50.0];

#[test]
fn smooth_kernels_turned_in_space_agree_with_nystroms_method() {
    let data = [([0.3, 0.6, 0.2], 1.0), ([1.2, 0.1, 0.9], -0.5), ([1.0, 1.1, 0.5], 0.2)];
    let pde = matern(&[1.5, 1.0, 1.0], GAUSSIAN, &[2.0, 1.2, 0.8], 12);
    // One turn leaves one axis as it is, and each of those cases has its own classes of symmetry.
    let single_turns =
        [[40.0, 0.0, 0.0], [0.0, 40.0, 0.0], [0.0, 0.0, 40.0]].map(|turns| pde.clone().with_turns(turns));
    for pde in single_turns.into_iter().chain([pde.with_turns(TURNS).with_data(&data, 0.0)]) {
        assert_close(build(&pde).eigenvalues(), &reference::nystrom(&pde, 8)[..12], 1e-9);
    }
}

/// `∫ k(x, x') φ(x') dx' = λ φ(x)`, by a fine rule that knows nothing of the kinks.
#[test]
fn modes_of_kinked_kernels_solve_the_integral_equation() {
    let square = [1.0, 1.0];
    for pde in [
        spherical(&square, &[0.6], 8),
        spherical(&square, &[0.9, 0.4], 8).with_angle(25.0),
        separable(&square, &[0.8, 0.3], 8).with_angle(25.0),
    ] {
        let field = build(&pde);
        let ends: Vec<f64> = (0..=100).map(|i| f64::from(i) / 100.0).collect();
        let (nodes, weights) = reference::tensor_rule(2, |_| reference::line_rule(&ends, 3));
        let rows = modes(&field, &nodes);
        for at in scattered(&pde, 5).into_iter().skip(2) {
            let factors: Vec<f64> =
                nodes.iter().zip(&weights).map(|(&x, w)| w * reference::prior(&pde, at, x)).collect();
            let applied = |j: usize| rows.iter().zip(&factors).map(|(row, factor)| factor * row[j]).sum::<f64>();
            let found: Vec<f64> = (0..8).map(|j| applied(j) / field.eigenvalues()[j]).collect();
            let differences: Vec<f64> = found.iter().zip(&modes(&field, &[at])[0]).map(|(a, b)| a - b).collect();
            assert!(dot(&differences, &differences) < field.basis_error() && field.basis_error() < 1e-6);
        }
    }
}

/// The same problem with x, y and z renamed to y, z and x, so that it is integrated in another order.
fn with_axes_renamed(pde: &Pde) -> Pde {
    let renamed = |[x, y, z]: Point| [z, x, y];
    let [first, second, third] = pde.field.random.kernel.unwrap().axes().map(renamed);
    let turns = [first[1].atan2(first[0]), -first[2].asin(), second[2].atan2(third[2])].map(f64::to_degrees);
    pde.clone().with_turns(turns).with(|pde| {
        pde.domain = on_box(&renamed(pde.domain.bounding_box().max)).domain;
        pde.field.random.measurements.iter_mut().for_each(|measured| measured.at = renamed(measured.at));
    })
}

#[test]
fn turning_the_box_with_the_kernel_leaves_the_eigenvalues() {
    let sides = [1.5, 1.0, 0.8];
    let data = [([0.3, 0.6, 0.2], 1.0)];
    for pde in [
        spherical(&sides, &[1.6, 1.0, 0.7], 3).with_turns(TURNS).with_data(&data, 0.5),
        matern(&sides, 0.5, &[1.6, 1.0, 0.7], 3).with_turns(TURNS),
        separable(&sides, &[3.0, 2.0, 1.5], 1).with_turns(TURNS),
    ] {
        assert_relative(build(&with_axes_renamed(&pde)).eigenvalues(), build(&pde).eigenvalues(), 1e-7);
    }
}

#[test]
fn a_kernel_that_is_constant_along_one_axis_has_the_eigenvalues_of_the_plane() {
    for kind in [spherical, separable] {
        let plane = build(&kind(&[1.0, 2.0], &[1.5, 0.8], 4).with_angle(35.0));
        let space = build(&kind(&[1.0, 1.0, 2.0], &[1e12, 1.5, 0.8], 4).with_turns([0.0, 0.0, 35.0]));
        assert_relative(space.eigenvalues(), plane.eigenvalues(), 1e-7);
    }
}

#[test]
fn quarter_turns_exchange_the_lengths() {
    let sides = [1.5, 1.0, 0.8];
    for kind in [spherical, separable] {
        let turned = build(&kind(&sides, &[1.0, 2.0, 3.0], 4).with_turns([90.0, 0.0, 90.0]));
        assert_relative(turned.eigenvalues(), build(&kind(&sides, &[3.0, 1.0, 2.0], 4)).eigenvalues(), 1e-10);
    }
}
