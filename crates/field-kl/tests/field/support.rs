//! Short ways to state a field and to look at it.

use field_kl::Field;
use problem::{Aabb, Domain, Expr, Family, Kernel, Measurement, Pde, Point, Truncation};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// The smoothness of the Gaussian kernel.
pub const GAUSSIAN: f64 = f64::INFINITY;

/// A box from the origin with these `sides`, and no field.
pub fn on_box(sides: &[f64]) -> Pde {
    let max = std::array::from_fn(|axis| sides.get(axis).copied().unwrap_or(0.0));
    Pde::new(sides.len(), Domain::Boxes(vec![Aabb { min: [0.0; 3], max }]))
}

/// A kernel of unit variance on a box from the origin.
pub fn matern(sides: &[f64], smoothness: f64, lengths: &[f64], terms: usize) -> Pde {
    let mut pde = on_box(sides);
    pde.field.random.kernel = Some(Kernel {
        family: Family::Matern,
        tilt: [0.0; 2],
        smoothness: smoothness.is_finite().then_some(smoothness),
        lengths: std::array::from_fn(|axis| lengths[axis % lengths.len()]),
        angle: 0.0,
        variance: 1.0,
        truncation: Truncation::Terms(terms),
    });
    pde
}

pub fn spherical(sides: &[f64], lengths: &[f64], terms: usize) -> Pde {
    matern(sides, 0.5, lengths, terms).with_kernel(|kernel| kernel.family = Family::Spherical)
}

pub fn separable(sides: &[f64], lengths: &[f64], terms: usize) -> Pde {
    matern(sides, 0.5, lengths, terms).with_kernel(|kernel| kernel.family = Family::SeparableExponential)
}

pub fn expression(text: &str) -> Expr {
    Expr::parse(text).unwrap()
}

/// Variations of a problem.
pub trait Vary: Sized {
    fn with(self, change: impl FnOnce(&mut Pde)) -> Self;

    fn with_kernel(self, change: impl FnOnce(&mut Kernel)) -> Self {
        self.with(|pde| change(pde.field.random.kernel.as_mut().unwrap()))
    }

    fn with_angle(self, angle: f64) -> Self {
        self.with_kernel(|kernel| kernel.angle = angle)
    }

    fn with_turns(self, [angle, tilt @ ..]: [f64; 3]) -> Self {
        self.with_angle(angle).with_kernel(|kernel| kernel.tilt = tilt)
    }

    /// Adds the kernel of another problem.
    fn with_nested(self, other: Pde) -> Self {
        self.with(|pde| pde.field.random.nested.extend(other.field.random.kernel))
    }

    fn with_nugget(self, nugget: f64) -> Self {
        self.with(|pde| pde.field.random.nugget = nugget)
    }

    fn with_variance(self, variance: f64) -> Self {
        self.with_kernel(|kernel| kernel.variance = variance)
    }

    fn with_energy(self, share: f64) -> Self {
        self.with_kernel(|kernel| kernel.truncation = Truncation::Energy { share, max_terms: problem::limits::TERMS })
    }

    fn with_constant(self, variance: f64) -> Self {
        self.with(|pde| pde.field.random.constant_variance = variance)
    }

    fn with_mean(self, mean: &str) -> Self {
        self.with(|pde| pde.field.mean = expression(mean))
    }

    fn with_modes(self, modes: &[&str]) -> Self {
        self.with(|pde| pde.field.random.modes = modes.iter().map(|mode| expression(mode)).collect())
    }

    /// Each row is a place and the value of `log a` there.
    fn with_data(self, rows: &[(Point, f64)], noise: f64) -> Self {
        let measurements = rows.iter().map(|&(at, log_a)| Measurement { at, log_a, noise });
        self.with(|pde| pde.field.random.measurements.extend(measurements))
    }
}

impl Vary for Pde {
    fn with(mut self, change: impl FnOnce(&mut Pde)) -> Self {
        change(&mut self);
        self
    }
}

/// Five measurements in the unit square.
pub const WELLS: [(Point, f64); 5] = [
    ([0.2, 0.3, 0.0], 0.8),
    ([0.25, 0.8, 0.0], -1.0),
    ([0.5, 0.55, 0.0], 1.2),
    ([0.7, 0.2, 0.0], -0.5),
    ([0.85, 0.75, 0.0], 0.3),
];

#[track_caller]
pub fn build(pde: &Pde) -> Field {
    Field::build(pde).unwrap()
}

/// Two opposite corners of the bounding box, and then random points in it.
pub fn scattered(pde: &Pde, count: usize) -> Vec<Point> {
    let Aabb { min, max } = pde.domain.bounding_box();
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let inside = || std::array::from_fn(|i| min[i] + (max[i] - min[i]) * rng.random::<f64>());
    [min, max].into_iter().chain(std::iter::repeat_with(inside)).take(count).collect()
}

/// A row of terms for each point.
pub fn modes(field: &Field, points: &[Point]) -> Vec<Vec<f64>> {
    let terms = field.terms();
    let mut values = vec![f64::NAN; points.len() * terms];
    field.modes_at(points, &mut values);
    (0..points.len()).map(|i| values[i * terms..][..terms].to_vec()).collect()
}

pub fn mean_shift(field: &Field, points: &[Point]) -> Vec<f64> {
    let mut values = vec![f64::NAN; points.len()];
    field.mean_shift_at(points, &mut values);
    values
}

/// The covariance of the expansion between all pairs of points, row by row, with a separate constant term.
pub fn covariances(field: &Field, points: &[Point]) -> Vec<f64> {
    let rows = modes(field, points);
    let constant = field.constant_deviation().powi(2);
    rows.iter().flat_map(|a| rows.iter().map(move |b| constant + dot(a, b))).collect()
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

pub fn warns(field: &Field, text: &str) -> bool {
    field.warnings().iter().any(|warning| warning.contains(text))
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        let error = (found - expected).abs();
        assert!(error <= tolerance, "entry {i} is {found:e}, not {expected:e}: off by {error:.1e}");
    }
}

#[track_caller]
pub fn assert_relative(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let ratios: Vec<f64> = found.iter().zip(expected).map(|(found, expected)| found / expected).collect();
    assert_close(&ratios, &vec![1.0; ratios.len()], tolerance);
}
