//! A mesh's cells as a whole field sees them: in groups of one shape, each with its tensor and its errors.

use fem::{CellTensors, Element, Stiffness};
use field_lattice::{Cell, Group, Resolution, Tensor, Unresolved, exponential};
use mesh_adapt::{Address, Mesh};
use problem::Point;
use rustc_hash::FxHashMap;

use crate::equation::Equation;
use crate::field::sampling::FieldErrors;

/// A group has the cells that descend from one cell in this many halvings.
const GROUP_HALVINGS: u8 = 2;

/// Tensors are left out if all are nearer to the identity than this share of the mesh's relative error.
const NEGLIGIBLE_SHARE: f64 = 0.02;
/// A cell is tested against the zones this far inside its corners, so that a border along its side does not count.
const INSET: f64 = 1e-3;
/// No relative error counts as more than this, so that their sums stay finite.
const WORST: f64 = 1e3;

/// The groups of a mesh's cells, with the indices of their quadrature points.
pub(super) fn groups(equation: &Equation, mesh: &Mesh) -> Vec<Group> {
    let per_cell = equation.element.reference().quadrature().points.len();
    let family = |address: Address| (address.depth, address.ancestor(address.depth.saturating_sub(GROUP_HALVINGS)));
    let mut groups: Vec<Group> = Vec::new();
    let mut last = None;
    for (index, cell) in mesh.cells().iter().enumerate() {
        let unit = equation.terms.conduction.unit_of(mesh, cell.address);
        let own = Some((family(cell.address), unit));
        match groups.last_mut() {
            Some(group) if own == last => group.points.end += per_cell,
            _ => {
                let points = index * per_cell..(index + 1) * per_cell;
                groups.push(Group { cell: Cell { unit, edges: edges(mesh, cell.address) }, points });
            }
        }
        last = own;
    }
    groups
}

/// The edges that a cell would have if its root were a parallelepiped.
fn edges(mesh: &Mesh, address: Address) -> [Point; 3] {
    let mut edges = mesh.roots().map(address.root).tangents([0.5; 3]);
    edges[..mesh.dimension()].iter_mut().flatten().for_each(|entry| *entry *= address.side());
    edges
}

fn shape_key(cell: &Cell) -> (usize, [[u64; 3]; 3]) {
    (cell.unit, cell.edges.map(|edge| edge.map(f64::to_bits)))
}

/// The form whose tensors stand in for what each cell lacks.
pub(super) fn stiffness(equation: &Equation, mesh: &Mesh, resolution: &Resolution) -> Stiffness {
    let per_cell = equation.element.reference().quadrature().points.len();
    let mut known = FxHashMap::default();
    let mut tensors = Vec::new();
    let mut of_cells = Vec::with_capacity(mesh.cells().len());
    for Group { cell, points } in groups(equation, mesh) {
        let index = *known.entry(shape_key(&cell)).or_insert_with(|| {
            tensors.push(exponential(&resolution.closure(&cell)));
            tensors.len() as u32 - 1
        });
        of_cells.resize(points.end / per_cell, index);
    }
    let negligible = NEGLIGIBLE_SHARE * equation.element.relative_error(mesh);
    let is_identity =
        |tensor: &Tensor| (0..3).all(|i| (0..3).all(|j| (tensor[i][j] - f64::from(i == j)).abs() < negligible));
    if tensors.iter().all(is_identity) {
        Stiffness::default()
    } else {
        Stiffness::with_tensors(CellTensors { tensors, of_cells })
    }
}

/// The errors of those tensors, added to the `hidden` ones from the mean, which may be empty.
pub(super) fn errors(
    equation: &Equation,
    mesh: &Mesh,
    resolution: &Resolution,
    groups: &[Group],
    mut hidden: Vec<f64>,
) -> FieldErrors {
    let rule = equation.element.reference().quadrature();
    let units = &equation.terms.conduction.units;
    hidden.resize(mesh.cells().len(), 0.0);
    let mut closure = vec![0.0; hidden.len()];
    let mut known = FxHashMap::default();
    for Group { cell: shape, points } in groups {
        let Unresolved { error, hidden_error, .. } =
            *known.entry(shape_key(shape)).or_insert_with(|| resolution.unresolved(shape));
        for index in points.start / rule.points.len()..points.end / rule.points.len() {
            closure[index] = error.min(WORST);
            hidden[index] += hidden_error.min(WORST);
            // Where a zone's border cuts through the cell, a part of it has the wrong field.
            let address = mesh.cells()[index].address;
            if units.piece_in(address.root).is_none() {
                let map = mesh.map(address);
                let inside = |corner: usize| {
                    map.at(std::array::from_fn(|axis| if corner >> axis & 1 == 0 { INSET } else { 1.0 - INSET }))
                };
                let others =
                    (0..mesh.corners()).filter(|&corner| units.piece_at(address.root, inside(corner)) != shape.unit);
                hidden[index] += others.count() as f64 / mesh.corners() as f64;
            }
        }
    }
    FieldErrors { hidden, closure }
}
