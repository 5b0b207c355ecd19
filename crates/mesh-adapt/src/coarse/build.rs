//! From the geometry to the labelled mesh: the choice of a mesher, and the steps that follow it.

use problem::{Domain, Fault};

use super::geometry::Geometry;
use super::grid::{Grid, MOST_CELLS};
use super::imported::{self, Connected};
use super::layout::{Layout, Prism};
use super::mesh::CoarseMesh;
use super::message::edge_contact;
use super::ring::Ring;
use super::topology::{self, Defect};
use super::{parts, solvability, unstructured, zones};

/// Grading a grid towards a feature below this share of the diameter draws needles right through the domain.
const TINY_FEATURE: f64 = 4.3e-4;
/// About the cells that a triangulation needs for each corner of the layout.
const CELLS_PER_CORNER: usize = 16;
/// A mesh that leaves room for a finer one has at least this many cells for each slanted side of the outline.
const FEWEST_CELLS_PER_SIDE: usize = 4;
/// A 2-D grid is preferred to a triangulation unless it needs this many cells more.
const SPARE_BLOCKS: usize = 256;
/// The most cells that are spent on following the domain alone.
const MOST_DOMAIN_CELLS: usize = 5 * MOST_CELLS;

/// The coarse mesh of a problem. It has a vertex wherever a boundary condition or a flux part changes, and it
/// follows zones, `average` boxes and the planes on which expressions jump, unless they are too many or cut through the
/// user's hexahedra.
///
/// # Errors
/// If the geometry is no domain, a boundary part or a zone matches nothing, or `u` is not determined on some piece.
/// Also if the mesh would exceed the geometry's limit on cells.
pub fn build(geometry: &Geometry) -> Result<CoarseMesh, Fault> {
    match following_all(geometry) {
        // Refinement can make up for a jump that the mesh does not follow. But the memory limit is in no key, so it must
        // not change the mesh.
        Err(fault) if !geometry.beside_jumps.is_empty() && fault != geometry.too_large() => {
            following_all(&Geometry { beside_jumps: Vec::new(), ..geometry.clone() })
        }
        outcome => outcome,
    }
}

fn following_all(geometry: &Geometry) -> Result<CoarseMesh, Fault> {
    geometry.allow(fewest_cells(geometry.domain))?;
    let layout = Layout::new(geometry)?;
    let Connected { mut mesh, pieces, boundaries, regions } = match geometry.domain {
        Domain::Mesh(gmsh) => imported::import(gmsh, &layout)?,
        _ => connect(generate(geometry, &layout)?.ok_or_else(too_intricate)?)?,
    };
    geometry.allow(mesh.cells.len())?;
    parts::label(&mut mesh, &layout, &boundaries)?;
    mesh.zones = zones::covers(&mesh, &layout, &geometry.zones, &regions)?;
    solvability::check(&mesh, &pieces, &geometry.boundaries)?;
    Ok(mesh)
}

/// What can be told of the number of cells without any work.
fn fewest_cells(domain: &Domain) -> usize {
    match domain {
        Domain::Boxes(_) => 0,
        Domain::Mesh(gmsh) => gmsh.cells.len(),
        Domain::Polygon { outline, holes } => {
            let sides = std::iter::once(outline).chain(holes).flat_map(|ring| ring.windows(2));
            FEWEST_CELLS_PER_SIDE * sides.filter(|ends| ends[0][0] != ends[1][0] && ends[0][1] != ends[1][1]).count()
        }
    }
}

/// Finds the boundary and the pieces of a generated mesh, which has no physical groups.
fn connect(mut mesh: CoarseMesh) -> Result<Connected, Fault> {
    let pieces = topology::connect(&mut mesh).map_err(|defect| match defect {
        Defect::Overlap(_) => too_intricate(),
        Defect::EdgeContact(at) => edge_contact("domain.boxes", at),
    })?;
    Ok(Connected { mesh, pieces, boundaries: Vec::new(), regions: Vec::new() })
}

/// A grid where that is possible and not wasteful, else a triangulation, else a grid that leaves out inner borders.
fn generate(geometry: &Geometry, layout: &Layout) -> Result<Option<CoarseMesh>, Fault> {
    let prisms: Vec<&Prism> = layout.prisms().collect();
    let is_straight = |ring: &Ring| ring.is_axis_parallel(layout.tolerance);
    if !layout.rings.iter().all(is_straight) {
        return unstructured::mesh(geometry, layout);
    }
    let grid = |prisms: &[&Prism], most: usize| Grid::new(layout, prisms).filter(|grid| grid.blocks() <= most);
    let rings = || layout.rings.iter().chain(prisms.iter().map(|prism| &prism.ring));
    // A grid's lines run right through, so n features can cost n² cells. A triangulation grows with n.
    let corners = rings().map(|ring| ring.vertices.len()).sum::<usize>() + layout.polyline_points.len();
    let most = if layout.dimension == 2 { SPARE_BLOCKS + CELLS_PER_CORNER * corners } else { MOST_CELLS };
    let zones: Vec<&Prism> = layout.zones.iter().flatten().filter(|zone| is_straight(&zone.ring)).collect();
    let suits =
        |grid: &Grid| layout.dimension == 3 || grid.smallest_feature() > TINY_FEATURE * layout.bounds.diameter();
    let preferred = rings().all(is_straight).then(|| grid(&prisms, most)).flatten().filter(suits);
    if let Some(grid) = preferred {
        return Ok(Some(grid.into_mesh()));
    }
    let without_guides = || grid(&zones, MOST_CELLS).or_else(|| grid(&[], MOST_DOMAIN_CELLS)).map(Grid::into_mesh);
    Ok(unstructured::mesh(geometry, layout)?.or_else(without_guides))
}

fn too_intricate() -> Fault {
    let message = "the borders of the domain, zones and boundary parts are too many or too close together to be meshed";
    Fault::new(
        "domain",
        message,
        "simplify them, give shared corners the same coordinates, or mesh the domain with Gmsh",
    )
}
