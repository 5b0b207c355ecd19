//! The same mathematics by other means: Bessel's form of the kernel, Nyström's method and textbook kriging.

use std::f64::consts::PI;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use gauss_quad::GaussLegendre;
use problem::{Family, Kernel, Pde, Point};

/// `2^(1−ν)/Γ(ν) · x^ν K_ν(x)` at `x = √(2ν) r`.
pub fn correlation(smoothness: Option<f64>, r: f64) -> f64 {
    let Some(nu) = smoothness else { return (-0.5 * r * r).exp() };
    let x = (2.0 * nu).sqrt() * r;
    let polynomial = match nu {
        0.5 => 1.0,
        1.5 => 1.0 + x,
        2.5 => 1.0 + x + x * x / 3.0,
        4.5 => 1.0 + x + 3.0 * x * x / 7.0 + 2.0 * x.powi(3) / 21.0 + x.powi(4) / 105.0,
        _ if r == 0.0 => 1.0,
        _ => {
            // K_ν(x) = ∫_0^∞ exp(−x cosh t) cosh νt dt
            let nodes = (0..).map(|i| 0.2 * (f64::from(i) + 0.5)).take_while(|t| x * (t.cosh() - 1.0) < 50.0);
            let bessel: f64 = nodes.map(|t| 0.2 * (-x * t.cosh()).exp() * (nu * t).cosh()).sum();
            return 2.0 * (0.5 * x).powf(nu) * bessel / libm::tgamma(nu);
        }
    };
    polynomial * (-x).exp()
}

/// The covariance of one structure at a lag, which is turned back by each of the angles.
fn structure(kernel: &Kernel, [x, y, z]: Point) -> f64 {
    let turned_back = |degrees: f64, a: f64, b: f64| {
        let (sin, cos) = degrees.to_radians().sin_cos();
        (cos * a + sin * b, cos * b - sin * a)
    };
    let (x, y) = turned_back(kernel.angle, x, y);
    let (z, x) = turned_back(kernel.tilt[0], z, x);
    let (y, z) = turned_back(kernel.tilt[1], y, z);
    let along: Point = std::array::from_fn(|i| [x, y, z][i].abs() / kernel.lengths[i]);
    let r = along.iter().map(|d| d * d).sum::<f64>().sqrt();
    let correlation = match kernel.family {
        Family::Matern => correlation(kernel.smoothness, r),
        Family::Spherical => (1.0 - r).max(0.0).powi(2) * (1.0 + 0.5 * r),
        Family::SeparableExponential => along.iter().map(|d| (-d).exp()).product(),
    };
    kernel.variance * correlation
}

/// The covariance of `log a` before conditioning, the constant term included.
pub fn prior(pde: &Pde, from: Point, to: Point) -> f64 {
    let random = &pde.field.random;
    let lag = std::array::from_fn(|i| to[i] - from[i]);
    let of_kernel: f64 = random.kernel.iter().chain(&random.nested).map(|kernel| structure(kernel, lag)).sum();
    random.constant_variance + of_kernel + random.modes.iter().map(|mode| mode.eval(from) * mode.eval(to)).sum::<f64>()
}

/// The mean `k(x)ᵀ K⁻¹ residuals` and the covariance `k(x, x') − k(x)ᵀ K⁻¹ k(x')` at some points.
pub struct Posterior {
    pub mean_shift: Vec<f64>,
    /// Row by row.
    pub covariances: Vec<f64>,
}

pub fn posterior(pde: &Pde, points: &[Point]) -> Posterior {
    let data = &pde.field.random.measurements;
    let count = points.len();
    let sites = data.len();
    let mut covariances = Mat::from_fn(count, count, |i, j| prior(pde, points[i], points[j]));
    let mut mean_shift = Mat::<f64>::zeros(count, 1);
    if sites > 0 {
        let noise = |i: usize, j: usize| if i == j { data[i].noise.powi(2) + pde.field.random.nugget } else { 0.0 };
        let among = Mat::from_fn(sites, sites, |i, j| prior(pde, data[i].at, data[j].at) + noise(i, j));
        let across = Mat::from_fn(count, sites, |i, j| prior(pde, points[i], data[j].at));
        let weights = &across * among.partial_piv_lu().inverse();
        covariances -= &weights * across.transpose();
        mean_shift = &weights * Mat::from_fn(sites, 1, |i, _| data[i].log_a - pde.mean_at(data[i].at));
    }
    Posterior {
        mean_shift: mean_shift.col_as_slice(0).to_vec(),
        covariances: (0..count).flat_map(|j| covariances.col_as_slice(j).to_vec()).collect(),
    }
}

/// A Gauss rule of `order` points on each interval between `ends`.
pub fn line_rule(ends: &[f64], order: usize) -> Vec<(f64, f64)> {
    let rule = GaussLegendre::new(order.try_into().unwrap());
    let on = |from: f64, half: f64| {
        rule.as_node_weight_pairs().iter().map(move |(x, w)| (from + half * (1.0 + x), half * w))
    };
    ends.windows(2).flat_map(|pair| on(pair[0], 0.5 * (pair[1] - pair[0]))).collect()
}

/// The product of a rule for each axis: points and weights.
pub fn tensor_rule(dimension: usize, line: impl Fn(usize) -> Vec<(f64, f64)>) -> (Vec<Point>, Vec<f64>) {
    let mut nodes = vec![([0.0; 3], 1.0)];
    for axis in 0..dimension {
        let along = |(mut at, weight): (Point, f64), (x, w): (f64, f64)| {
            at[axis] = x;
            (at, weight * w)
        };
        nodes = line(axis).into_iter().flat_map(|step| nodes.iter().map(move |&node| along(node, step))).collect();
    }
    nodes.into_iter().unzip()
}

pub fn box_rule(pde: &Pde, order: usize) -> (Vec<Point>, Vec<f64>) {
    let bounds = pde.domain.bounding_box();
    tensor_rule(pde.dimension, |axis| line_rule(&[bounds.min[axis], bounds.max[axis]], order))
}

/// The eigenvalues of the (conditional) covariance on a Gauss grid, largest first.
pub fn nystrom(pde: &Pde, order: usize) -> Vec<f64> {
    let (points, weights) = box_rule(pde, order);
    let count = points.len();
    let covariances = posterior(pde, &points).covariances;
    let matrix = Mat::from_fn(count, count, |i, j| covariances[i * count + j] * (weights[i] * weights[j]).sqrt());
    matrix.self_adjoint_eigenvalues(Side::Lower).unwrap().into_iter().rev().collect()
}

/// A rule for offsets between `from` < 0 and `to` > 0, graded towards a cusp at 0.
pub fn graded_rule(from: f64, to: f64, order: usize) -> Vec<(f64, f64)> {
    let shares = [0.0, 1e-4, 1e-3, 0.006, 0.03, 0.1, 0.25, 0.5, 0.75, 1.0];
    [line_rule(&shares.map(|share| share * to), order), line_rule(&shares.map(|share| -share * from), order)]
        .into_iter()
        .zip([1.0, -1.0])
        .flat_map(|(rule, sign)| rule.into_iter().map(move |(x, weight)| (sign * x, weight)))
        .collect()
}

/// The frequency ω of mode j, from 0, of `exp(−|x − x'|/length)` on [0, 1]: `ω = jπ + 2 atan(1/(length · ω))`.
/// The eigenvalue is `2 length / (1 + (length · ω)²)`, and the mode `cos(ωx − atan(1/(length · ω)))`.
pub fn exponential_frequency(length: f64, j: usize) -> f64 {
    let mut low = PI * j as f64;
    let mut high = PI * (j + 1) as f64;
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        let is_below = middle < PI * j as f64 + 2.0 * (length * middle).recip().atan();
        (low, high) = if is_below { (middle, high) } else { (low, middle) };
    }
    low
}
