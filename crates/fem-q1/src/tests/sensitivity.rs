//! The weights of the field's matrix, against finite differences and closed forms.

use lane_solve::{Arithmetic, InstructionSet, Method};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use sampler::Model;

use super::solvers::everything;
use super::{Bench, model};
use crate::field::{Batch, ConstantInput, RandomField};
use crate::sensitivity::derivatives;

/// The step of central differences.
const STEP: f64 = 1e-4;

/// The derivative of each output by one input, at `y`.
fn central_difference(evaluate: impl Fn(&[f64]) -> Vec<f64>, y: &[f64], input: usize) -> Vec<f64> {
    let [above, below] = [STEP, -STEP].map(|step| {
        let mut moved = y.to_vec();
        moved[input] += step;
        evaluate(&moved)
    });
    above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * STEP)).collect()
}

#[test]
fn derivatives_by_the_points_add_up_to_finite_differences_of_all_kinds_of_quantity() {
    for dimension in [2, 3] {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let bench = Bench { arithmetic: Arithmetic::Double, ..Bench::new(&everything(dimension, 0.7), 0.02) };
        let mesh = bench.random_mesh(&mut random, 400);
        let solver = bench.solver(&mesh, Some(Method::Elimination));
        let y = bench.inputs(&mut random, 1);
        let modes = bench.field.derivative(&bench.builder.equation, &mesh).unwrap();
        let by_points = derivatives(&solver, Batch::new(&y, 1, ConstantInput::Absent)).unwrap();
        let evaluate = |y: &[f64]| {
            let mut values = vec![0.0; solver.quantities()];
            solver.evaluate(InstructionSet::SCALAR, Batch::new(y, 1, ConstantInput::Absent), &mut values).unwrap();
            values
        };
        for input in 0..y.len() {
            for (by_points, expected) in by_points.iter().zip(central_difference(evaluate, &y, input)) {
                let mode = modes[input..].iter().step_by(y.len());
                let found: f64 = by_points.as_ref().unwrap().iter().zip(mode).map(|(by, mode)| by * mode).sum();
                assert!((found - expected).abs() < 1e-7, "{dimension}-D, input {input}: {found} against {expected}");
            }
        }
    }
}

/// The outflow of a cell is its energy, so its derivatives are positive and add up to itself. With a constant term of
/// deviation 1, the products of that term's column with the others are then the derivatives of `log Q`.
#[test]
fn weighted_columns_of_a_whole_field_give_the_derivatives_of_a_flow_cell() {
    for corners in ["[[0, 0], [1, 1]]", "[[0, 0, 0], [1, 1, 1]]"] {
        let text = format!(
            r#"
            domain.box = {corners}
            boundary = [{{ on = "xmin", dirichlet = 1 }}, {{ on = "xmax", dirichlet = 0 }}]
            quantity = [{{ name = "outflow", kind = "flux", on = "xmax" }}]
            field = {{ kernel = "exponential", length = 0.3, variance = 1, mean = "2 * x * y", constant_variance = 1 }}
            estimator.relative_tolerance = 1e-9
            "#
        );
        let model = model(&text, &[]).with_sampled_constant_term();
        let level = model.level(0).unwrap().unwrap();
        assert!(level.has_tail());
        assert!(model.flops(0).unwrap().is_some(), "multigrid would solve too roughly for finite differences");
        let matrix = model.weighted_field_matrix(0).unwrap().unwrap();
        let median = vec![0.0; model.dimension()];
        let logarithm = |y: &[f64]| {
            let mut value = [0.0];
            level.evaluate(y, &mut value).unwrap();
            vec![value[0].ln()]
        };
        for input in 0..8 {
            let found: f64 = matrix.chunks(median.len()).map(|row| row[0] * row[input]).sum();
            let expected = central_difference(logarithm, &median, input)[0];
            assert!((found - expected).abs() < 1e-6, "{corners}, input {input}: {found} against {expected}");
        }
    }
}

/// The squared norm of the weighted matrix of the one mode `x`, which is the weighted mean of `x²`.
fn mean_square_of_x(source: f64, quantities: &str) -> f64 {
    let text = format!(
        r#"
        domain.box = [[0, 0], [1, 1]]
        equation.source = {source}
        boundary = [{{ on = "xmin", dirichlet = 3 }}]
        quantity = [{quantities}]
        field.modes = ["x"]
        mesh.refinement = "uniform"
        "#
    );
    model(&text, &[]).weighted_field_matrix(2).unwrap().unwrap().iter().map(|entry| entry * entry).sum()
}

const OUTFLOW: &str = r#"{ name = "outflow", kind = "flux", on = "xmin" }"#;
const INTEGRAL: &str = r#"{ name = "integral", kind = "integral" }"#;

#[test]
fn points_count_by_their_volume_if_no_quantity_depends_on_the_field() {
    // All of the source flows out, whatever the field. And without a source `u` is constant.
    for (source, quantity) in [(1.0, OUTFLOW), (0.0, INTEGRAL)] {
        let found = mean_square_of_x(source, quantity);
        assert!((found - 1.0 / 3.0).abs() < 1e-6, "{quantity}: {found}");
    }
}

#[test]
fn quantities_count_alike_whatever_their_size_unless_they_are_constant() {
    // u' = 1 − x. The integral has z' = 1 − x and the value at x = 1 has z' = 1, so the densities are 3 (1 − x)² and
    // 2 (1 − x). Under them x² has the means 1/10 and 1/6.
    let large = r#"{ name = "large", kind = "integral", weight = 1e6 }"#;
    let end = r#"{ name = "end", kind = "average", box = [[0.9999, 0], [1, 1]] }"#;
    let found = mean_square_of_x(1.0, &[large, end, OUTFLOW].join(", "));
    assert!((found - 0.1f64.midpoint(1.0 / 6.0)).abs() < 2e-3, "{found}");
}
