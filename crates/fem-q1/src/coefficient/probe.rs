//! What the Gauss points of a cell miss of the user's mean and modes.
//!
//! A barrier or a mode between the points changes no solution, so no difference between levels would reveal it.

use field_kl::Field;
use mesh_adapt::{Cell, Mesh};
use problem::{Fault, Point};

use super::modes_at;
use crate::data::{SIMPSON, probing_depth};
use crate::equation::Equation;

/// Beyond this the cell is simply unresolved.
const WORST: f64 = 4.0;

/// For each cell, by how much the arithmetic and harmonic means of `a` differ between its Gauss points and many more.
pub(super) fn misfits(
    equation: &Equation,
    mesh: &Mesh,
    modes: Option<&Field>,
    cells: &[Cell],
) -> Result<Vec<f64>, Fault> {
    let misfit = |cell: &Cell| {
        let root = cell.address.root;
        let varies = equation.mean.constant_in(root).is_none();
        if !varies && modes.is_none() {
            return Ok(0.0);
        }
        let map = mesh.map(cell.address);
        let thrift = modes.map_or(1.0, |field| (field.terms() as f64 / 16.0).clamp(1.0, 16.0));
        // The Gauss points count negatively, so that a weighted sum is the difference between the two rules.
        let gauss = equation.reference.points.iter().map(|&at| (at, -1.0 / mesh.corners() as f64));
        let probes = gauss.chain(probes(mesh.dimension(), probing_depth(equation, &map, thrift)));
        let (points, weights): (Vec<Point>, Vec<f64>) = probes.map(|(at, weight)| (map.at(at), weight)).unzip();
        let mut misfit = 0.0;
        if varies {
            let means = points.iter().map(|&at| equation.mean.at(&equation.pde, root, at));
            let means = means.collect::<Result<Vec<f64>, Fault>>()?;
            for sign in [1.0, -1.0] {
                let terms = means.iter().zip(&weights).map(|(mean, weight)| weight * (sign * (mean - means[0])).exp());
                let (gauss, probed): (f64, f64) =
                    (terms.clone().take(mesh.corners()).sum(), terms.skip(mesh.corners()).sum());
                misfit += ((gauss + probed) / probed.min(-gauss)).abs();
            }
        }
        if let Some(field) = modes {
            let rows = modes_at(field, &points, mesh.dimension())?;
            for term in 0..field.terms() {
                let values = rows[term..].iter().step_by(field.terms()).zip(&weights);
                let (first, second) = values.fold((0.0, 0.0), |sums, (v, w)| (sums.0 + w * v, sums.1 + w * v * v));
                misfit += first.abs() + 0.5 * second.abs();
            }
        }
        // `min` also turns the NaN of an overflow into the worst case.
        Ok(if misfit < 1e-11 { 0.0 } else { misfit.min(WORST) })
    };
    cells.iter().map(misfit).collect()
}

/// Simpson's rule on each piece of a cell that is halved `depth` times.
fn probes(dimension: usize, depth: u32) -> impl Iterator<Item = (Point, f64)> {
    let (pieces, per_axis) = (f64::from(1 << depth), 3usize << depth);
    (0..per_axis.pow(dimension as u32)).map(move |mut index| {
        let (mut at, mut weight) = ([0.0; 3], 1.0);
        for coordinate in &mut at[..dimension] {
            let (piece, (node, share)) = (index % per_axis / 3, SIMPSON[index % 3]);
            *coordinate = (piece as f64 + node) / pieces;
            weight *= share / pieces;
            index /= per_axis;
        }
        (at, weight)
    })
}
