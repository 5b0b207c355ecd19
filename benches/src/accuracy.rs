//! Levels of a given accuracy, found by comparing their samples with those of a far finer one.

use std::path::Path;

use artifact::Store;
use fem_q1::Diffusion;
use problem::ProblemFile;
use sampler::Model;

use crate::error::Result;

/// The reference's own estimate of its error is this share of the error that is asked for.
const REFERENCE_SHARE: f64 = 0.01;

/// A problem's levels under `degree = "auto"`.
pub fn model(path: &Path) -> Result<Diffusion> {
    let problem = ProblemFile::load(path, &["mesh.degree=auto".to_owned()])?.problem;
    let field = field_kl::stage(&Store::disabled(), problem.pde().ok_or("the problem states no equation")?)?;
    Ok(Diffusion::new(&problem, field, &Store::disabled())?)
}

/// The first level whose relative error is within a bound, and that error: the greater of the first sample's, and the root
/// mean square of the others'.
pub fn first_level_within(model: &Diffusion, inputs: &[f64], bound: f64) -> Result<(usize, f64)> {
    let mut values = Vec::new();
    loop {
        let level = model.level(values.len())?.ok_or("the levels end before that error")?;
        let mut own = vec![0.0; inputs.len() / model.dimension()];
        level.evaluate(inputs, &mut own)?;
        let estimate = level.error_estimates()?.ok_or("the model does not estimate its errors")?[0];
        let is_reference = estimate.magnitude <= REFERENCE_SHARE * bound * own[0].abs();
        values.push(own);
        if is_reference {
            break;
        }
    }
    let reference = &values[values.len() - 1];
    let error = |own: &Vec<f64>| {
        let squares: Vec<f64> = own.iter().zip(reference).map(|(own, exact)| (own / exact - 1.0).powi(2)).collect();
        squares[0].max(squares[1..].iter().sum::<f64>() / (squares.len() - 1) as f64).sqrt()
    };
    Ok(values.iter().map(error).enumerate().find(|&(_, error)| error <= bound).ok_or("no level is that accurate")?)
}
