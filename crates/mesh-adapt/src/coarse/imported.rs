//! A Gmsh mesh as the coarse mesh.

use problem::{Fault, GmshMesh, Group, show_point};
use rustc_hash::FxHashMap;

use super::box_tree::BoxTree;
use super::cell::{Cell, face_points, face_vertices};
use super::cutting;
use super::layout::Layout;
use super::mesh::{BoundaryFace, CoarseMesh};
use super::message::edge_contact;
use super::repair::repaired;
use super::split::{Split, split};
use super::topology::{self, Defect, sorted_key};
use super::vector::{distance, mean, point_box, rounding, widened};

const KEY: &str = "domain.mesh";
const MESH_AGAIN: &str = "mend the geometry there and mesh it again";
/// Nodes that are closer than this share of a cell's diameter coincide.
const CONTACT_SLACK: f64 = 1e-7;

/// A checked mesh with its boundary faces listed, and its physical groups if it came from Gmsh.
pub(super) struct Connected {
    pub mesh: CoarseMesh,
    /// The connected piece of each cell.
    pub pieces: Vec<u32>,
    /// The faces of each of [`GmshMesh::boundaries`].
    pub boundaries: Vec<PhysicalFaces>,
    /// Each of [`GmshMesh::regions`], as a group of cells.
    pub regions: Vec<Group>,
}

/// Where a physical group of facets lies.
pub(super) struct PhysicalFaces {
    /// Indices into [`CoarseMesh::boundary`].
    pub faces: Vec<usize>,
    /// The tag of a member that is not on the boundary.
    pub stray: Option<u64>,
}

/// The user's mesh, repaired, cut along the layout's borders, and made of quadrilaterals or hexahedra.
pub(super) fn import(gmsh: &GmshMesh, layout: &Layout) -> Result<Connected, Fault> {
    let gmsh = repaired(gmsh, layout);
    // Faults are reported for the user's own elements. If a cut leaves a degenerate piece, those are used.
    let uncut = convert(&gmsh, layout)?;
    Ok(cutting::along_borders(&gmsh, layout).and_then(|cut| convert(&cut, layout).ok()).unwrap_or(uncut))
}

/// Splits the elements into cells, checks them, and finds the physical groups among them.
fn convert(gmsh: &GmshMesh, layout: &Layout) -> Result<Connected, Fault> {
    let Split { mut mesh, elements, midpoints } = split(layout.dimension, &gmsh.nodes, &gmsh.cells);
    let tag = |cell: usize| gmsh.cells[elements[cell] as usize].tag;
    orient(&mut mesh, tag)?;
    let numbered_as_in_file = mesh.clone();
    let pieces = topology::connect(&mut mesh).map_err(|defect| match defect {
        Defect::Overlap([first, second]) => {
            let place = show_point(Cell::of(&numbered_as_in_file, second).centre(), layout.dimension);
            let message =
                format!("the mesh is tangled: elements {} and {} overlap near {place}", tag(first), tag(second));
            Fault::new(KEY, message, MESH_AGAIN)
        }
        Defect::EdgeContact(at) => edge_contact(KEY, at),
    })?;
    check_conformity(&mesh, &pieces, layout, tag)?;

    let boundaries = physical_faces(gmsh, &mesh.boundary, &numbered_as_in_file, &midpoints);
    let first_cell = |element: u32| elements.partition_point(|&other| other < element) as u32;
    let cells_of = |group: &Group| Group {
        name: group.name.clone(),
        elements: group.elements.iter().flat_map(|&e| first_cell(e)..first_cell(e + 1)).collect(),
    };

    Ok(Connected { mesh, pieces, boundaries, regions: gmsh.regions.iter().map(cells_of).collect() })
}

/// Finds each physical group of facets among the `boundary` faces. `midpoints` are those of [`Split`].
fn physical_faces(
    gmsh: &GmshMesh,
    boundary: &[BoundaryFace],
    numbered_as_in_file: &CoarseMesh,
    midpoints: &FxHashMap<[u32; 4], u32>,
) -> Vec<PhysicalFaces> {
    // A whole face is known by its vertices, and a part of one by the vertex in its middle.
    let mut faces_at: FxHashMap<[u32; 4], Vec<usize>> = FxHashMap::default();
    for (index, face) in boundary.iter().enumerate() {
        let vertices = face_vertices(numbered_as_in_file, face.cell, face.face);
        if midpoints.is_empty() {
            faces_at.entry(sorted_key(vertices)).or_default().push(index);
        } else {
            vertices.for_each(|vertex| faces_at.entry(sorted_key([vertex])).or_default().push(index));
        }
    }
    let faces_of = |group: &Group| {
        let mut found = PhysicalFaces { faces: Vec::new(), stray: None };
        for facet in group.elements.iter().map(|&facet| &gmsh.facets[facet as usize]) {
            let key = sorted_key(facet.corners().iter().copied());
            match faces_at.get(&midpoints.get(&key).map_or(key, |&middle| sorted_key([middle]))) {
                Some(faces) => found.faces.extend(faces),
                None => found.stray = found.stray.or(Some(facet.tag)),
            }
        }
        found
    };
    gmsh.boundaries.iter().map(faces_of).collect()
}

/// Mirrors the cells that are inside out, and refuses those that are so only in part.
fn orient(mesh: &mut CoarseMesh, tag: impl Fn(usize) -> u64) -> Result<(), Fault> {
    let corners = 1 << mesh.dimension;
    for index in 0..mesh.cells.len() {
        if Cell::of(mesh, index).jacobian([0.5; 3]) < 0.0 {
            mesh.cells[index][..corners].chunks_mut(2).for_each(|pair| pair.swap(0, 1));
        }
        let cell = Cell::of(mesh, index);
        let flat = cell.flat_jacobian();
        if !cell.jacobian_exceeds(flat) {
            let cause = if cell.jacobian_exceeds(-2.0 * flat - f64::MIN_POSITIVE) {
                "is degenerate: it is flat, or flat at a corner"
            } else {
                "is tangled: it crosses itself, or a corner points inwards"
            };
            let message =
                format!("element {}, near {}, {cause}", tag(index), show_point(cell.centre(), mesh.dimension));
            return Err(Fault::new(KEY, message, "mesh that place again, more finely or with triangles or tetrahedra"));
        }
    }
    Ok(())
}

/// Refuses a face without a neighbour that nevertheless lies in or on another cell. Matching faces within one
/// connected piece are the two sides of a crack, and allowed.
fn check_conformity(
    mesh: &CoarseMesh,
    pieces: &[u32],
    layout: &Layout,
    tag: impl Fn(usize) -> u64,
) -> Result<(), Fault> {
    let corners: Vec<_> = mesh.boundary.iter().map(|face| face_points(mesh, face.cell, face.face)).collect();
    let centres: Vec<_> = corners.iter().map(|corners| mean(corners)).collect();
    let tree = BoxTree::new(centres.iter().copied().map(point_box));
    for index in 0..mesh.cells.len() {
        let cell = Cell::of(mesh, index);
        let reach = CONTACT_SLACK * cell.bounds().diameter() + rounding(layout.bounds);
        for face in tree.meeting(widened(cell.bounds(), reach)) {
            let owner = mesh.boundary[face].cell as usize;
            if owner == index || !cell.holds(centres[face]) {
                continue;
            }
            let matches = corners[face].iter().all(|&a| cell.corners().iter().any(|&b| distance(a, b) <= reach));
            if matches && pieces[owner] == pieces[index] {
                continue;
            }
            let message = format!(
                "the mesh is not conforming: elements {} and {} meet at {} without sharing a side",
                tag(owner),
                tag(index),
                show_point(centres[face], mesh.dimension)
            );
            let help = "neighbours must share their nodes, and no node may hang on a side. In Gmsh, join touching or \
                        overlapping shapes with `Coherence;` or `BooleanFragments`";
            return Err(Fault::new(KEY, message, help));
        }
    }
    Ok(())
}
