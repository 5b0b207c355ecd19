//! Conditioned draws against the kriging equations, solved directly.

use field_lattice::{Cell, Reader, Resolution, WholeField};
use problem::Point;

use super::{SQUARE, draws, field, in_unit_0, mean_and_error};

/// x, y, log a and its noise. Two are close together, one lies outside the domain, and one is far from it.
const DATA: [[f64; 4]; 6] = [
    [0.3, 0.3, 1.0, 0.0],
    [0.32, 0.3, 0.8, 0.0],
    [0.7, 0.6, -0.5, 0.4],
    [0.5, 0.9, 0.2, 0.0],
    [1.1, 0.5, 0.6, 0.0],
    [900.0, 0.5, -1.0, 0.0],
];
const POINTS: [Point; 6] =
    [[0.3, 0.31, 0.0], [0.31, 0.3, 0.0], [0.36, 0.33, 0.0], [0.7, 0.6, 0.0], [1.0, 0.5, 0.0], [0.05, 0.95, 0.0]];

fn table() -> String {
    DATA.iter()
        .fold("x,y,log_a,noise\n".to_owned(), |text, [x, y, value, noise]| text + &format!("{x},{y},{value},{noise}\n"))
}

/// `K⁻¹ right`, by Gauss and Jordan's elimination.
fn solve(covariance: &dyn Fn(Point, Point) -> f64, nugget: f64, right: [f64; 6]) -> [f64; 6] {
    let site = |i: usize| [DATA[i][0], DATA[i][1], 0.0];
    let entry = |i: usize, j: usize| covariance(site(i), site(j)) + f64::from(i == j) * (nugget + DATA[i][3].powi(2));
    let mut rows: [[f64; 7]; 6] =
        std::array::from_fn(|i| std::array::from_fn(|j| if j < 6 { entry(i, j) } else { right[i] }));
    for pivot in 0..6 {
        let own = rows[pivot].map(|entry| entry / rows[pivot][pivot]);
        rows = rows.map(|row| std::array::from_fn(|j| row[j] - row[pivot] * own[j]));
        rows[pivot] = own;
    }
    rows.map(|row| row[6])
}

fn check(field: &WholeField, covariance: &dyn Fn(Point, Point) -> f64, nugget: f64) {
    const SIDE: f64 = 2e-4;
    let with_sites = |at: Point| DATA.map(|[x, y, ..]| covariance(at, [x, y, 0.0]));
    let posterior = |from: Point, to: Point| {
        covariance(from, to) - sampler::sums::dot(&with_sites(from), &solve(covariance, nugget, with_sites(to)))
    };
    let weights = solve(covariance, nugget, DATA.map(|datum| datum[2]));
    for (at, deviation) in POINTS.into_iter().zip(field.deviations_at(&in_unit_0(&POINTS))) {
        assert!((field.mean_shift_at(0, at) - sampler::sums::dot(&with_sites(at), &weights)).abs() < 1e-9);
        assert!((deviation.powi(2) - posterior(at, at)).abs() < 1e-5, "{at:?}: {deviation}");
    }

    let resolution = Resolution::new(field, 1e-7);
    let lacking = resolution.unresolved(&Cell::cube(0, 2, SIDE)).variance;
    let draws = draws(field, &Reader::at_points(&resolution, &in_unit_0(&POINTS), SIDE), 4000);
    for (i, from) in POINTS.into_iter().enumerate() {
        for (j, to) in POINTS.into_iter().enumerate().skip(i) {
            let (found, error) = mean_and_error(draws.iter().map(|draw| draw[i] * draw[j]));
            let expected = posterior(from, to) - f64::from(i == j) * lacking;
            assert!((found - expected).abs() < 4.0 * error, "{from:?}, {to:?}: {found} ± {error}, not {expected}");
        }
    }
}

fn distance(from: Point, to: Point) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

#[test]
fn rough_draws_have_the_kriging_covariance_with_and_without_anchors() {
    let field = field(SQUARE, "field = { kernel = 'exponential', length = 0.15, measurements = 'data.csv' }", &table());
    let covariance = |from: Point, to: Point| (-distance(from, to) / 0.15).exp();
    check(&field, &covariance, 0.0);
    let anchored = field.with_anchors(&[(0, POINTS[2]), (0, [0.3, 0.3, 0.0]), (0, [0.06, 0.95, 0.0])]);
    assert_eq!(anchored.inputs(), field.inputs() + 3);
    check(&anchored, &covariance, 0.0);
}

#[test]
fn a_nugget_is_noise_and_a_constant_term_is_tied_to_the_rest() {
    let keys = "field = { kernel = 'separable-exponential', length = 0.5, nugget = 0.05, constant_variance = 4, measurements = 'data.csv' }";
    let field = field(SQUARE, keys, &table());
    assert_eq!(field.constant_deviation(), 0.0);
    check(&field, &|from, to| 4.0 + (-((to[0] - from[0]).abs() + (to[1] - from[1]).abs()) / 0.5).exp(), 0.05);
}

#[test]
fn smooth_draws_have_the_kriging_covariance_between_close_exact_measurements() {
    let field = field(SQUARE, "field = { kernel = 'gaussian', length = 0.12, measurements = 'data.csv' }", &table());
    check(&field, &|from, to| (-0.5 * (distance(from, to) / 0.12).powi(2)).exp(), 0.0);
}
