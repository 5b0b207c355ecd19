//! The expansion of a kernel, conditioned on measurements if there are any.

use problem::{Fault, Kernel, Point};

use crate::basis::Basis;
use crate::correlation::{Correlation, Frame, Shape};
use crate::dense::{self, Matrix};
use crate::expansion::{Block, Expansion, Functions};
use crate::kriging::{Datum, Kriging};
use crate::legendre::LANES;
use crate::matern::LEAST_SMOOTHNESS;
use crate::polynomials::{Polynomials, Scratch};
use crate::refinement::{self, Settled};
use crate::ritz::{Family, Ritz, Sites};
use crate::warnings;

/// Sites are kept within this many half-widths of the box, so that squared distances stay finite.
const FARTHEST_SITE: f64 = 1e60;

/// Expands a kernel of positive variance.
pub(crate) fn expand(
    frame: Frame,
    kernel: &Kernel,
    constant_variance: f64,
    data: &[Datum],
) -> Result<Expansion, Fault> {
    let shape = Shape::new(kernel, &frame);
    if !shape.is_supported() {
        let message =
            format!("a smoothness below {LEAST_SMOOTHNESS} is as good as white noise, which has no expansion");
        return Err(Fault::new("field.smoothness", message, "use a larger one: 0.5 is the exponential kernel"));
    }
    // Measurements tie the constant term to the rest, so it cannot stay a term of its own.
    let constant = constant_variance.sqrt();
    let (separate, folded) = if data.is_empty() { (constant, 0.0) } else { (0.0, constant) };
    let deviation = kernel.variance.sqrt().hypot(folded);
    let constant_share = (folded / deviation).powi(2);
    let correlation = Correlation::new(frame.dimension, shape, constant_share);

    let place = |datum: &Datum| frame.reference(datum.at).map(|x| x.clamp(-FARTHEST_SITE, FARTHEST_SITE));
    let places: Vec<Point> = data.iter().map(place).collect();
    let kriging = Kriging::new(data, deviation, |i, j| correlation.between(places[i], places[j]))?;
    let points: Vec<Point> = kriging.used.iter().map(|&i| places[i]).collect();
    kriging.check_overshoot(data, swing(&correlation, &points, &kriging.weights))?;
    let sites = (!points.is_empty()).then_some(Sites { points: &points, lower: &kriging.lower });

    let settled = refinement::settle(&correlation, sites, &kernel.truncation)?;
    let Settled { ritz, basis, terms, error } = &settled;
    let families = ritz.families.iter().filter(|family| family.ranks.first().is_some_and(|rank| rank < terms));
    let mut blocks: Vec<Block> = families.map(|family| block(ritz, family, *terms, deviation)).collect();
    let mut mode_weights = None;
    if let (Some(sites), [whole]) = (sites, &mut blocks[..])
        && let Some((smooth, weights)) = split(ritz, basis, sites, whole)
    {
        (*whole, mode_weights) = (smooth, Some(weights));
    }

    let scale = deviation * deviation * frame.volume();
    let kept_deviation = deviation * ritz.values[..*terms].iter().sum::<f64>().sqrt();
    Ok(Expansion {
        frame,
        constant_deviation: separate,
        eigenvalues: ritz.values[..*terms].iter().map(|value| scale * value).collect(),
        total_variance: scale * ritz.total,
        energy: settled.energy(),
        basis_error: *error,
        warnings: warnings::of(&settled, &kernel.truncation).into_iter().chain(kriging.warning(data)).collect(),
        blocks: blocks.into_iter().map(|block| block.trimmed(kept_deviation)).collect(),
        mode_weights,
        mean_weights: sites.map(|_| kriging.weights.iter().map(|weight| deviation * weight).collect()),
        functions: Functions::Sections { shape, constant_share, sites: points },
    })
}

/// The largest magnitude of the kriging mean on a grid over the cube.
fn swing(correlation: &Correlation, sites: &[Point], weights: &[f64]) -> f64 {
    let count: u32 = [256, 16, 8][correlation.dimension - 1];
    let magnitude = |node: u32| {
        let step = |axis: usize| f64::from(node / count.pow(axis as u32) % count) / f64::from(count - 1);
        let at = std::array::from_fn(|axis| if axis < correlation.dimension { 2.0 * step(axis) - 1.0 } else { 0.0 });
        sites.iter().zip(weights).map(|(&site, weight)| weight * correlation.between(site, at)).sum::<f64>().abs()
    };
    (0..count.pow(correlation.dimension as u32)).map(magnitude).fold(0.0, f64::max)
}

/// The members of a family that are among the leading `terms`, each times `deviation · √λ`.
fn block(ritz: &Ritz, family: &Family, terms: usize, deviation: f64) -> Block {
    let ranks = || family.ranks.iter().copied().take_while(|&rank| rank < terms);
    let scaled = |(column, rank): (usize, usize)| {
        let factor = deviation * ritz.values[rank].sqrt();
        family.vectors.col_as_slice(column).iter().map(move |entry| factor * entry)
    };
    Block {
        terms: ranks().map(|rank| rank as u32).collect(),
        degrees: family.degrees.clone(),
        coefficients: ranks().enumerate().flat_map(scaled).collect(),
    }
}

/// The conditional modes of a rough kernel have cusps at the sites, which polynomials follow badly. But a mode is
/// `ψ = u − k(x)ᵀ K⁻¹ u(sites)`, where `u = Aψ/λ = ψ + G Gᵀψ/λ` has none.
///
/// Returns u and the weights of the sections k, if u is the easier one to approximate.
fn split(ritz: &Ritz, basis: &Basis, sites: Sites, whole: &Block) -> Option<(Block, Vec<f64>)> {
    let update = ritz.update.as_ref()?;
    let (size, terms) = (whole.degrees.len(), whole.terms.len());
    let mut modes = Matrix::from_fn(size, terms, |a, j| whole.coefficients[j * size + a]);
    let projections = dense::product(update.transpose(), modes.as_ref());
    // L⁻¹ u(sites)
    let mut weights = Matrix::from_fn(projections.nrows(), terms, |i, j| projections[(i, j)] / ritz.values[j]);
    dense::add_product(modes.as_mut(), 1.0, update.as_ref(), weights.as_ref());
    let smooth =
        Block { terms: whole.terms.clone(), degrees: whole.degrees.clone(), coefficients: dense::flat(&modes) };

    let tail = |block: &Block| basis.errors(block.degrees.iter().copied().zip(block.variances())).iter().sum::<f64>();
    if tail(&smooth) >= tail(whole) {
        return None;
    }
    if sites.points.as_flattened().iter().all(|x| x.abs() <= 1.0 + 1e-9) {
        // With the polynomials' own values, the modes vanish at exact measurements to rounding.
        weights = values_at(&smooth, sites.points);
        dense::solve_lower(sites.lower, weights.as_mut());
    }
    dense::solve_lower_transposed(sites.lower, weights.as_mut());
    Some((smooth, dense::flat(&weights).into_iter().map(|weight| -weight).collect()))
}

/// A row per point, for a block that holds all terms.
fn values_at(block: &Block, points: &[Point]) -> Matrix {
    let terms = block.terms.len();
    let polynomials = Polynomials::new(std::slice::from_ref(block));
    let (mut values, mut scratch) = (vec![0.0; points.len() * terms], Scratch::default());
    let starts: [usize; LANES] = std::array::from_fn(|lane| lane * terms);
    for (batch, rows) in points.chunks(LANES).zip(values.chunks_mut(LANES * terms)) {
        polynomials.add(batch.iter().copied(), &starts[..batch.len()], rows, &mut scratch);
    }
    Matrix::from_fn(points.len(), terms, |i, j| values[i * terms + j])
}
