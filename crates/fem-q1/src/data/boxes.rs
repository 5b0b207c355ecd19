//! The indicator of a box, convolved with a Gaussian whose width may be zero.

use std::f64::consts::FRAC_1_SQRT_2;

use problem::{Aabb, Fault, Point};
use rustc_hash::FxHashMap;

use super::quadrature::{Care, GAUSS, Integrand, Moments};
use super::{Functional, Setting};
use crate::reference::{Factors, factors};

/// This many widths from a side of the box, the weight is 0 or 1 to rounding.
const REACH: i32 = 8;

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

    /// `∫₀¹ weight(start + s · length) · factors(s) ds`, by Gauss rules between breaks half a width apart.
    fn moments(self, start: f64, length: f64) -> Factors {
        let near = |end: f64| (-2 * REACH..=2 * REACH).map(move |k| end - start + 0.5 * f64::from(k) * self.width);
        let breaks = self.ends.into_iter().flat_map(near).map(|offset| offset / length);
        let is_smooth = length.abs() <= 0.5 * self.width;
        let mut breaks: Vec<f64> = breaks.filter(|s| !is_smooth && (0.0..1.0).contains(s)).chain([0.0, 1.0]).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let mut moments = [0.0; 3];
        for (piece, (node, weight)) in breaks.windows(2).flat_map(|piece| GAUSS.map(|node| (piece, node))) {
            let s = piece[0] + node * (piece[1] - piece[0]);
            let weight = weight * (piece[1] - piece[0]) * self.at(start + s * length);
            moments.iter_mut().zip(factors(s)).for_each(|(sum, factor)| *sum += weight * factor);
        }
        moments
    }
}

pub(super) fn add(setting: Setting, region: &Aabb, width: f64, goal: &mut Functional) -> Result<(), Fault> {
    let Setting { equation, mesh, slots } = setting;
    let dimension = mesh.dimension();
    let profile = |axis: usize| Profile { ends: [region.min[axis], region.max[axis]], width };
    let value = |at: Point| Ok((0..dimension).map(|axis| profile(axis).at(at[axis])).product());
    let (reach, extent) = (f64::from(REACH) * width, &region.extent()[..dimension]);
    let [shortest, longest] = [f64::min, f64::max].map(|pick| extent.iter().copied().fold(extent[0], pick));
    // Pieces this small cannot step over the box. A needle of a box would need too many of them.
    let fine = width.max(shortest / 4.0).max(longest / [0.0, 0.0, 4096.0, 128.0][dimension]);
    let care = |piece: Aabb| {
        let gaps = |a: usize| [piece.min[a] - region.max[a], region.min[a] - piece.max[a]];
        let overhangs = |a: usize| [region.min[a] - piece.min[a], piece.max[a] - region.max[a]];
        if (0..dimension).flat_map(gaps).any(|gap| gap >= reach) {
            Care::Skip
        } else if (0..dimension).flat_map(overhangs).all(|over| over <= -reach) || piece.diameter() <= 0.5 * width {
            Care::Trust
        } else if piece.diameter() > fine.max(1e-14 * (region.min.iter().map(|x| x.abs()).sum::<f64>())) {
            Care::Split
        } else {
            Care::Check
        }
    };
    let integrand = Integrand::new(None, &value).with_care(&care);

    // On a cell with sides along the axes the integral factorises, and many cells share each factor.
    let mut known = FxHashMap::<(usize, u64, u64), Factors>::default();
    for (index, cell) in mesh.cells().iter().enumerate() {
        let map = mesh.map(cell.address);
        let Some(sides) = map.sides() else {
            goal.add(slots, index, &integrand.moments(equation, &map, None)?);
            continue;
        };
        let (start, mut all) = (map.corner(0), [[1.0; 3]; 3]);
        for (own, &(axis, length)) in all.iter_mut().zip(&sides[..dimension]) {
            let compute = || profile(axis).moments(start[axis], length).map(|moment| moment * length.abs());
            // Round numbers differ in their high bits, and the hash reads the low ones best.
            let [start, length] = [start[axis], length].map(|x| x.to_bits().reverse_bits());
            *own = *known.entry((axis, start, length)).or_insert_with(compute);
        }
        goal.add(slots, index, &Moments { values: equation.reference.products(all), misfit: 0.0 });
    }
    Ok(())
}
