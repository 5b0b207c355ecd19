//! Multigrid's transfer between multilinear spaces.

use fem::Space;
use lane_solve::Transfer;
use mesh_adapt::Mesh;

#[derive(Clone, Copy)]
pub(crate) struct Grid<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) space: &'a Space,
}

/// For each cell of the `coarse` mesh, the index of its first child in the `fine` one, or of itself.
pub(crate) fn first_children(fine: &Mesh, coarse: &Mesh) -> impl Iterator<Item = usize> {
    coarse.cells().iter().scan(0, |next, parent| {
        let first = *next;
        *next += if fine.cells()[first].address == parent.address { 1 } else { fine.corners() };
        Some(first)
    })
}

/// Interpolation from a mesh to one in which some of its cells are split once.
pub(crate) fn transfer(fine: Grid, coarse: Grid) -> Transfer {
    let corners = fine.mesh.corners();
    let mut transfer = Transfer::default();
    let mut done = vec![false; fine.space.unknowns()];
    let mut children = fine.mesh.cells().iter().peekable();
    for parent in coarse.mesh.cells() {
        let is_split = children.peek().is_some_and(|child| child.address != parent.address);
        for (child, cell) in children.by_ref().take(if is_split { corners } else { 1 }).enumerate() {
            transfer.merged.push(is_split);
            for (corner, &vertex) in cell.corners[..corners].iter().enumerate() {
                let Some(unknown) = fine.space.unknown(vertex).filter(|&unknown| !done[unknown as usize]) else {
                    continue;
                };
                done[unknown as usize] = true;
                // The vertex averages the parent's corners that differ from `corner` only along these axes.
                let axes = if is_split { child ^ corner } else { 0 };
                let share = 1.0 / f64::from(1 << axes.count_ones());
                for source in (0..corners).filter(|source| (source ^ corner) & !axes == 0) {
                    let row = coarse.space.row(parent.corners[source]).iter();
                    transfer
                        .weights
                        .extend(row.map(|&(variable, weight)| (unknown, variable, (share * weight) as f32)));
                }
            }
        }
    }
    transfer.weights.shrink_to_fit();
    transfer
}
