//! The indicator of a box, convolved with a Gaussian whose width may be zero.

use std::f64::consts::FRAC_1_SQRT_2;

use problem::{Aabb, Fault, Point};
use rustc_hash::FxHashMap;

use crate::dofs::DofMap;
use crate::functional::Functional;
use crate::integration::{Integrand, Integrator, Treatment};
use crate::reference::{Factors, ReferenceCell};

/// This many widths from a side of the box, the weight is 0 or 1 to rounding.
const REACH: i32 = 8;

/// Pieces of a quarter of the box's shortest side cannot step over it.
const PIECES_ACROSS: f64 = 4.0;

/// A needle of a box would need too many of those, so its longest side takes at most this many, in 2-D and in 3-D.
const MOST_PIECES_ALONG: [f64; 2] = [4096.0, 128.0];

/// However many points a rule has, its pieces span at most this many half widths of the Gaussian.
const MOST_HALF_WIDTHS: f64 = 4.0;

/// No piece is smaller than this share of its coordinates, which have no more digits.
const RESOLUTION: f64 = 1e-14;

/// The weight along one axis.
#[derive(Clone, Copy)]
struct Profile {
    ends: [f64; 2],
    width: f64,
}

impl Profile {
    fn at(self, x: f64) -> f64 {
        if self.width == 0.0 {
            return f64::from(self.ends[0] <= x && x <= self.ends[1]);
        }
        let [low, high] = self.ends.map(|end| libm::erfc(FRAC_1_SQRT_2 * (end - x) / self.width));
        0.5 * (low - high)
    }

    /// `∫₀¹ weight(start + s · length) · polynomials(s) ds`, by Gauss rules between breaks half a width apart.
    fn moments(self, reference: &ReferenceCell, start: f64, length: f64) -> Factors {
        let near = |end: f64| (-2 * REACH..=2 * REACH).map(move |k| end - start + 0.5 * f64::from(k) * self.width);
        let breaks = self.ends.into_iter().flat_map(near).map(|offset| offset / length);
        let is_smooth = length.abs() <= 0.5 * self.width;
        let mut breaks: Vec<f64> = breaks.filter(|s| !is_smooth && (0.0..1.0).contains(s)).chain([0.0, 1.0]).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let rule = reference.data_rule().gauss;
        let mut moments = Factors::default();
        for (piece, (node, weight)) in breaks.windows(2).flat_map(|piece| rule.iter().map(move |&node| (piece, node))) {
            let s = piece[0] + node * (piece[1] - piece[0]);
            let weight = weight * (piece[1] - piece[0]) * self.at(start + s * length);
            moments
                .iter_mut()
                .zip((reference.polynomials().values)(s))
                .for_each(|(sum, factor)| *sum += weight * factor);
        }
        moments
    }
}

/// The treatment of a piece by where it lies: outside the box, well inside, or on a side. The rule resolves the
/// Gaussian on pieces of the diameter `resolved`.
fn treatment(region: &Aabb, width: f64, resolved: f64, dimension: usize) -> impl Fn(Aabb) -> Treatment {
    let reach = f64::from(REACH) * width;
    let extent = &region.extent()[..dimension];
    let [shortest, longest] = [f64::min, f64::max].map(|pick| extent.iter().copied().fold(extent[0], pick));
    let finest = (width.max(shortest / PIECES_ACROSS).max(longest / MOST_PIECES_ALONG[dimension - 2]))
        .max(RESOLUTION * region.min.iter().map(|x| x.abs()).sum::<f64>());
    move |piece: Aabb| {
        let gaps = |a: usize| [piece.min[a] - region.max[a], region.min[a] - piece.max[a]];
        let overhangs = |a: usize| [region.min[a] - piece.min[a], piece.max[a] - region.max[a]];
        if (0..dimension).flat_map(gaps).any(|gap| gap >= reach) {
            Treatment::Skip
        } else if (0..dimension).flat_map(overhangs).all(|over| over <= -reach) || piece.diameter() <= resolved {
            Treatment::Gauss
        } else if piece.diameter() > finest {
            Treatment::Split
        } else {
            Treatment::Compare
        }
    }
}

impl Functional {
    /// Adds the integral against the indicator of a box, convolved with a Gaussian of this `width`, which may be zero.
    ///
    /// # Errors
    /// Those of [`Integrator::moments`].
    pub fn add_box(&mut self, on: &Integrator, dofs: &DofMap, region: &Aabb, width: f64) -> Result<(), Fault> {
        let dimension = on.cells.dimension();
        let profile = |axis: usize| Profile { ends: [region.min[axis], region.max[axis]], width };
        let value = |at: Point| Ok((0..dimension).map(|axis| profile(axis).at(at[axis])).product());

        // On a cell with sides along the axes the integral factorises, and many cells share each factor.
        let mut known = FxHashMap::<(usize, usize, u64, u64), Factors>::default();
        let mut factors = [Factors::default(); 3];
        for cell in 0..on.cells.count() {
            let map = on.cells.map(cell);
            let reference = on.cells.reference(cell);
            let rule = reference.data_rule();
            let Some(sides) = map.sides() else {
                let resolved = 0.5 * width * rule.width().powi(2).min(MOST_HALF_WIDTHS);
                let treatment = treatment(region, width, resolved, dimension);
                let integrand = Integrand::with_treatment(&value, &treatment);
                self.add(dofs, cell, &on.moments(&integrand, cell, None)?);
                continue;
            };
            let start = map.corner(0);
            for (own, &(axis, length)) in factors.iter_mut().zip(&sides[..dimension]) {
                let moments = || profile(axis).moments(reference, start[axis], length);
                // Round numbers differ in their high bits, and the hash reads the low ones best.
                let [start_bits, length_bits] = [start[axis], length].map(|x| x.to_bits().reverse_bits());
                let entry = known.entry((axis, rule.gauss.len(), start_bits, length_bits));
                *own = *entry.or_insert_with(|| moments().map(|moment| moment * length.abs()));
            }
            self.add_values(dofs, cell, reference.products(&factors));
        }
        Ok(())
    }
}
