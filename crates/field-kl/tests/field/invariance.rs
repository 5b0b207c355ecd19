//! What must not change a field.

use problem::{Aabb, Domain, Pde, Point};

use crate::support::*;

/// The problem in other coordinates, for a `map` that keeps boxes upright.
fn mapped(pde: &Pde, map: impl Fn(Point) -> Point) -> Pde {
    let Aabb { min, max } = pde.domain.bounding_box();
    pde.clone().with(|pde| {
        pde.domain = Domain::Boxes(vec![Aabb::around([map(min), map(max)])]);
        pde.field.random.measurements.iter_mut().for_each(|measured| measured.at = map(measured.at));
    })
}

/// With ties between classes of symmetry and within them, with an angle, and with measurements.
fn cases() -> [Pde; 6] {
    let centre = [([0.5, 0.5, 0.0], 1.0)];
    [
        matern(&[1.0, 1.0], 1.5, &[0.4], 30),
        matern(&[1.0, 1.0], GAUSSIAN, &[0.3], 28),
        matern(&[1.0, 1.0, 1.0], 2.5, &[0.8], 20),
        matern(&[2.0, 1.0], 0.5, &[0.9, 0.3], 25).with_angle(30.0),
        matern(&[1.0, 1.0], 0.5, &[0.5], 25).with_data(&WELLS, 0.0),
        matern(&[1.0, 1.0], 2.5, &[0.5], 14).with_data(&centre, 0.1),
    ]
}

/// Term by term, so signs and the choice within ties count too.
#[test]
fn modes_survive_a_change_of_units_and_map_coordinates() {
    for pde in cases() {
        let field = build(&pde);
        let points = scattered(&pde, 20);
        for (scale, origin) in [(1e-7, [0.0; 3]), (1234.5, [612_345.678, 5_432_109.87, 0.0])] {
            let map = |at: Point| std::array::from_fn(|i| origin[i] + scale * at[i]);
            let other =
                mapped(&pde, map).with_kernel(|kernel| kernel.lengths = kernel.lengths.map(|length| scale * length));
            let other = build(&other);
            let moved = points.iter().copied().map(map).collect::<Vec<_>>();
            assert_close(&modes(&other, &moved).concat(), &modes(&field, &points).concat(), 1e-7);
            assert_close(&mean_shift(&other, &moved), &mean_shift(&field, &points), 1e-9);
            let volume = scale.powi(pde.dimension as i32);
            let expected: Vec<f64> = field.eigenvalues().iter().map(|value| value * volume).collect();
            assert_relative(other.eigenvalues(), &expected, 1e-9);
        }
    }
}

#[test]
fn the_law_survives_mirroring_and_quarter_turns() {
    let plain = matern(&[2.0, 1.0], 2.5, &[0.9, 0.4], 25);
    for (pde, angle) in [(plain.clone(), 0.0), (plain.clone(), 30.0), (plain.with_data(&WELLS, 0.0), 70.0)] {
        let pde = pde.with_angle(angle);
        let field = build(&pde);
        let points = scattered(&pde, 12);
        let mirror: fn(Point) -> Point = |[x, y, z]| [-x, y, z];
        for (map, angle) in [(mirror, -angle), (|[x, y, z]| [-y, x, z], angle + 90.0)] {
            let other = build(&mapped(&pde, map).with_angle(angle));
            let moved: Vec<Point> = points.iter().copied().map(map).collect();
            assert_close(&covariances(&other, &moved), &covariances(&field, &points), 1e-5);
            assert_close(&mean_shift(&other, &moved), &mean_shift(&field, &points), 1e-10);
        }
    }
}

#[test]
fn the_leading_modes_keep_their_signs_when_terms_are_added() {
    let [few, many] = [8, 120].map(|terms| build(&matern(&[2.0, 1.0], 2.5, &[0.7], terms)));
    let at = [[0.3, 0.2, 0.0]];
    assert_close(&modes(&few, &at)[0], &modes(&many, &at)[0][..8], 1e-6);
    assert!(modes(&few, &at)[0][0] > 0.0);
}

#[test]
fn digits_do_not_depend_on_the_number_of_threads() {
    for pde in cases() {
        let with_threads = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let field = pool.install(|| field_kl::stage(&artifact::Store::disabled(), &pde)).unwrap();
            (field.hash, pool.install(|| modes(&field, &scattered(&pde, 40))))
        };
        assert_eq!(with_threads(1), with_threads(3));
    }
}

#[test]
fn a_points_digits_do_not_depend_on_the_other_points() {
    for pde in [matern(&[1.0, 1.0], 0.5, &[0.2], 300), matern(&[1.0, 1.0], 0.5, &[0.5], 25).with_data(&WELLS, 0.0)] {
        let field = build(&pde);
        let points = scattered(&pde, 9000);
        let rows = modes(&field, &points);
        let shifts = mean_shift(&field, &points);
        for i in (0..points.len()).step_by(311) {
            assert_eq!(modes(&field, &points[i..=i])[0], rows[i]);
            assert_eq!(mean_shift(&field, &points[i..=i])[0], shifts[i]);
        }
    }
}
