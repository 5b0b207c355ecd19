//! What the Gauss points of a cell miss of the user's mean and modes.
//!
//! A barrier or a mode between the points changes no solution, so no difference between levels would reveal it. And
//! across a jump a cell conducts by the arithmetic mean of `a`, where the truth may be the harmonic one.

use fem::{Element, QuadratureRule, SIMPSON};
use field_kl::Field;
use mesh_adapt::{Cell, Mesh};
use problem::{Fault, Point};
use resources::Parallelism;

use super::mean::CELLS_PER_JOB;
use super::modes::modes_at;
use super::narrow::{ProbedCell, WORST, narrow_error};
use crate::equation::Equation;

/// A relative error below this is rounding.
const ROUNDING: f64 = 1e-11;

/// For each cell, a bound on the relative error of its conductivity. Empty if all are zero.
pub(super) fn quadrature_errors(
    equation: &Equation,
    mesh: &Mesh,
    modes: Option<&Field>,
    parallelism: Parallelism,
) -> Result<Vec<f64>, Fault> {
    let jobs = mesh.cells().chunks(CELLS_PER_JOB).collect();
    let errors = parallelism.try_map(jobs, |cells| errors_of_cells(equation, mesh, modes, cells))?.concat();
    Ok(if errors.iter().all(|&error| error == 0.0) { Vec::new() } else { errors })
}

fn errors_of_cells(equation: &Equation, mesh: &Mesh, modes: Option<&Field>, cells: &[Cell]) -> Result<Vec<f64>, Fault> {
    let conduction = &equation.terms.conduction;
    let mean = &conduction.mean;
    let thinning = conduction.thinning();
    let mut rules = Vec::new();
    let mut values = Vec::new();
    let error = |cell: &Cell| {
        let root = cell.address.root;
        let varies = mean.constant_in(root).is_none();
        if !varies && modes.is_none() && conduction.units.piece_in(root).is_some() {
            return Ok(0.0);
        }
        let map = mesh.map(cell.address);
        let depth = equation.integrator(&equation.leaves(mesh)).probing_depth(&map, thinning) as usize;
        rules.extend((rules.len()..=depth).map(|depth| Probes::new(equation, depth)));
        let probes = &rules[depth];
        let unit = conduction.unit_of(mesh, cell.address);
        let mut error = narrow_error(equation, ProbedCell { root, map: &map, unit, pieces: [1 << depth; 3] }).error;
        let points: Vec<Point> = probes.points.iter().map(|&at| map.at(at)).collect();
        if varies {
            let means = points.iter().map(|&at| mean.at(root, at));
            error += probes.error_of_mean(&means.collect::<Result<Vec<f64>, Fault>>()?);
        }
        if let Some(field) = modes {
            let rows = modes_at(field, &points, mesh.dimension())?;
            for term in 0..field.terms() {
                values.clear();
                values.extend(rows[term..].iter().step_by(field.terms()));
                error += probes.error_of_mode(&values);
            }
        }
        // `min` also turns the NaN of an overflow into the worst case.
        Ok(if error < ROUNDING { 0.0 } else { error.min(WORST) })
    };
    cells.iter().map(error).collect()
}

/// Simpson's rule on each piece of a cell, x fastest, and then the cell's Gauss points.
struct Probes {
    dimension: usize,
    per_axis: usize,
    points: Vec<Point>,
    /// The weights of Simpson's rule.
    weights: Vec<f64>,
}

impl Probes {
    fn new(equation: &Equation, depth: usize) -> Self {
        let dimension = equation.dimension();
        let pieces = f64::from(1 << depth);
        let of_piece = |piece: u32| SIMPSON.map(|(node, weight)| ((f64::from(piece) + node) / pieces, weight / pieces));
        let rule: Vec<(f64, f64)> = (0..1 << depth).flat_map(of_piece).collect();
        let QuadratureRule { mut points, weights } = QuadratureRule::tensor(dimension, &rule);
        points.extend(&equation.element.reference().quadrature().points);
        Self { dimension, per_axis: rule.len(), points, weights }
    }

    /// The mean of `f(value)` by the probes, and by the Gauss points.
    fn means(&self, values: &[f64], f: impl Fn(f64) -> f64) -> (f64, f64) {
        let (probed, gauss) = values.split_at(self.weights.len());
        let probed = probed.iter().zip(&self.weights).map(|(&value, weight)| weight * f(value)).sum();
        (probed, gauss.iter().map(|&value| f(value)).sum::<f64>() / gauss.len() as f64)
    }

    /// The largest second difference in a piece or step between two: the size of a jump, or else of order h².
    fn jump(&self, values: &[f64]) -> f64 {
        let mut jump = 0.0f64;
        for stride in (0..self.dimension as u32).map(|axis| self.per_axis.pow(axis)) {
            for block in values[..self.weights.len()].chunks_exact(stride * self.per_axis) {
                for start in (0..block.len()).step_by(3 * stride).flat_map(|piece| piece..piece + stride) {
                    let [low, middle, high] = [0, 1, 2].map(|node| block[start + node * stride]);
                    let step = block.get(start + 3 * stride).map_or(0.0, |next| next - high);
                    jump = jump.max((low - 2.0 * middle + high).abs()).max(step.abs());
                }
            }
        }
        jump
    }

    /// The relative error in `a` from the mean.
    fn error_of_mean(&self, values: &[f64]) -> f64 {
        if values.iter().all(|&value| value == values[0]) {
            return 0.0;
        }
        let [of_a, of_inverse] = [1.0, -1.0].map(|sign| self.means(values, |m| (sign * (m - values[0])).exp()));
        let gap = |(probed, gauss): (f64, f64)| (probed - gauss).abs() / probed.min(gauss);
        let jump = self.jump(values);
        let arithmetic_over_harmonic = of_a.0.max(of_a.1) * of_inverse.0.max(of_inverse.1);
        gap(of_a) + gap(of_inverse) + (arithmetic_over_harmonic - 1.0).min(jump * jump.exp_m1())
    }

    /// The relative error in `a` from a term `y ψ`, on average over `y`.
    fn error_of_mode(&self, values: &[f64]) -> f64 {
        let first = self.means(values, |v| v - values[0]);
        let second = self.means(values, |v| (v - values[0]).powi(2));
        let variances = (second.0 - first.0 * first.0, second.1 - first.1 * first.1);
        let jump = self.jump(values).powi(2);
        let gaps = (first.0 - first.1).abs() + (variances.0 - variances.1).abs();
        (gaps + variances.0.max(variances.1).min(jump)) * (0.5 * jump).exp()
    }
}
