use std::f64::consts::PI;

use fem_hp::{Degrees, HIGHEST_DEGREE, Mesh, Pair};
use lane_solve::InstructionSet;
use problem::Point;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::support::{block, solve};

/// `u = exp(x) cos(y)` with `a = exp(x + y)`.
const SMOOTH: [fn(Point) -> f64; 3] =
    [|[x, y, _]| (x + y).exp(), |[x, y, _]| (2.0 * x + y).exp() * (y.sin() - y.cos()), |[x, y, _]| x.exp() * y.cos()];

fn smooth_error(mesh: &Mesh) -> f64 {
    let exact = 2f64.exp_m1() * 2f64.sin() * (mesh.dimension() - 1) as f64;
    (solve(mesh.clone(), InstructionSet::best(), SMOOTH).integral / exact - 1.0).abs()
}

/// The block with its middle vertex moved, so that no cell is affine.
fn distorted(dimension: usize) -> Mesh {
    let middle = [1.0, 1.0, (dimension - 2) as f64];
    let moved = |at: Point| if at == middle { [1.2, 0.9, 1.1 * at[2]] } else { at };
    Mesh::uniform(&block(dimension, &mut ChaCha8Rng::seed_from_u64(1), moved), 1)
}

#[test]
fn the_error_in_a_goal_falls_like_h_to_twice_the_degree() {
    let mut mesh = distorted(2).halved().unwrap();
    for degree in 1..=3 {
        let finer = mesh.halved().unwrap();
        let order = (smooth_error(&finer) / smooth_error(&finer.halved().unwrap())).log2();
        assert!((order - 2.0 * f64::from(degree)).abs() < 0.3, "degree {degree} has the order {order}");
        mesh = mesh.raised();
    }
}

#[test]
fn a_smooth_solution_converges_to_rounding_with_the_degree() {
    for (dimension, degree, bound) in [(2, HIGHEST_DEGREE + 1, 1e-12), (3, 7, 1e-11)] {
        let error = smooth_error(&(1..degree).fold(distorted(dimension), |mesh, _| mesh.raised()));
        assert!(error < bound, "{dimension}-D: {error}");
    }
}

/// `√r cos(θ/2)` about the middle of the lower side.
fn singular([x, y, _]: Point) -> f64 {
    (x - 1.0).hypot(y).sqrt() * (0.5 * y.atan2(x - 1.0)).cos()
}

/// Its integral over the block, in polar coordinates by the midpoint rule between the corners' angles.
fn singular_integral() -> f64 {
    let corner = 2f64.atan();
    let radius = |angle: f64| (1.0 / angle.cos().abs()).min(2.0 / angle.sin());
    let sector = |pair: &[f64]| {
        let step = (pair[1] - pair[0]) / 2e5;
        let angles = (0..200_000).map(|index| pair[0] + (f64::from(index) + 0.5) * step);
        angles.map(|angle| 0.4 * radius(angle).powf(2.5) * (0.5 * angle).cos() * step).sum::<f64>()
    };
    [0.0, corner, PI - corner, PI].windows(2).map(sector).sum()
}

#[test]
fn refinement_finds_a_singularity_and_converges_exponentially() {
    let set = InstructionSet::SCALAR;
    let data = [|_| 1.0, |_| 0.0, singular];
    let exact = singular_integral();
    let mut mesh = Mesh::uniform(&block(2, &mut ChaCha8Rng::seed_from_u64(2), |at| at), 2);
    for _ in 0..8 {
        let raised = solve(mesh.raised(), set, data);
        let (primal, dual) = raised.variables.split_at(raised.variables.len() / 2);
        let pair = Pair { a: &raised.a, variables: [primal, dual], centre: &[0.0] };
        let indicators = fem_hp::indicators(set, raised.solver.space(), pair).remove(0);
        let indicated: f64 = indicators
            .iter()
            .zip(mesh.cells())
            .map(|(own, cell)| own.error(cell.degree) + own.unresolved.iter().sum::<f64>())
            .sum();
        let error = (solve(mesh.clone(), set, data).integral - exact).abs();
        assert!(error < 2.0 * indicated + 1e-10, "the error is {error}, and {indicated} is indicated");
        mesh = fem_hp::refine(&mesh, &indicators, Degrees::Adaptive, 8.0).unwrap();
    }
    let solution = solve(mesh, set, data);
    let unknowns = solution.solver.space().rows().unknowns();
    assert!(
        (solution.integral / exact - 1.0).abs() < 1e-8 && unknowns < 3000,
        "{unknowns}: {}",
        solution.integral - exact
    );
}
