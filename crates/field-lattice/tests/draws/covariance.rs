//! The variogram of draws, from lags of a few cells to the domain's size.

use field_lattice::{Cell, Reader, Resolution, WholeField};
use problem::Point;

use super::{CUBE, SQUARE, draws, field, in_unit_0, mean_and_error};

/// The relative error of a mesh that leaves out next to nothing for its sake.
const FINE: f64 = 1e-7;
/// Pairs of points for each lag in a draw. They fall at all places between the nodes.
const PAIRS: usize = 24;

/// Half the mean squared difference at each lag, plus the variance that cells of this side lack, against the `variogram`.
fn check(
    field: &WholeField,
    dimension: usize,
    side: f64,
    count: usize,
    lags: &[Point],
    variogram: impl Fn(Point) -> f64,
) {
    let start = |pair: usize| -> Point {
        let spread = |axis: usize| (pair as f64 * [0.618, 0.755, 0.570][axis]).fract();
        std::array::from_fn(|axis| if axis < dimension { 0.02 + 12.0 * side * spread(axis) } else { 0.0 })
    };
    let mut points = Vec::new();
    for lag in [&[0.0; 3]].into_iter().chain(lags) {
        points.extend((0..PAIRS).map(|pair| -> Point { std::array::from_fn(|axis| start(pair)[axis] + lag[axis]) }));
    }
    let resolution = Resolution::new(field, FINE);
    let lacking = resolution.unresolved(&Cell::cube(0, dimension, side)).variance;
    let draws = draws(field, &Reader::at_points(&resolution, &in_unit_0(&points), side), count);
    for (index, &lag) in lags.iter().enumerate() {
        let of_draw = |draw: &Vec<f64>| {
            (0..PAIRS).map(|pair| (draw[PAIRS * (1 + index) + pair] - draw[pair]).powi(2)).sum::<f64>()
                / (2 * PAIRS) as f64
        };
        let (found, error) = mean_and_error(draws.iter().map(of_draw));
        let expected = variogram(lag);
        assert!(error < 0.04 * expected, "{lag:?}: too few draws to tell");
        assert!(
            (found + lacking - expected).abs() < 4.0 * error,
            "{lag:?}: {found} + {lacking} ± {error}, not {expected}"
        );
    }
}

fn length([x, y, z]: Point) -> f64 {
    x.hypot(y).hypot(z)
}

fn spherical(d: f64) -> f64 {
    if d < 1.0 { 1.5 * d - 0.5 * d.powi(3) } else { 1.0 }
}

const PLANE_LAGS: [Point; 7] = [
    [0.012, 0.0, 0.0],
    [0.0, 0.015, 0.0],
    [0.02, 0.02, 0.0],
    [0.07, 0.0, 0.0],
    [0.1, 0.15, 0.0],
    [0.0, 0.3, 0.0],
    [0.8, 0.6, 0.0],
];

#[test]
fn isotropic_kernels_have_their_variograms_in_the_plane() {
    let matern = |d: f64| 1.0 - (1.0 + 3f64.sqrt() * d) * (-3f64.sqrt() * d).exp();
    type Correlation<'a> = &'a dyn Fn(f64) -> f64;
    let kernels: [(&str, f64, Correlation<'_>); 7] = [
        ("kernel = 'exponential'", 0.1, &|d| -(-d).exp_m1()),
        ("kernel = 'exponential'", 0.01, &|d| -(-d).exp_m1()),
        ("kernel = 'exponential'", 100.0, &|d| -(-d).exp_m1()),
        ("kernel = 'gaussian'", 0.03, &|d| -(-0.5 * d * d).exp_m1()),
        ("kernel = 'matern', smoothness = 1.5", 0.3, &matern),
        ("kernel = 'spherical'", 0.2, &spherical),
        ("kernel = 'spherical'", 5.0, &spherical),
    ];
    for (kernel, scale, variogram) in kernels {
        let field = field(SQUARE, &format!("field = {{ {kernel}, length = {scale}, variance = 2 }}"), "");
        check(&field, 2, 0.001, 1600, &PLANE_LAGS, |lag| 2.0 * variogram(length(lag) / scale));
    }
}

#[test]
fn turned_nested_and_separable_kernels_have_their_variograms() {
    let (sin, cos) = 30f64.to_radians().sin_cos();
    let scaled = |[x, y, _]: Point| [(cos * x + sin * y) / 0.4, (cos * y - sin * x) / 0.1, 0.0];
    let turned = "length = [0.4, 0.1], angle = 30";
    let separable = field(SQUARE, &format!("field = {{ kernel = 'separable-exponential', {turned} }}"), "");
    // Along its own axes, the waves that a cell lacks stay correlated. These lags are across both.
    check(&separable, 2, 0.0005, 1600, &PLANE_LAGS[3..], |lag| {
        1.0 - (-scaled(lag)[0].abs() - scaled(lag)[1].abs()).exp()
    });
    let nested = "nested = [{ kernel = 'spherical', length = 0.05, variance = 0.5 }]";
    let nested = field(SQUARE, &format!("field = {{ kernel = 'exponential', {turned}, {nested} }}"), "");
    check(&nested, 2, 0.0005, 1600, &PLANE_LAGS, |lag| {
        1.0 - (-length(scaled(lag))).exp() + 0.5 * spherical(length(lag) / 0.05)
    });
}

#[test]
fn layers_have_the_variogram_of_a_line() {
    let across = [[0.0, 0.012, 0.0], [0.5, 0.05, 0.0], [0.0, 0.7, 0.0]];
    for long in [1e7, 1e3] {
        let layers = field(SQUARE, &format!("field = {{ kernel = 'spherical', length = [{long}, 0.1] }}"), "");
        check(&layers, 2, 0.001, 3200, &across, |[x, y, _]| spherical((x / long).hypot(y / 0.1)));
    }
}

#[test]
fn kernels_have_their_variograms_in_space() {
    let lags = [[0.15, 0.0, 0.0], [0.0, 0.1, 0.12], [0.3, 0.3, 0.3]];
    // A quarter turn about z, and then one about the second axis, put the kernel's axes along z, x and y.
    let turned = field(CUBE, "field = { kernel = 'exponential', length = [0.6, 0.4, 0.2], angle = [90, 90, 0] }", "");
    check(&turned, 3, 0.02, 1000, &lags, |[x, y, z]| 1.0 - (-length([z / 0.6, x / 0.4, y / 0.2])).exp());
    check(&field(CUBE, "field = { kernel = 'spherical', length = 0.4 }", ""), 3, 0.02, 1000, &lags, |lag| {
        spherical(length(lag) / 0.4)
    });
    let separable = field(CUBE, "field = { kernel = 'separable-exponential', length = 0.5 }", "");
    check(&separable, 3, 0.06, 600, &lags[2..], |[x, y, z]| 1.0 - (-(x + y + z) / 0.5).exp());
}

#[test]
fn a_smooth_kernel_is_its_leading_modes_to_five_digits() {
    let field = field(SQUARE, "field = { kernel = 'gaussian', length = [1.5, 0.8] }", "");
    let points = [[0.0, 0.0, 0.0], [0.31, 0.77, 0.0], [1.0, 0.43, 0.0]];
    let rows = Reader::at_points(&Resolution::new(&field, 1e-9), &in_unit_0(&points), 1e-5).derivative();
    let rows: Vec<&[f64]> = rows.chunks(field.inputs()).collect();
    for (first, from) in rows.iter().zip(points) {
        for (second, to) in rows.iter().zip(points) {
            let expected = (-0.5 * (((to[0] - from[0]) / 1.5).powi(2) + ((to[1] - from[1]) / 0.8).powi(2))).exp();
            let found = sampler::sums::dot(first, second);
            // The modes that are not inputs have up to 1e-6 of the variance, most of it in the corners.
            assert!((found - expected).abs() < if from == to { 3e-5 } else { 1e-5 }, "{found} against {expected}");
        }
    }
}

#[test]
fn zones_have_independent_fields_of_their_own() {
    let keys = "field = { kernel = 'exponential', length = 2 }\nzone = [{ box = [[0, 0], [1, 0.5]], variance = 3 }]";
    let field = field(SQUARE, keys, "");
    let resolution = Resolution::new(&field, FINE);
    let draws =
        draws(&field, &Reader::at_points(&resolution, &[(0, [0.5, 0.501, 0.0]), (1, [0.5, 0.499, 0.0])], 0.005), 4000);
    for (first, second, expected) in [(0, 0, 1.0), (1, 1, 3.0), (0, 1, 0.0)] {
        let (found, error) = mean_and_error(draws.iter().map(|draw| draw[first] * draw[second]));
        assert!((found - expected).abs() < 4.0 * error, "{found} ± {error}, not {expected}");
    }
}
