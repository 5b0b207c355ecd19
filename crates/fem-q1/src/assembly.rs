//! The bordered system of a mesh.
//!
//! With `P` the map from variables to vertex values, it is `Pᵀ A P`, less the load in the column of the lift and each
//! goal in its own column. The Schur complement between the lift and a goal is then `−Q`.

use lane_solve::{Shape, System, Transfer};
use mesh_adapt::{CellMap, Mesh};
use rustc_hash::FxHashMap;

use crate::data::{Functional, Leak};
use crate::equation::Equation;
use crate::junction::FaceFlux;
use crate::reference::{Reference, form};
use crate::space::Space;

/// `[Gauss point][corner][corner]`.
type Stiffness = [[[f64; 8]; 8]; 8];

/// One cell's share of `P`.
#[derive(Default)]
struct Local {
    variables: Vec<u32>,
    /// The corner, the place in `variables`, and the weight.
    terms: Vec<(usize, usize, f64)>,
}

impl Local {
    fn place(&mut self, variable: u32) -> usize {
        self.variables.iter().position(|&other| other == variable).unwrap_or_else(|| {
            self.variables.push(variable);
            self.variables.len() - 1
        })
    }
}

/// The stiffness and Robin terms, without loads.
pub(crate) fn operator(
    equation: &Equation,
    mesh: &Mesh,
    space: &Space,
    leaks: &[Leak],
    mut face_fluxes: &[FaceFlux],
) -> System {
    let reference = equation.reference;
    let mut system = System::new(space.unknowns, space.borders, reference.corners);
    // Cells with the same metric and the same constraints share their matrices.
    let mut shapes = FxHashMap::<Vec<u64>, Shape>::default();
    let mut metrics = FxHashMap::<[[u64; 3]; 3], u64>::default();
    let (mut local, mut name, mut matrices) = (Local::default(), Vec::new(), Vec::new());
    let (mut root, mut metric) = (u32::MAX, None);
    for (index, cell) in mesh.cells().iter().enumerate() {
        local.variables.clear();
        local.terms.clear();
        for (corner, &vertex) in cell.corners[..reference.corners].iter().enumerate() {
            for &(variable, weight) in space.terms(vertex) {
                let place = local.place(variable);
                local.terms.push((corner, place, weight));
            }
        }
        let own_fluxes;
        (own_fluxes, face_fluxes) = face_fluxes.split_at(face_fluxes.iter().take_while(|f| f.cell == index).count());
        if root != cell.address.root {
            root = cell.address.root;
            let (map, next) = (mesh.roots().map(root), metrics.len() as u64);
            let bits = || map.jacobian([0.0; 3]).metric().map(|row| row.map(f64::to_bits));
            metric = map.is_affine().then(|| *metrics.entry(bits()).or_insert(next));
        }
        name.clear();
        if let Some(metric) = metric.filter(|_| own_fluxes.is_empty()) {
            // Only in 2-D does the stiffness not depend on the size.
            name.push(metric << 8 | if reference.dimension == 2 { 0 } else { u64::from(cell.address.depth) });
            for &(corner, place, weight) in &local.terms {
                name.extend([(place << 3 | corner) as u64, weight.to_bits()]);
            }
        }
        let shape = shapes.get(&name).copied().unwrap_or_else(|| {
            let map = mesh.map(cell.address);
            element_matrices(reference, &stiffness(reference, &map), own_fluxes, space, &mut local, &mut matrices);
            let shape = system.add_shape(&matrices);
            if !name.is_empty() {
                shapes.insert(name.clone(), shape);
            }
            shape
        });
        system.add_element(shape, &local.variables, cell.cut);
    }

    for leak in leaks {
        let corners = &mesh.cells()[leak.cell].corners[..reference.corners];
        let terms =
            || corners.iter().enumerate().flat_map(|(c, &vertex)| space.terms(vertex).iter().map(move |t| (c, t)));
        for (i, &(row, left)) in terms() {
            for (j, &(column, right)) in terms().filter(|(_, term)| term.0 <= row) {
                system.add_constant(row, column, left * right * leak.matrix[i][j]);
            }
        }
    }
    system
}

/// Puts the load and the goals into the border.
pub(crate) fn add_functionals(system: &mut System, mesh: &Mesh, space: &Space, functionals: &[Functional]) {
    let mut column = vec![0.0; space.unknowns + space.borders];
    for (border, functional) in functionals.iter().enumerate() {
        column.fill(0.0);
        column[space.border(0) as usize] = functional.constant;
        for (vertex, value) in functional.values[..mesh.vertices()].iter().enumerate() {
            space.terms(vertex as u32).iter().for_each(|term| column[term.0 as usize] += term.1 * value);
        }
        for (variable, value) in column.iter().enumerate() {
            system.add_constant(variable as u32, space.border(border), -value);
        }
    }
}

fn stiffness(reference: &Reference, map: &CellMap) -> Stiffness {
    let mut stiffness = Stiffness::default();
    for (point, matrix) in stiffness.iter_mut().enumerate().take(reference.corners) {
        let (metric, gradients) = (map.jacobian(reference.points[point]).metric(), &reference.gradients[point]);
        for i in 0..reference.corners {
            for j in 0..=i {
                matrix[i][j] = form(&metric, gradients[i], gradients[j]) / reference.corners as f64;
                matrix[j][i] = matrix[i][j];
            }
        }
    }
    stiffness
}

fn element_matrices(
    reference: &Reference,
    stiffness: &Stiffness,
    face_fluxes: &[FaceFlux],
    space: &Space,
    local: &mut Local,
    out: &mut Vec<f64>,
) {
    let places: Vec<usize> = face_fluxes.iter().map(|flux| local.place(space.border(flux.border))).collect();
    let (points, size) = (reference.corners, local.variables.len());
    out.clear();
    out.resize(size * (size + 1) / 2 * points, 0.0);
    let mut add = |row: usize, column: usize, value: &dyn Fn(usize) -> f64| {
        let entry = &mut out[(row * (row + 1) / 2 + column) * points..][..points];
        entry.iter_mut().enumerate().for_each(|(point, sum)| *sum += value(point));
    };
    for &(i, row, left) in &local.terms {
        for &(j, column, right) in local.terms.iter().filter(|term| term.1 <= row) {
            add(row, column, &|point| left * right * stiffness[point][i][j]);
        }
        for (flux, &place) in face_fluxes.iter().zip(&places) {
            add(row.max(place), row.min(place), &|point| -left * flux.weights[point][i]);
        }
    }
}

/// Interpolation from a mesh to one in which some of its cells are split once.
pub(crate) fn transfer(fine: (&Mesh, &Space), coarse: (&Mesh, &Space)) -> Transfer {
    let corners = fine.0.corners();
    let (mut transfer, mut done) = (Transfer::default(), vec![false; fine.1.unknowns]);
    let mut children = fine.0.cells().iter().peekable();
    for parent in coarse.0.cells() {
        let is_split = children.peek().is_some_and(|child| child.address != parent.address);
        for (child, cell) in children.by_ref().take(if is_split { corners } else { 1 }).enumerate() {
            transfer.merged.push(is_split);
            for (corner, &vertex) in cell.corners[..corners].iter().enumerate() {
                let Some(unknown) = fine.1.unknown(vertex).filter(|&unknown| !done[unknown as usize]) else { continue };
                done[unknown as usize] = true;
                // The vertex averages the parent's corners that differ from `corner` only along these axes.
                let axes = if is_split { child ^ corner } else { 0 };
                let share = 1.0 / f64::from(1 << axes.count_ones());
                for source in (0..corners).filter(|source| (source ^ corner) & !axes == 0) {
                    let terms = coarse.1.terms(parent.corners[source]).iter();
                    transfer.weights.extend(terms.map(|term| (unknown, term.0, (share * term.1) as f32)));
                }
            }
        }
    }
    transfer.weights.shrink_to_fit();
    transfer
}
