//! The mean of `log a` at the quadrature points.

use fem::Element;
use mesh_adapt::{Cell, Mesh};
use problem::{Fault, Point, not_finite};
use resources::Parallelism;

use super::modes::quadrature_points;
use crate::equation::Equation;

/// Threads take this many cells at a time.
pub(super) const CELLS_PER_JOB: usize = 512;

/// The prior mean, with the nugget's part. If the field is conditioned, `shift` overwrites its last argument with the
/// kriging mean less the prior one at some points of a unit, and that is added.
pub(super) fn means(
    equation: &Equation,
    mesh: &Mesh,
    parallelism: Parallelism,
    shift: Option<impl Fn(usize, &[Point], &mut [f64]) + Sync>,
) -> Result<Vec<f64>, Fault> {
    let rule = equation.element.reference().quadrature();
    let conduction = &equation.terms.conduction;
    let of_cells = |cells: &[Cell]| {
        let mut means = vec![0.0; cells.len() * rule.points.len()];
        for (cell, means) in cells.iter().zip(means.chunks_exact_mut(rule.points.len())) {
            let address = cell.address;
            let unit = conduction.unit_of(mesh, address);
            if let Some(shift) = &shift {
                let points = quadrature_points(equation, mesh, std::slice::from_ref(cell));
                shift(unit, &points, means);
                if let Some(point) = means.iter().position(|mean| !mean.is_finite()) {
                    return Err(not_finite("field.modes", points[point], mesh.dimension()));
                }
            }
            let constant = conduction.mean.constant_in(address.root);
            for (mean, &point) in means.iter_mut().zip(&rule.points) {
                *mean += constant.map_or_else(|| conduction.mean.at(address.root, mesh.map(address).at(point)), Ok)?;
                *mean += conduction.nugget_shifts[unit];
            }
        }
        Ok(means)
    };
    Ok(parallelism.try_map(mesh.cells().chunks(CELLS_PER_JOB).collect(), of_cells)?.concat())
}
