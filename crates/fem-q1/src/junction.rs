//! Fluxes whose part ends at other Dirichlet faces.
//!
//! The residual gives the outflow weighted by the test function `w`, not by the part's indicator `χ`. Next to other
//! Dirichlet faces the two differ, and the rest, `∫ (w − χ) a ∂u/∂n`, comes from the gradient in the cell.

use mesh_adapt::Mesh;
use problem::Condition;

use crate::equation::Equation;
use crate::reference::{MOST_FUNCTIONS, form};
use crate::space::Space;

/// A flux's term on one Dirichlet face: `Q += Σ a[point] · weights[point][function] · u[function]`.
pub(crate) struct FaceFlux {
    pub(crate) cell: usize,
    pub(crate) border: usize,
    pub(crate) weights: [[f64; MOST_FUNCTIONS]; 8],
}

/// In the order of their cells.
pub(crate) fn face_fluxes(equation: &Equation, mesh: &Mesh, space: &Space) -> Vec<FaceFlux> {
    let reference = equation.reference;
    let mut fluxes = Vec::new();
    for (cell, face) in mesh.boundary() {
        let Some((_, Condition::Dirichlet(_))) = equation.condition(face) else { continue };
        let (own, corners) = (&mesh.cells()[cell], reference.face_corners(face.face));
        for border in 1..space.borders {
            let indicator = f64::from(face.fluxes.contains(&(border as u32 - 1)));
            let excess = |corner: usize| space.weight(own.corners[corner], border) - indicator;
            if corners.clone().all(|corner| excess(corner) == 0.0) {
                continue;
            }
            let (map, mut weights) = (mesh.map(own.address), [[0.0; MOST_FUNCTIONS]; 8]);
            let mut outward = [0.0; 3];
            outward[usize::from(face.face / 2)] = 2.0 * f64::from(face.face % 2) - 1.0;
            for point in corners.clone() {
                let at = reference.face_point(face.face, point);
                let (hats, metric) = (reference.values_at(at), map.jacobian(at).metric());
                let share = corners.clone().map(|c| hats[c] * excess(c)).sum::<f64>() * 2.0 / reference.corners as f64;
                for (weight, gradient) in weights[point].iter_mut().zip(reference.gradients_at(at)) {
                    *weight = share * form(&metric, outward, gradient);
                }
            }
            fluxes.push(FaceFlux { cell, border, weights });
        }
    }
    fluxes
}
