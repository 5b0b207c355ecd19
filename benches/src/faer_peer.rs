//! The slit by faer's sparse Cholesky factorisation, with the analysis reused and no allocation per sample.
//!
//! The field is one matrix product and a SIMD exponential for the whole batch, so that the solver is what is compared.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{CholeskySymbolicParams, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par, Side};
use lane_solve::{InstructionSet, Lanes, Simd, WithSimd};
use serde_json::{Value, json};

use crate::clock::Clock;
use crate::error::Result;
use crate::slit::{SHARED_SAMPLES, Slit};

/// The time of one sample, and what was computed for all samples.
struct Timed {
    seconds: f64,
    values: Vec<f64>,
}

/// The faster of the simplicial and the supernodal factorisation.
pub fn sample(slit: &Slit, inputs: &[f64], clock: Clock) -> Result<Value> {
    let a = field(slit, inputs, clock)?;
    let simplicial = solve(slit, &a.values, SupernodalThreshold::FORCE_SIMPLICIAL, clock)?;
    let supernodal = solve(slit, &a.values, SupernodalThreshold::FORCE_SUPERNODAL, clock)?;
    let (Timed { seconds, values }, method) =
        if simplicial.seconds <= supernodal.seconds { (simplicial, "simplicial") } else { (supernodal, "supernodal") };
    Ok(json!({"unknowns": slit.load.len(), "seconds": a.seconds + seconds, "method": method, "values": values}))
}

/// Times the field. The values are `a` by sample, cell and Gauss point.
fn field(slit: &Slit, inputs: &[f64], clock: Clock) -> Result<Timed> {
    let points = 4 * slit.squares.len();
    let terms = inputs.len() / SHARED_SAMPLES;
    let modes: Mat<f64> = MatRef::from_row_major_slice(&slit.modes, points, terms).to_owned();
    let inputs = MatRef::from_column_major_slice(inputs, terms, SHARED_SAMPLES);
    let mut a = vec![0.0; points * SHARED_SAMPLES];
    let set = InstructionSet::best();
    let seconds = clock.best(|| {
        let log_a = MatMut::from_column_major_slice_mut(&mut a, points, SHARED_SAMPLES);
        matmul(log_a, Accum::Replace, &modes, inputs, 1.0, Par::Seq);
        set.run(Exponentiate(&mut a));
        Ok(())
    })?;
    Ok(Timed { seconds: seconds / SHARED_SAMPLES as f64, values: a })
}

/// Times the assembly, solve and goal. The values are the samples' goals.
fn solve(slit: &Slit, a: &[f64], threshold: SupernodalThreshold, clock: Clock) -> Result<Timed> {
    let unknowns = slit.load.len();
    let cells = slit.squares.len();
    let pattern = SymbolicSparseColMatRef::new_checked(unknowns, unknowns, &slit.column_starts, None, &slit.rows);
    let parameters = CholeskySymbolicParams { supernodal_flop_ratio_threshold: threshold, ..Default::default() };
    let analysis = factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Amd, parameters)?;
    let to_factor = analysis.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
    let mut scratch = MemBuffer::new(to_factor.or(analysis.solve_in_place_scratch::<f64>(1, Par::Seq)));
    let stack = MemStack::new(&mut scratch);

    let mut entries = vec![0.0; slit.rows.len()];
    let mut factor = vec![0.0; analysis.len_val()];
    let mut u = vec![0.0; unknowns];
    let mut values = vec![0.0; SHARED_SAMPLES];
    let (regularisation, tuning) = Default::default();
    let seconds = clock.best_of(SHARED_SAMPLES, |sample| {
        assemble(slit, &a.as_chunks().0[sample * cells..], &mut entries);
        let matrix = SparseColMatRef::new(pattern, &entries);
        let llt = analysis.factorize_numeric_llt(
            &mut factor,
            matrix,
            Side::Upper,
            regularisation,
            Par::Seq,
            stack,
            tuning,
        )?;
        u.copy_from_slice(&slit.load);
        let column = MatMut::from_column_major_slice_mut(&mut u, unknowns, 1);
        llt.solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
        values[sample] = sampler::sums::dot(&u, &slit.goal);
        Ok(())
    })?;
    Ok(Timed { seconds, values })
}

fn assemble(slit: &Slit, a: &[[f64; 4]], entries: &mut [f64]) {
    entries.fill(0.0);
    for (&[cell, entry], w) in slit.places.iter().zip(&slit.weights) {
        let a = &a[cell as usize];
        entries[entry as usize] += (w[0] * a[0] + w[2] * a[2]) + (w[1] * a[1] + w[3] * a[3]);
    }
}

struct Exponentiate<'a>(&'a mut [f64]);

impl WithSimd for Exponentiate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, s: S) {
        let (vectors, rest) = S::as_mut_simd_f64s(self.0);
        for vector in vectors {
            *vector = s.exp(*vector);
        }
        rest.iter_mut().for_each(|x| *x = x.exp());
    }
}
