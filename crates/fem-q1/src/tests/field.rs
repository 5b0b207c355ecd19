//! The conductivity that the solver uses, against the modes summed at each point.

use lane_solve::{Arithmetic, InstructionSet};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::{Bench, SLIT};
use crate::field::{Batch, ConstantInput, modes_at, quadrature_points};
use crate::solver::SampleSolver;

fn log_conductivity(solver: &SampleSolver, set: InstructionSet, batch: Batch) -> Vec<f64> {
    solver.with_workspace(set, |workspace| {
        let solution = solver.solve(workspace, batch, 1.0).unwrap();
        solution.conductivity.iter().step_by(set.lanes()).map(|a| a.ln()).collect()
    })
}

#[test]
fn patches_reproduce_the_field_to_below_the_mesh_error() {
    let cases = [(SLIT, 300), (SLIT, 9000), (include_str!("../../../../data/cases/slit-3d.toml"), 9000)];
    for ((text, cells), arithmetic) in
        cases.into_iter().flat_map(|case| [(case, Arithmetic::Mixed), (case, Arithmetic::Double)])
    {
        let mut random = ChaCha8Rng::seed_from_u64(cells as u64);
        let bench = Bench { arithmetic, ..Bench::new(text, 0.0) };
        let mesh = bench.random_mesh(&mut random, cells);
        let y = bench.inputs(&mut random, 1);
        let modes =
            modes_at(&bench.field, &quadrature_points(&bench.builder.equation, &mesh, mesh.cells()), 3).unwrap();
        let exact = modes.chunks(y.len()).map(|row| 0.25 + row.iter().zip(&y).map(|(m, y)| m * y).sum::<f64>());
        let solver = bench.solver(&mesh, None);
        let inputs = [&[0.5], &y[..]].concat();
        for set in InstructionSet::available() {
            let found = log_conductivity(&solver, set, Batch::new(&inputs, 1, ConstantInput::First { deviation: 0.5 }));
            let squares: f64 = found.iter().zip(exact.clone()).map(|(found, exact)| (found - exact).powi(2)).sum();
            let error = (squares / found.len() as f64).sqrt();
            let h_squared = (mesh.cells().len() as f64).powf(-2.0 / mesh.dimension() as f64);
            assert!(1e-9 < error && error < 0.3 * h_squared, "{cells} cells: {error:e} against h² = {h_squared:e}");
        }
    }
}
