//! The part of a problem that its field depends on.

use problem::{Aabb, Expr, FieldSpec, Kernel, Measurement, Pde, RandomSpec, ZonedData};

/// All that a field is built from, and exactly the content of its key.
pub(crate) struct Inputs<'a> {
    pub dimension: usize,
    pub bounding_box: Aabb,
    /// The kernel, if it has any variance, with an angle in [0°, 180°) that is 0 where it has no effect.
    pub kernel: Option<Kernel>,
    pub modes: &'a [Expr],
    pub constant_variance: f64,
    pub measurements: &'a [Measurement],
    /// The prior mean of `log a` at each measurement.
    pub prior_means: Vec<f64>,
}

impl<'a> Inputs<'a> {
    /// The patterns list every field, so that a new one does not compile until it is put in or left out here.
    pub fn new(pde: &'a Pde) -> Self {
        // The zones and the mean count only through the mean at the measurements.
        let Pde { dimension, domain, field, zones: _, source: _, wells: _, boundaries: _ } = pde;
        let FieldSpec { random, mean: _ } = field;
        let RandomSpec { kernel, modes, constant_variance, measurements } = random;
        let mean = ZonedData::mean(pde);
        Self {
            dimension: *dimension,
            bounding_box: domain.bounding_box(),
            kernel: kernel.and_then(|kernel| effective_kernel(kernel, *dimension)),
            modes,
            constant_variance: *constant_variance,
            measurements,
            prior_means: measurements
                .iter()
                .map(|measured| mean.piece_at(0, measured.at).unchecked_at(measured.at))
                .collect(),
        }
    }
}

/// One form for all kernels that give the same field, so that they share a key. `None` for one without variance.
fn effective_kernel(kernel: Kernel, dimension: usize) -> Option<Kernel> {
    let Kernel { smoothness, lengths, angle, variance, truncation } = kernel;
    let can_rotate = dimension == 2 && lengths[0] != lengths[1];
    // `rem_euclid` rounds a tiny negative angle up to 180, and adding zero turns −0 into 0.
    let angle = if can_rotate { angle.rem_euclid(180.0) % 180.0 + 0.0 } else { 0.0 };
    (variance > 0.0).then_some(Kernel { smoothness, lengths, angle, variance, truncation })
}
