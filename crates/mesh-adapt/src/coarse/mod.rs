//! The user's domain as a conforming mesh of quadrilaterals or hexahedra: the roots of every forest.
//!
//! A mesher makes the cells: a tensor grid where all sides are parallel to the axes, a subdivided triangulation for
//! other shapes, or the user's Gmsh mesh. Boundary parts and zones are then found on them in the same way for all.

mod arrangement;
mod box_tree;
mod cell;
mod cutting;
mod grid;
mod imported;
mod layout;
mod mending;
mod mesh;
mod parts;
mod places;
mod quality;
mod rim;
mod ring;
mod spacing;
mod split;
mod topology;
mod triangulation;
mod unstructured;
pub(crate) mod vector;
mod wall;
mod zones;

use artifact::Key;
use problem::{Condition, Domain, Fault, Goal, Pde, Point};

use self::cell::Cell;
use self::grid::Grid;
use self::layout::{Layout, Prism};
pub use self::mesh::{BoundaryFace, CoarseMesh, ZoneCover};
pub use self::places::{Locator, check_places};
use self::topology::Defect;
use self::vector::show;

/// The most cells that are spent on following zones and `average` boxes in 3-D.
const MOST_CELLS: usize = 200_000;
/// Grading a grid towards a feature below this share of the diameter draws needles right through the domain.
const TINY_FEATURE: f64 = 4.3e-4;

/// The key of what [`build`] makes. It holds the geometry and the kinds of the conditions, but no values of data.
pub fn key(pde: &Pde, goals: &[Goal]) -> Key {
    let boundaries: Vec<_> = pde.boundaries.iter().map(|each| (&each.on, fixes_level(&each.condition))).collect();
    Key::new("mesh/coarse", 2)
        .param("dimension", &pde.dimension)
        .param("domain", &pde.domain)
        .param("zone shapes", &pde.zones.iter().map(|zone| &zone.shape).collect::<Vec<_>>())
        .param("boundary parts", &boundaries)
        .param("average boxes", &layout::averages(goals).collect::<Vec<_>>())
        .param("jumps", &layout::below_jumps(pde, goals))
        .param("flux parts", &layout::fluxes(goals).collect::<Vec<_>>())
}

/// The coarse mesh of a problem. It has a vertex wherever a boundary condition or a flux part changes, and it
/// follows zones, `average` boxes and the planes on which expressions jump, unless they are too many or cut through the
/// user's hexahedra.
///
/// # Errors
/// If the geometry is no domain, a boundary part or a zone matches nothing, or `u` is not determined on some piece.
pub fn build(pde: &Pde, goals: &[Goal]) -> Result<CoarseMesh, Fault> {
    let layout = Layout::new(pde, goals)?;
    let (mut mesh, pieces, physical, regions) = match &pde.domain {
        Domain::Mesh(gmsh) => {
            let imported = imported::import(gmsh, &layout)?;
            let regions = gmsh.regions.iter().map(|region| region.name.as_str()).zip(imported.regions).collect();
            (imported.mesh, imported.pieces, imported.boundaries, regions)
        }
        _ => {
            let mut mesh = generate(&layout).ok_or_else(too_intricate)?;
            let pieces = topology::connect(&mut mesh).map_err(|defect| match defect {
                Defect::Overlap(_) => too_intricate(),
                Defect::EdgeContact(at) => edge_contact("domain.boxes", at),
            })?;
            (mesh, pieces, Vec::new(), Vec::new())
        }
    };
    parts::label(&mut mesh, &layout, &physical)?;
    let cells_of =
        |name: &str| regions.iter().find(|region| region.0 == name).map_or(Vec::new(), |region| region.1.clone());
    mesh.zones = zones::covers(&mesh, &layout, &pde.zones, cells_of)?;
    check_levels_are_fixed(&mesh, &pieces, pde)?;
    Ok(mesh)
}

/// A grid where that is possible and not wasteful, else a triangulation, else a grid that leaves out inner borders.
fn generate(layout: &Layout) -> Option<CoarseMesh> {
    let prisms: Vec<&Prism> = layout.prisms().collect();
    let is_straight = |ring: &ring::Ring| ring.is_axis_parallel(layout.tolerance);
    if !layout.rings.iter().all(is_straight) {
        return unstructured::mesh(layout);
    }
    let grid = |prisms: &[&Prism], most: usize| Grid::new(layout, prisms).filter(|grid| grid.blocks() <= most);
    let rings = || layout.rings.iter().chain(prisms.iter().map(|prism| &prism.ring));
    // A grid's lines run right through, so n features can cost n² cells. A triangulation needs about 16 per corner.
    let corners = rings().map(|ring| ring.vertices.len()).sum::<usize>() + layout.marks.len();
    let most = if layout.dimension == 2 { 256 + 16 * corners } else { MOST_CELLS };
    let zones: Vec<&Prism> = layout.zones.iter().flatten().filter(|zone| is_straight(&zone.ring)).collect();
    let suits =
        |grid: &Grid| layout.dimension == 3 || grid.smallest_feature() > TINY_FEATURE * layout.bounds.diameter();
    let preferred = rings().all(is_straight).then(|| grid(&prisms, most)).flatten().filter(suits);
    (preferred.map(Grid::into_mesh))
        .or_else(|| unstructured::mesh(layout))
        .or_else(|| grid(&zones, MOST_CELLS).or_else(|| grid(&[], 5 * MOST_CELLS)).map(Grid::into_mesh))
}

/// Whether a condition keeps a constant from being added to `u`.
fn fixes_level(condition: &Condition) -> bool {
    match condition {
        Condition::Dirichlet(_) => true,
        Condition::Neumann(_) => false,
        Condition::Robin { conductance, .. } => conductance.as_constant() != Some(0.0),
    }
}

fn check_levels_are_fixed(mesh: &CoarseMesh, pieces: &[u32], pde: &Pde) -> Result<(), Fault> {
    let mut is_fixed = vec![false; mesh.cells.len()];
    for face in &mesh.boundary {
        let fixes = face.entry.is_some_and(|entry| fixes_level(&pde.boundaries[entry as usize].condition));
        is_fixed[pieces[face.cell as usize] as usize] |= fixes;
    }
    let Some(&loose) = pieces.iter().find(|&&piece| !is_fixed[piece as usize]) else { return Ok(()) };
    let remedy = "a [[boundary]] entry with `dirichlet`, or with `robin` and a positive conductance";
    if !is_fixed.contains(&true) {
        let message = "no part of the boundary has a Dirichlet or Robin condition, so u is not determined";
        let help = if pde.boundaries.iter().any(|boundary| fixes_level(&boundary.condition)) {
            "later entries override every such condition: face by face the last entry holds, so put the general one first".into()
        } else {
            format!("add {remedy}")
        };
        return Err(Fault::new("boundary", message, help));
    }
    let place = show(Cell::of(mesh, loose as usize).centre(), mesh.dimension);
    Err(Fault::new(
        "domain",
        format!(
            "the connected piece of the domain around {place} has no Dirichlet or Robin condition, so u is not determined there"
        ),
        format!("join it to the rest along a side, not just at a corner, or give it {remedy}"),
    ))
}

fn too_intricate() -> Fault {
    let message = "the borders of the domain, zones and boundary parts are too many or too close together to be meshed";
    Fault::new(
        "domain",
        message,
        "simplify them, give shared corners the same coordinates, or mesh the domain with Gmsh",
    )
}

fn edge_contact(key: &str, at: Point) -> Fault {
    let message = format!("two parts of the domain touch only along an edge, at {}", show(at, 3));
    Fault::new(key, message, "let them share a face there, or leave a gap between them")
}
