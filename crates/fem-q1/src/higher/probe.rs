//! What the Gauss points of a cell miss of the user's mean and modes, and of the borders between fields.
//!
//! A barrier between the points changes no solution, so neither the next degree nor the next level would reveal it.

use fem::Cells;
use fem_hp::{Space, data_rule};
use problem::{Fault, Interval, Point};

use crate::equation::Equation;
use crate::field::narrow::{Hidden, ProbedCell, WORST, narrow_error};

/// However coarse the mesh, data are probed on this many pieces along the domain's diagonal, in 2-D and in 3-D.
const PIECES_ACROSS: [f64; 2] = [36.0, 10.0];

/// A relative error below this is rounding.
const ROUNDING: f64 = 1e-12;

/// A cell cannot follow `1 / a` if `log a` changes by more than this from probe to probe, or per degree. It then conducts
/// by up to the arithmetic mean of `a` where the harmonic one is right, and so would the next degree.
const STEEP: f64 = 1.0;
/// The same for the step of a mode, whose factor is seldom beyond 2.
const STEEP_MODE: f64 = 0.5;

/// A grid of probes in a cell, x fastest, and then the cell's Gauss points.
struct Probes {
    counts: [usize; 3],
    points: Vec<Point>,
    weights: Vec<f64>,
}

/// The cell has the field of this unit.
pub(super) fn hidden_error(equation: &Equation, space: &Space, cell: usize, unit: usize) -> Result<Hidden, Fault> {
    let conduction = &equation.terms.conduction;
    let root = space.root(cell);
    let has_mean = conduction.mean.constant_in(root).is_none();
    let has_units = conduction.units.piece_in(root).is_none();
    if !has_mean && !has_units && conduction.modes.is_empty() {
        return Ok(Hidden::default());
    }
    let pieces = pieces(space, cell, conduction.thinning());
    let probes = Probes::new(space, cell, pieces);
    let degree = f64::from(space.mesh().cells()[cell].degree.into_iter().fold(1, u8::max));
    let mut hidden = narrow_error(equation, ProbedCell { root, map: &space.map(cell), unit, pieces });
    let mut add = |value: &dyn Fn(Point) -> Result<f64, Fault>, error: &dyn Fn(&[f64]) -> f64| {
        let values = probes.points.iter().map(|&at| value(at)).collect::<Result<Vec<f64>, Fault>>()?;
        // `min` also turns the NaN of an overflow into the worst case.
        let error = error(&values).min(WORST);
        if error > ROUNDING {
            hidden.error += error;
            hidden.variations.iter_mut().zip(probes.shares(&values)).for_each(|(sum, share)| *sum += error * share);
        }
        Ok::<_, Fault>(())
    };
    if has_mean {
        add(&|at| conduction.mean.at(root, at), &|means| {
            let a: Vec<f64> = means.iter().map(|mean| (mean - means[0]).exp()).collect();
            let gap = |[probed, gauss]: [f64; 2]| (probed - gauss).abs() / probed.min(gauss);
            let [of_a, of_inverse] = [probes.means(&a, |a| a), probes.means(&a, f64::recip)];
            let is_steep = probes.step(means).max(Interval::around(means.iter().copied()).width() / degree) > STEEP;
            let excess = of_a[0].max(of_a[1]) * of_inverse[0].max(of_inverse[1]) - 1.0;
            gap(of_a) + gap(of_inverse) + if is_steep { excess } else { 0.0 }
        })?;
    }
    for mode in &conduction.modes {
        add(&|at| mode.at(at), &|values| {
            let [first, second] = [1, 2].map(|power| probes.means(values, |value| (value - values[0]).powi(power)));
            let step = probes.step(values);
            let excess = (second[0] - first[0] * first[0]) * (0.5 * step * step).exp();
            (first[0] - first[1]).abs() + (second[0] - second[1]).abs() + if step > STEEP_MODE { excess } else { 0.0 }
        })?;
    }
    if has_units {
        add(&|at| Ok(f64::from(conduction.units.piece_at(root, at) != unit)), &|others| {
            probes.means(others, |other| other)[0]
        })?;
    }
    Ok(hidden)
}

/// The pieces along each axis of a cell.
fn pieces(space: &Space, cell: usize, thinning: f64) -> [usize; 3] {
    let roots = space.mesh().roots();
    let across = PIECES_ACROSS[space.dimension() - 2] / thinning.powf(1.0 / space.dimension() as f64);
    space.mesh().cells()[cell]
        .lengths(roots)
        .map(|length| (across * length / roots.diameter()).ceil().max(1.0) as usize)
}

impl Probes {
    fn new(space: &Space, index: usize, pieces: [usize; 3]) -> Self {
        let cell = space.mesh().cells()[index];
        let along = |axis: usize| {
            if axis >= space.dimension() {
                return vec![(0.0, 1.0)];
            }
            let pieces = pieces[axis] as f64;
            let rule = data_rule(cell.degree[axis]).check;
            let of_piece =
                |piece: usize| rule.iter().map(move |(node, weight)| ((piece as f64 + node) / pieces, weight / pieces));
            (0..pieces as usize).flat_map(of_piece).collect()
        };
        let [x, y, z] = &[0, 1, 2].map(along);
        let grid = z
            .iter()
            .flat_map(|z| y.iter().flat_map(move |y| x.iter().map(move |x| ([x.0, y.0, z.0], x.1 * y.1 * z.1))));
        let map = space.map(index);
        let (points, weights) = grid.chain(space.quadrature(index)).map(|(at, weight)| (map.at(at), weight)).unzip();
        Self { counts: [x.len(), y.len(), z.len()], points, weights }
    }

    /// The mean of `f(value)` by the probes, and by the Gauss points.
    fn means(&self, values: &[f64], f: impl Fn(f64) -> f64) -> [f64; 2] {
        let probes = self.counts.iter().product();
        [0..probes, probes..values.len()].map(|own| own.map(|point| self.weights[point] * f(values[point])).sum())
    }

    /// How much the values change from each probe to the next along an axis.
    fn steps<'a>(&self, values: &'a [f64], axis: usize) -> impl Iterator<Item = f64> + use<'a> {
        let stride: usize = self.counts[..axis].iter().product();
        let blocks = values[..self.counts.iter().product()].chunks_exact(stride * self.counts[axis]);
        blocks.flat_map(move |block| block.iter().zip(&block[stride..]).map(|(a, b)| (a - b).abs()))
    }

    /// The largest of those changes.
    fn step(&self, values: &[f64]) -> f64 {
        (0..3).flat_map(|axis| self.steps(values, axis)).fold(0.0, f64::max)
    }

    /// Each axis's share of the values' mean variation along a line of the grid.
    fn shares(&self, values: &[f64]) -> [f64; 3] {
        let variations = [0, 1, 2].map(|axis| self.steps(values, axis).sum::<f64>() * self.counts[axis] as f64);
        variations.map(|variation| variation / variations.iter().sum::<f64>())
    }
}
