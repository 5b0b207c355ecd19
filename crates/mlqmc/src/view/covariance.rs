//! A covariance in words.

use problem::{Covariance, Family, Kernel};

use super::number::number;

/// One phrase for each structure, and one for a nugget.
pub(super) fn covariance(covariance: &Covariance, dimension: usize) -> Vec<String> {
    let nugget = (covariance.nugget > 0.0).then(|| format!("a nugget of {}", number(covariance.nugget)));
    covariance.structures.iter().map(|structure| kernel(structure, dimension)).chain(nugget).collect()
}

fn kernel(kernel: &Kernel, dimension: usize) -> String {
    let kind = match (kernel.family, kernel.smoothness) {
        (Family::Spherical, _) => "spherical covariance".to_owned(),
        (Family::SeparableExponential, _) => "separable exponential covariance".to_owned(),
        (Family::Matern, None) => "Gaussian covariance".to_owned(),
        (Family::Matern, Some(0.5)) => "exponential covariance".to_owned(),
        (Family::Matern, Some(smoothness)) => format!("Matérn covariance of smoothness {}", number(smoothness)),
    };
    let lengths = &kernel.lengths[..dimension];
    let lengths = if lengths.iter().all(|&length| length == lengths[0]) {
        format!("length {}", number(lengths[0]))
    } else {
        format!("lengths {}", lengths.iter().map(|&length| number(length)).collect::<Vec<_>>().join(" × "))
    };
    let angle = match (kernel.angle, kernel.tilt) {
        (0.0, [0.0, 0.0]) => String::new(),
        (angle, [0.0, 0.0]) => format!(" turned by {}°", number(angle)),
        (angle, [second, third]) => {
            format!(" turned by {}°, {}° and {}°", number(angle), number(second), number(third))
        }
    };
    format!("{kind}, {lengths}{angle}, variance {}", number(kernel.variance))
}
