//! A polynomial control's values at samples that were solved without it.

use rayon::prelude::*;

use crate::evaluation::batch_size;
use crate::polynomial::control::{Evaluator, PolynomialControl};
use crate::series::{Job, point_cost};

/// The control at the job's samples, a column per quantity. It takes their points, and no solve.
pub(crate) fn compute(control: &PolynomialControl, job: &Job, dimension: usize) -> Vec<Vec<f64>> {
    let evaluator = Evaluator::new(control);
    let quantities = control.quantities();
    let batch = batch_size(point_cost(dimension) + control.cost(), dimension);
    let mut values = vec![0.0; job.size() * quantities];
    values.par_chunks_mut(batch * quantities).enumerate().for_each_init(Vec::new, |inputs, (task, values)| {
        let mut weights = vec![0.0; values.len() / quantities];
        inputs.resize(weights.len() * dimension, 0.0);
        job.series.draw(job.samples.start + (task * batch) as u64, inputs, &mut weights, Some((&evaluator, values)));
    });
    (0..quantities).map(|quantity| values.iter().skip(quantity).step_by(quantities).copied().collect()).collect()
}
