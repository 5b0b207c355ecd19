//! Neumann and Robin faces.

use mesh_adapt::Mesh;
use problem::{Condition, Expr, Fault, Point};

use super::quadrature::Integrand;
use super::{Functional, Setting};
use crate::equation::Equation;
use crate::error::show;
use crate::reference::MOST_FUNCTIONS;

/// The Robin term of one face.
pub(crate) struct Leak {
    pub(crate) cell: usize,
    /// `∫ conductance · function · hat`, as `[function][corner]`.
    pub(crate) matrix: [[f64; 8]; MOST_FUNCTIONS],
}

fn conductance_at(equation: &Equation, entry: usize, conductance: &Expr, at: Point) -> Result<f64, Fault> {
    let value = equation.boundary_value(entry, "robin.conductance", conductance, at)?;
    if value >= 0.0 {
        return Ok(value);
    }
    let message = format!("the conductance is negative at {}", show(at, equation.pde.dimension));
    let help = "the inflow is conductance · (value − u), with a conductance of at least 0";
    Err(Fault::new(format!("boundary[{entry}].robin.conductance"), message, help))
}

pub(crate) fn leaks(equation: &Equation, mesh: &Mesh) -> Result<Vec<Leak>, Fault> {
    let (mut leaks, mut is_fixed, mut last_entry) = (Vec::new(), false, None);
    for (cell, face) in mesh.boundary() {
        is_fixed |= matches!(equation.condition(face), Some((_, Condition::Dirichlet(_))));
        let Some((entry, Condition::Robin { conductance, .. })) = equation.condition(face) else { continue };
        let value = |at| conductance_at(equation, entry, conductance, at);
        let (map, mut matrix) = (mesh.map(mesh.cells()[cell].address), [[0.0; 8]; MOST_FUNCTIONS]);
        let constant = conductance.as_constant().filter(|&constant| constant >= 0.0);
        Integrand::new(constant, &value).integrate(equation, &map, Some(face.face), &mut |at, weight| {
            is_fixed |= weight > 0.0;
            let values = equation.reference.values_at(at);
            for (row, value) in matrix.iter_mut().zip(values).filter(|(_, value)| *value != 0.0) {
                (0..mesh.corners()).for_each(|corner| row[corner] += weight * value * values[corner]);
            }
        })?;
        leaks.push(Leak { cell, matrix });
        last_entry = Some(entry);
    }
    match last_entry.filter(|_| !is_fixed) {
        None => Ok(leaks),
        Some(entry) => Err(Fault::new(
            format!("boundary[{entry}].robin.conductance"),
            "the conductance is zero everywhere and there is no Dirichlet part, so u is not determined",
            "make it positive somewhere, or add a [[boundary]] entry with `dirichlet`",
        )),
    }
}

/// Adds what flows in at `u = datum` to the load, and the outflow through these faces to the fluxes that cover them.
pub(super) fn add_inflows(setting: Setting, functionals: &mut [Functional]) -> Result<(), Fault> {
    let Setting { equation, mesh, slots } = setting;
    for (cell, face) in mesh.boundary() {
        let moments = |constant: Option<f64>, value: &dyn Fn(Point) -> Result<f64, Fault>| {
            Integrand::new(constant, value).moments(equation, &mesh.map(mesh.cells()[cell].address), Some(face.face))
        };
        let (inflow, leak) = match equation.condition(face) {
            Some((entry, Condition::Neumann(inflow))) if inflow.as_constant() != Some(0.0) => {
                (moments(inflow.as_constant(), &|at| equation.boundary_value(entry, "neumann", inflow, at))?, None)
            }
            Some((entry, Condition::Robin { conductance, value })) => {
                let rate = |at| conductance_at(equation, entry, conductance, at);
                let head = |at| Ok(equation.boundary_value(entry, "robin.value", value, at)? - equation.datum);
                let constant =
                    conductance.as_constant().zip(value.as_constant()).map(|(c, v)| c * (v - equation.datum));
                let inflow = moments(constant, &|at| Ok(rate(at)? * head(at)?))?;
                (inflow, Some(moments(conductance.as_constant(), &rate)?))
            }
            _ => continue,
        };
        functionals[0].add(slots, cell, &inflow);
        functionals[0].add_misfit(cell, leak.as_ref().map_or(0.0, |leak| leak.misfit * equation.swing), 0.0);
        for &goal in &face.fluxes {
            let goal = &mut functionals[1 + goal as usize];
            goal.constant -= inflow.values[..mesh.corners()].iter().sum::<f64>();
            goal.add_misfit(cell, 0.0, inflow.misfit);
            leak.iter().for_each(|leak| goal.add(slots, cell, leak));
        }
    }
    Ok(())
}
