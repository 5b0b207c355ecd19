//! How much the quantities depend on the conductivity at each quadrature point.

use fem::{CellMetrics, Element, inner_product};
use lane_solve::InstructionSet;
use problem::{Fault, Point};

use crate::discretisation::Discretisation;
use crate::field::Batch;
use crate::solver::{SampleSolver, Solution};

/// Derivatives are rounding noise if they sum to less than this share of `max|u| max|z| Σ a trace(G)`, which they would
/// reach if `u` and `z` changed by their whole size in every cell.
const NOISE: f64 = 1e-12;

/// Multiplies each row of a matrix, which has one for each quadrature point, by the root of that point's share. Then
/// `|A y|²` is the mean square of `log a` where it matters to the quantities, however the mesh is graded.
pub(crate) fn weigh_rows(mut matrix: Vec<f64>, solver: &SampleSolver, batch: Batch) -> Result<Vec<f64>, Fault> {
    if matrix.is_empty() {
        return Ok(matrix);
    }
    let shares = shares(solver, batch)?;
    let columns = matrix.len() / shares.len();
    for (row, share) in matrix.chunks_exact_mut(columns).zip(shares) {
        row.iter_mut().for_each(|entry| *entry *= share.sqrt());
    }
    Ok(matrix)
}

/// Each quantity's `∂Q/∂ log a` at the quadrature points, for a batch of one sample. `None` if it vanishes everywhere.
pub(crate) fn derivatives(solver: &SampleSolver, batch: Batch) -> Result<Vec<Option<Vec<f64>>>, Fault> {
    let on = &*solver.discretisation;
    solver.with_workspace(InstructionSet::SCALAR, |workspace| {
        let solution = solver.solve(workspace, batch, on.reduction)?;
        Ok((0..solver.quantities()).map(|goal| derivative(on, &solution, goal)).collect())
    })
}

/// Each quadrature point's share of `|∂Q/∂ log a|`, on average over the quantities that have any. If none has, it is
/// the point's share of the domain.
pub(crate) fn shares(solver: &SampleSolver, batch: Batch) -> Result<Vec<f64>, Fault> {
    let mut densities: Vec<Vec<f64>> = derivatives(solver, batch)?.into_iter().flatten().collect();
    if densities.is_empty() {
        densities.push(point_volumes(&solver.discretisation));
    }
    let mut shares = vec![0.0; densities[0].len()];
    for density in &densities {
        let total = size(density);
        for (share, value) in shares.iter_mut().zip(density) {
            *share += value.abs() / total / densities.len() as f64;
        }
    }
    Ok(shares)
}

/// `−a ∇u · T ∇z` times the point's weight, and the part of a flux that is taken from the cell's gradient.
fn derivative(on: &Discretisation, solution: &Solution, goal: usize) -> Option<Vec<f64>> {
    let reference = on.equation.element.reference();
    let points = reference.quadrature().points.len();
    let u = values(on, solution, 0);
    let z = values(on, solution, 1 + goal);
    let mut metrics = CellMetrics::new(&on.stiffness, reference, &on.mesh);
    let mut derivative = Vec::with_capacity(solution.conductivity.len());
    let mut stiffness = 0.0;
    for (cell, conductivity) in solution.conductivity.chunks_exact(points).enumerate() {
        let dofs = on.space.dofs().of(cell);
        let gradients = reference.gradients().chunks_exact(reference.functions());
        for ((metric, gradients), a) in metrics.weighted(cell).iter().zip(gradients).zip(conductivity) {
            derivative.push(-a * inner_product(metric, slopes(&u, dofs, gradients), slopes(&z, dofs, gradients)));
            stiffness += a * (0..reference.dimension()).map(|axis| metric[axis][axis]).sum::<f64>();
        }
    }
    for flux in on.face_fluxes.iter().filter(|flux| flux.border == 1 + goal) {
        let dofs = on.space.dofs().of(flux.cell);
        for (point, weights) in (flux.cell * points..).zip(flux.weights.chunks_exact(reference.functions())) {
            let per_conductivity: f64 = dofs.iter().zip(weights).map(|(&dof, weight)| u[dof as usize] * weight).sum();
            derivative[point] += solution.conductivity[point] * per_conductivity;
        }
    }
    let total = size(&derivative);
    (total.is_finite() && total > NOISE * stiffness * largest(&u) * largest(&z)).then_some(derivative)
}

/// The solution of one border variable, at each degree of freedom.
fn values(on: &Discretisation, solution: &Solution, border: usize) -> Vec<f64> {
    let variables = &solution.variables[border * on.space.variables()..];
    let value = |dof| on.space.row(dof).iter().map(|&(variable, weight)| weight * variables[variable as usize]).sum();
    (0..on.space.dofs().count() as u32).map(value).collect()
}

/// The derivatives by a cell's reference coordinates.
fn slopes(values: &[f64], dofs: &[u32], gradients: &[Point]) -> Point {
    std::array::from_fn(|axis| dofs.iter().zip(gradients).map(|(&dof, of)| values[dof as usize] * of[axis]).sum())
}

/// The part of the domain that each quadrature point stands for.
fn point_volumes(on: &Discretisation) -> Vec<f64> {
    let rule = on.equation.element.reference().quadrature();
    let mut volumes = Vec::with_capacity(on.mesh.cells().len() * rule.points.len());
    for cell in on.mesh.cells() {
        let map = on.mesh.map(cell.address);
        volumes.extend(rule.points.iter().zip(&rule.weights).map(|(&at, weight)| weight * map.jacobian(at).volume));
    }
    volumes
}

fn size(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}
