//! Fluxes whose part ends at other Dirichlet faces.
//!
//! The residual gives the outflow weighted by the test function `w`, not by the part's indicator `χ`. Next to other
//! Dirichlet faces the two differ, and the rest, `∫ (w − χ) a ∂u/∂n`, comes from the gradient in the cell.

use fem::{Element, FaceFlux, Space, Stiffness, inner_product};
use mesh_adapt::Mesh;

use crate::equation::Equation;

/// The rest of each flux on each Dirichlet face that has one, in the order of their cells.
pub(crate) fn face_fluxes(equation: &Equation, mesh: &Mesh, space: &Space, stiffness: &Stiffness) -> Vec<FaceFlux> {
    let reference = equation.element.reference();
    let point_weight = 2.0 / reference.corners() as f64;
    let mut fluxes = Vec::new();
    for (cell, face) in mesh.boundary().filter(|(_, face)| equation.terms.dirichlet.on(face).is_some()) {
        let corners = face.corners(mesh.dimension());
        for border in 1..space.borders() {
            let indicator = f64::from(face.fluxes.contains(&(border as u32 - 1)));
            let excess = |corner: usize| space.weight(space.dofs().of(cell)[corner], border) - indicator;
            if corners.clone().all(|corner| excess(corner) == 0.0) {
                continue;
            }
            let map = mesh.map(mesh.cells()[cell].address);
            let mut outward = [0.0; 3];
            outward[usize::from(face.face / 2)] = 2.0 * f64::from(face.face % 2) - 1.0;
            let mut weights = vec![0.0; reference.corners() * reference.functions()];
            for point in corners.clone() {
                let at = equation.element.face_point(face.face, point);
                let hats: Vec<f64> = reference.values_at(at).collect();
                let share = corners.clone().map(|c| hats[c] * excess(c)).sum::<f64>() * point_weight;
                let metric = stiffness.metric(cell, &map.jacobian(at));
                for (weight, gradient) in
                    weights[point * reference.functions()..].iter_mut().zip(reference.gradients_at(at))
                {
                    *weight = share * inner_product(&metric, outward, gradient);
                }
            }
            fluxes.push(FaceFlux { cell, border, weights });
        }
    }
    fluxes
}
