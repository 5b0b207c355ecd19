//! The expansion of a kernel and its nested structures, conditioned on measurements if there are any.

use problem::{Fault, Kernel, Point};

use crate::correlation::Correlation;
use crate::dense::Matrix;
use crate::expansion::{Block, Expansion, Functions};
use crate::frame::Frame;
use crate::kriging::{Datum, Kriging};
use crate::refinement::{self, TruncatedModes};
use crate::ritz::{ModeGroup, Sites};
use crate::shape::Shape;
use crate::warnings;

/// Sites are kept within this many half-widths of the box, so that squared distances stay finite.
const FARTHEST_SITE: f64 = 1e60;
/// Points along each axis, by dimension, at which the kriging mean is checked for overshoot.
const PROBE_POINTS: [u32; 3] = [256, 16, 8];

/// Expands the sum of one or more structures of positive variance, with the first one's truncation.
pub(crate) fn expand(
    frame: Frame,
    structures: &[Kernel],
    constant_variance: f64,
    data: &[Datum],
) -> Result<Expansion, Fault> {
    let truncation = &structures[0].truncation;
    let own_deviation = structures.iter().map(|kernel| kernel.variance.sqrt()).fold(0.0, f64::hypot);
    let shape = Shape::new(structures, own_deviation, &frame);
    // Measurements tie the constant term to the rest, so it cannot stay a term of its own.
    let constant = constant_variance.sqrt();
    let separate = if data.is_empty() { constant } else { 0.0 };
    let folded = if data.is_empty() { 0.0 } else { constant };
    let deviation = own_deviation.hypot(folded);
    let constant_share = (folded / deviation).powi(2);
    let correlation = Correlation::new(frame.dimension, &shape, constant_share);

    let place = |datum: &Datum| frame.reference(datum.at).map(|x| x.clamp(-FARTHEST_SITE, FARTHEST_SITE));
    let places: Vec<Point> = data.iter().map(place).collect();
    let kriging = Kriging::new(data, deviation, |i, j| correlation.between(places[i], places[j]))?;
    let points: Vec<Point> = kriging.used.iter().map(|&i| places[i]).collect();
    kriging.check_overshoot(data, largest_shift(&correlation, &points, &kriging.weights))?;
    let sites = (!points.is_empty()).then_some(Sites { points: &points, lower: &kriging.lower });

    let modes = refinement::truncated_modes(&correlation, sites, truncation)?;
    let TruncatedModes { ritz, terms, error, split } = &modes;
    let values = &ritz.values[..*terms];
    let amplitudes: Vec<f64> = values.iter().map(|value| deviation * value.sqrt()).collect();

    let scale = deviation * deviation * frame.volume();
    let kept_deviation = deviation * values.iter().sum::<f64>().sqrt();
    Ok(Expansion {
        frame,
        constant_deviation: separate,
        eigenvalues: values.iter().map(|value| scale * value).collect(),
        total_variance: scale * ritz.total,
        energy: modes.energy(),
        basis_error: *error,
        warnings: warnings::of(&modes, truncation).into_iter().chain(kriging.warning(data)).collect(),
        blocks: modes.groups().map(|group| block(group, &amplitudes).trimmed(kept_deviation)).collect(),
        mode_weights: split.as_ref().map(|split| scaled_columns(&split.weights, amplitudes.iter().copied())),
        mean_weights: sites.map(|_| kriging.weights.iter().map(|weight| deviation * weight).collect()),
        functions: Functions::Sections { shape, constant_share, sites: points },
    })
}

/// The largest magnitude of the kriging mean on a grid over the cube.
fn largest_shift(correlation: &Correlation, sites: &[Point], weights: &[f64]) -> f64 {
    let count: u32 = PROBE_POINTS[correlation.dimension - 1];
    let magnitude = |node: u32| {
        let step = |axis: usize| f64::from(node / count.pow(axis as u32) % count) / f64::from(count - 1);
        let at = std::array::from_fn(|axis| if axis < correlation.dimension { 2.0 * step(axis) - 1.0 } else { 0.0 });
        sites.iter().zip(weights).map(|(&site, weight)| weight * correlation.between(site, at)).sum::<f64>().abs()
    };
    (0..count.pow(correlation.dimension as u32)).map(magnitude).fold(0.0, f64::max)
}

/// The group's eigenvectors that are kept, each times its amplitude √λ.
fn block(group: &ModeGroup, amplitudes: &[f64]) -> Block {
    let ranks = || group.ranks.iter().copied().take_while(|&rank| rank < amplitudes.len());
    Block {
        terms: ranks().map(|rank| rank as u32).collect(),
        degrees: group.degrees.clone(),
        coefficients: scaled_columns(&group.vectors, ranks().map(|rank| amplitudes[rank])),
    }
}

/// The leading columns, one after the other, each times its factor.
fn scaled_columns(matrix: &Matrix, factors: impl Iterator<Item = f64>) -> Vec<f64> {
    factors.enumerate().flat_map(|(j, factor)| matrix.col_as_slice(j).iter().map(move |entry| factor * entry)).collect()
}
