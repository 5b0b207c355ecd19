//! The conductivity that the kernel uses, against the modes summed at each point.

use lane_solve::{Arithmetic, InstructionSet, Simd, WithSimd, lanes_of};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::{Bench, SLIT};
use crate::coefficient::{gauss_points, modes_at};
use crate::kernel::{Batch, Kernel};

struct LogConductivity<'a>(&'a Kernel, Batch<'a>);

impl WithSimd for LogConductivity<'_> {
    type Output = Vec<f64>;
    fn with_simd<S: Simd>(self, s: S) -> Vec<f64> {
        let solution = self.0.solve(s, self.1, 1.0).unwrap();
        lanes_of(&solution.conductivity).iter().step_by(S::F64_LANES).map(|a| a.ln()).collect()
    }
}

#[test]
fn patches_reproduce_the_field_to_below_the_mesh_error() {
    let cases = [(SLIT, 300), (SLIT, 9000), (include_str!("../../../../data/cases/slit-3d.toml"), 9000)];
    for ((text, cells), arithmetic) in
        cases.into_iter().flat_map(|case| [(case, Arithmetic::Mixed), (case, Arithmetic::Double)])
    {
        let mut random = ChaCha8Rng::seed_from_u64(cells as u64);
        let bench = Bench { arithmetic, ..Bench::new(text, 0.0) };
        let (mesh, y) = (bench.random_mesh(&mut random, cells), bench.inputs(&mut random, 1));
        let modes = modes_at(&bench.field, &gauss_points(&bench.equation, &mesh, mesh.cells()), 3).unwrap();
        let exact = modes.chunks(y.len()).map(|row| 0.25 + row.iter().zip(&y).map(|(m, y)| m * y).sum::<f64>());
        let (kernel, inputs) = (bench.kernel(&mesh, None), [&[0.5], &y[..]].concat());
        for set in InstructionSet::available() {
            let found = set.run(LogConductivity(&kernel, Batch { inputs: &inputs, rows: 1, deviation: Some(0.5) }));
            let squares: f64 = found.iter().zip(exact.clone()).map(|(found, exact)| (found - exact).powi(2)).sum();
            let error = (squares / found.len() as f64).sqrt();
            let h_squared = (mesh.cells().len() as f64).powf(-2.0 / mesh.dimension() as f64);
            assert!(1e-9 < error && error < 0.3 * h_squared, "{cells} cells: {error:e} against h² = {h_squared:e}");
        }
    }
}
