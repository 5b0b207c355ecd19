//! The bordered system of a mesh.
//!
//! With the space's matrix `P` it is `Pᵀ A P`, less the load in the column of border variable 0 and each goal in its
//! own column. The Schur complement between variable 0 and a goal is then `−Q`.

use lane_solve::{MatrixId, System};
use mesh_adapt::Mesh;
use rustc_hash::FxHashMap;

use crate::form::{FaceFlux, Form, LocalMatrix};
use crate::functional::Functional;
use crate::reference::ReferenceCell;
use crate::space::Space;
use crate::stiffness::{CellMetrics, MetricKey};

/// An entry of `P` in the row of one of a cell's basis functions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct LocalEntry {
    function: u32,
    /// The index of its variable among the cell's.
    place: u32,
    weight_bits: u64,
}

impl LocalEntry {
    fn weight(self) -> f64 {
        f64::from_bits(self.weight_bits)
    }
}

/// All that a cell's matrices depend on. Cells with equal keys share them.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct CellMatrixKey {
    /// One for each form that depends on the coefficient.
    metrics: Vec<MetricKey>,
    /// The cell's rows of `P`, which hold its constraints and prescribed values.
    entries: Vec<LocalEntry>,
}

/// The index of a variable in a list, which gets it if it is new.
fn place_of(variable: u32, variables: &mut Vec<u32>) -> usize {
    variables.iter().position(|&other| other == variable).unwrap_or_else(|| {
        variables.push(variable);
        variables.len() - 1
    })
}

/// The system of some forms, and of the goals' face fluxes, which come in the order of their cells.
pub fn assemble(
    reference: &ReferenceCell,
    mesh: &Mesh,
    space: &Space,
    forms: &[Form],
    mut face_fluxes: &[FaceFlux],
) -> System {
    let points = reference.quadrature().points.len();
    let mut system = System::new(space.unknowns(), space.borders(), points);
    let mut stiffnesses = Vec::new();
    for form in forms {
        match form {
            Form::Stiffness(stiffness) => stiffnesses.push((stiffness, CellMetrics::new(stiffness, reference, mesh))),
            Form::Fixed(matrices) => matrices.iter().for_each(|matrix| add_fixed(&mut system, space, matrix)),
        }
    }

    let mut known = FxHashMap::<CellMatrixKey, MatrixId>::default();
    let mut key = CellMatrixKey::default();
    let mut variables = Vec::new();
    let mut of_basis = vec![0.0; reference.basis().pow(2) * points];
    for (index, cell) in mesh.cells().iter().enumerate() {
        variables.clear();
        key.entries.clear();
        for (function, &dof) in (0..).zip(space.dofs().of(index)) {
            for &(variable, weight) in space.row(dof) {
                let place = place_of(variable, &mut variables) as u32;
                key.entries.push(LocalEntry { function, place, weight_bits: weight.to_bits() });
            }
        }
        key.metrics.clear();
        key.metrics.extend(stiffnesses.iter_mut().filter_map(|(_, metrics)| metrics.key(index)));
        let own_fluxes;
        (own_fluxes, face_fluxes) = face_fluxes.split_at(face_fluxes.iter().take_while(|f| f.cell == index).count());
        let is_shared = key.metrics.len() == stiffnesses.len() && own_fluxes.is_empty();

        let id = is_shared.then(|| known.get(&key).copied()).flatten().unwrap_or_else(|| {
            let map = mesh.map(cell.address);
            of_basis.fill(0.0);
            stiffnesses.iter().for_each(|(stiffness, _)| stiffness.add_matrices(reference, index, &map, &mut of_basis));
            let placed = own_fluxes.iter().map(|flux| (place_of(space.border(flux.border), &mut variables), flux));
            let placed: Vec<_> = placed.collect();
            let id = system.add_matrices(&condensed(reference, &of_basis, &key.entries, &placed, variables.len()));
            if is_shared {
                known.insert(key.clone(), id);
            }
            id
        });
        system.add_element(id, &variables, cell.cut);
    }
    system
}

/// The lower triangle of `Pᵀ A P` on a cell's `size` variables, less each flux in the row at its place.
fn condensed(
    reference: &ReferenceCell,
    of_basis: &[f64],
    entries: &[LocalEntry],
    face_fluxes: &[(usize, &FaceFlux)],
    size: usize,
) -> Vec<f64> {
    let points = reference.quadrature().points.len();
    let start = |row: usize, column: usize| (row * (row + 1) / 2 + column) * points;
    let mut triangle = vec![0.0; start(size, 0)];
    for left in entries {
        let row = left.place as usize;
        for right in entries.iter().filter(|right| right.place <= left.place) {
            let values = &of_basis[(left.function as usize * reference.basis() + right.function as usize) * points..];
            let sums = &mut triangle[start(row, right.place as usize)..][..points];
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += left.weight() * right.weight() * value);
        }
        for &(place, flux) in face_fluxes {
            let values = flux.weights[left.function as usize..].iter().step_by(reference.functions());
            let sums = &mut triangle[start(row.max(place), row.min(place))..][..points];
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum -= left.weight() * value);
        }
    }
    triangle
}

/// Adds a form that is the same in every sample, on one cell.
pub fn add_fixed(system: &mut System, space: &Space, LocalMatrix { cell, entries }: &LocalMatrix) {
    let dofs = space.dofs().of(*cell);
    let of_cell = || dofs.iter().enumerate().flat_map(|(i, &dof)| space.row(dof).iter().map(move |&entry| (i, entry)));
    for (i, (row, left)) in of_cell() {
        for (j, (column, right)) in of_cell().filter(|&(_, (column, _))| column <= row) {
            system.add_constant(row, column, left * right * entries[i * dofs.len() + j]);
        }
    }
}

/// Puts the load and then each goal into the column of its border variable.
pub fn add_functionals<'a>(system: &mut System, space: &Space, functionals: impl IntoIterator<Item = &'a Functional>) {
    let mut column = vec![0.0; space.variables()];
    for (border, functional) in functionals.into_iter().enumerate() {
        column.fill(0.0);
        column[space.border(0) as usize] = functional.constant;
        for (dof, value) in (0..).zip(&functional.values[..space.dofs().count()]) {
            space.row(dof).iter().for_each(|&(variable, weight)| column[variable as usize] += weight * value);
        }
        for (variable, value) in (0..).zip(&column) {
            system.add_constant(variable, space.border(border), -value);
        }
    }
}
