//! The lane solvers against sprs and faer.

use faer::prelude::Solve;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use lane_solve::{InstructionSet, Method};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::Bench;
use crate::field::{Batch, ConstantInput, modes_at, quadrature_points};
use crate::solver::SampleSolver;

/// All kinds of boundary and goal. Explicit modes are evaluated exactly, so the reference has the same conductivity.
pub(super) fn everything(dimension: usize, amplitude: f64) -> String {
    let (corners, well, point, part) = match dimension {
        2 => ("[[0, 0], [1, 1]]", "[0.3, 0.6]", "[0.71, 0.42]", "[[0.1, 0.2], [0.5, 0.9]]"),
        _ => ("[[0, 0, 0], [1, 1, 1]]", "[0.3, 0.6, 0.2]", "[0.71, 0.42, 0.6]", "[[0.1, 0.2, 0], [0.5, 0.9, 0.4]]"),
    };
    let z = if dimension == 2 { "1" } else { "z" };
    format!(
        r#"
        domain.box = {corners}
        equation.source = "1 + x"
        well = [{{ at = {well}, rate = -0.5 }}]
        boundary = [
            {{ on = ["xmin", "ymin"], dirichlet = "1 + x * y + y" }},
            {{ on = "xmax", robin = {{ conductance = "1 + y", value = 3 }} }},
            {{ on = "ymax", neumann = "x" }},
        ]
        field.modes = ["{amplitude} * sin(5*x)", "{amplitude} * cos(4*y + {z})", "{amplitude} * sin(9*x*y)"]
        quantity = [
            {{ name = "a", kind = "integral", weight = "x" }},
            {{ name = "b", kind = "point", at = {point} }},
            {{ name = "c", kind = "flux", on = "xmin" }},
            {{ name = "d", kind = "smoothed-box", box = {part}, width = 0.1 }},
        ]
        "#
    )
}

/// Assembles with sprs and factors with faer.
fn reference(bench: &Bench, solver: &SampleSolver, y: &[f64]) -> Vec<f64> {
    let on = &solver.discretisation;
    let modes = modes_at(&bench.field, &quadrature_points(&on.equation, &on.mesh, on.mesh.cells()), 3).unwrap();
    let a: Vec<f64> =
        modes.chunks(y.len()).map(|row| row.iter().zip(y).map(|(m, y)| m * y).sum::<f64>().exp()).collect();
    let mut system = fem::assemble(on.test_functions().reference, &on.mesh, &on.space, &on.forms, &on.face_fluxes);
    fem::add_functionals(&mut system, &on.space, on.functionals.iter());

    let n = on.space.unknowns();
    let borders = on.space.borders();
    let mut inner = sprs::TriMat::new((n, n));
    let mut border = faer::Mat::<f64>::zeros(n + borders, borders);
    for (row, column, value) in system.triplets(&a) {
        if row < n { inner.add_triplet(row, column, value) } else { border[(column, row - n)] += value }
    }
    let (starts, rows, values) = inner.to_csc::<usize>().into_raw_storage();
    let matrix = SparseColMatRef::new(SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows), &values);
    let x = matrix.sp_cholesky(faer::Side::Lower).unwrap().solve(border.get(..n, ..1));
    (1..borders).map(|goal| (0..n).map(|i| border[(i, goal)] * x[(i, 0)]).sum::<f64>() - border[(n, goal)]).collect()
}

/// For rows of three inputs.
fn evaluate(solver: &SampleSolver, set: InstructionSet, inputs: &[f64]) -> Vec<f64> {
    let rows = inputs.len() / 3;
    let mut outputs = vec![0.0; rows * solver.quantities()];
    solver.evaluate(set, Batch::new(inputs, rows, ConstantInput::Absent), &mut outputs).unwrap();
    outputs
}

/// The problem with only the quantity of this name.
fn only(text: &str, name: &str) -> String {
    let is_other = |line: &str| line.contains("{ name =") && !line.contains(&format!("name = \"{name}\""));
    text.lines().filter(|line| !is_other(line)).collect::<Vec<_>>().join("\n")
}

/// The largest difference from the reference, relative to the largest quantity of its sample.
fn worst_difference(bench: &Bench, solver: &SampleSolver, inputs: &[f64]) -> f64 {
    let expected: Vec<Vec<f64>> = inputs.chunks(3).map(|y| reference(bench, solver, y)).collect();
    let mut differences = Vec::new();
    let quantities = solver.quantities();
    for set in InstructionSet::available() {
        for (found, expected) in evaluate(solver, set, inputs).chunks(quantities).zip(&expected) {
            let size = expected.iter().fold(0.0, |size, value| value.abs().max(size));
            differences.extend(found.iter().zip(expected).map(|(found, expected)| (found - expected).abs() / size));
        }
    }
    differences.into_iter().max_by(f64::total_cmp).unwrap()
}

#[test]
fn elimination_agrees_with_faer_on_random_forests_for_each_instruction_set() {
    for seed in 0..24 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let dimension = 2 + seed as usize % 2;
        let distortion = 0.1 * (seed / 2 % 2) as f64;
        let bench = Bench::new(&everything(dimension, 0.7), distortion);
        let mesh = bench.random_mesh(&mut random, 20 + 3 * (seed * seed) as usize);
        let solver = bench.solver(&mesh, Some(Method::Elimination));
        let difference = worst_difference(&bench, &solver, &bench.inputs(&mut random, 1 + seed as usize % 11));
        assert!(difference < 1e-11, "seed {seed}: {difference:e}");
    }
}

#[test]
fn multigrid_errs_far_less_than_the_mesh_at_variance_four() {
    for (seed, dimension, distortion) in [(0, 2, 0.0), (1, 2, 0.1), (2, 3, 0.0), (3, 3, 0.1)] {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let bench = Bench::new(&everything(dimension, 1.65), distortion);
        let mesh = bench.random_mesh(&mut random, 4000);
        let solver = bench.solver(&mesh, Some(Method::Multigrid));
        assert_eq!(solver.discretisation.solver.method(), Method::Multigrid);
        let difference = worst_difference(&bench, &solver, &bench.inputs(&mut random, 5));
        let h_squared = (mesh.cells().len() as f64).powf(-2.0 / dimension as f64);
        assert!(difference < 1e-3 * h_squared, "seed {seed}: {difference:e} against h² = {h_squared:e}");
    }
}

#[test]
fn multigrid_errs_far_less_than_the_mesh_for_a_single_quantity() {
    // A single quantity lets the iteration end on half a step.
    for (seed, (dimension, name)) in [2, 3].into_iter().flat_map(|d| ["a", "b", "d"].map(|name| (d, name))).enumerate()
    {
        let mut random = ChaCha8Rng::seed_from_u64(seed as u64);
        // Without the well all values are positive, so a relative error means something.
        let text = only(&everything(dimension, 1.65), name).replace("rate = -0.5", "rate = 0");
        let bench = Bench::new(&text, 0.1 * (seed % 2) as f64);
        let mesh = bench.random_mesh(&mut random, 4000);
        let solver = bench.solver(&mesh, Some(Method::Multigrid));
        assert_eq!(solver.quantities(), 1);
        let difference = worst_difference(&bench, &solver, &bench.inputs(&mut random, 8));
        let h_squared = (mesh.cells().len() as f64).powf(-2.0 / dimension as f64);
        assert!(difference < 1e-3 * h_squared, "seed {seed}: {difference:e} against h² = {h_squared:e}");
    }
}

#[test]
fn multigrid_stays_accurate_at_contrasts_that_single_precision_cannot_hold() {
    // A good conductor floats in a poor one, at contrasts from 1 to 10⁹.
    let text = everything(2, 1.0).replace("sin(5*x)", "exp(-40 * ((x - 0.5)^2 + (y - 0.5)^2))");
    let inputs: Vec<f64> = (0..8).flat_map(|step| [3.0 * f64::from(step), 0.0, 0.0]).collect();
    for text in [only(&text, "a"), text] {
        let bench = Bench::new(&text, 0.0);
        let solver = bench.solver(&bench.uniform(4), Some(Method::Multigrid));
        let difference = worst_difference(&bench, &solver, &inputs);
        let h_squared = 1.0 / solver.discretisation.mesh.cells().len() as f64;
        assert!(difference < 1e-2 * h_squared, "{difference:e} against h² = {h_squared:e}");
    }
}

#[test]
fn multigrid_takes_data_of_any_size() {
    let value = |source: f64, mean: f64| {
        let bench = Bench::new(
            &format!(
                r#"
                domain.box = [[0, 0], [1, 1]]
                equation.source = {source:e}
                boundary = [{{ on = ["xmin", "xmax"], dirichlet = 0 }}]
                field = {{ mean = {mean}, modes = ["1", "0", "0"] }}
                quantity = [{{ name = "a", kind = "integral" }}]
                "#
            ),
            0.0,
        );
        evaluate(&bench.solver(&bench.uniform(5), Some(Method::Multigrid)), InstructionSet::best(), &[0.5, 0.0, 0.0])[0]
    };
    for (source, mean) in [(1.0, 0.0), (1e250, 0.0), (1e-250, 0.0), (1.0, 300.0), (1.0, -300.0), (1e-100, -200.0)] {
        // u = f x (1 − x) / 2a, whose interpolant on 32 cells or more is at most a thousandth short.
        let exact = source / f64::exp(mean + 0.5) / 12.0;
        let error = value(source, mean) / exact - 1.0;
        assert!((-1e-3..0.0).contains(&error), "f = {source:e}, log a = {mean}: {error:e}");
    }
}

#[test]
fn a_sample_has_the_same_digits_in_any_batch() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    for text in [everything(2, 1.65), only(&everything(2, 1.65), "c")] {
        let bench = Bench::new(&text, 0.1);
        let mesh = bench.random_mesh(&mut random, 1000);
        let mut inputs = bench.inputs(&mut random, 11);
        // This sample alone needs double precision.
        inputs[3..6].copy_from_slice(&[7.0, 0.0, 0.0]);
        for method in [Method::Elimination, Method::Multigrid] {
            let solver = bench.solver(&mesh, Some(method));
            let evaluate = |inputs: &[f64]| evaluate(&solver, InstructionSet::best(), inputs);
            assert_eq!(evaluate(&inputs), inputs.chunks(3).flat_map(evaluate).collect::<Vec<_>>(), "{method:?}");
        }
    }
}

#[test]
fn a_sample_that_overflows_or_loses_definiteness_names_the_cause() {
    // A good conductor that floats in a poor one loses the poor one's terms to rounding.
    let bench = Bench::new(&everything(2, 1.0).replace("sin(5*x)", "exp(-40 * ((x - 0.5)^2 + (y - 0.5)^2))"), 0.0);
    let floating = (35..100).step_by(5).map(|size| (f64::from(size), "lost its definiteness"));
    for method in [Method::Elimination, Method::Multigrid] {
        let solver = bench.solver(&bench.uniform(3), Some(method));
        for (size, cause) in floating.clone().chain([(1000.0, "the conductivity overflowed")]) {
            let inputs = [0.0, 0.0, 0.0, size, 0.0, 0.0];
            let batch = Batch::new(&inputs, 2, ConstantInput::Absent);
            let outcome = solver.evaluate(InstructionSet::best(), batch, &mut [0.0; 8]);
            assert!(
                outcome.as_ref().is_err_and(|fault| fault.message.contains(cause)),
                "{method:?}, {size}: {outcome:?}"
            );
        }
    }
}
