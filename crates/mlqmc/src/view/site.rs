//! The domain with its boundary parts, zones, wells, measurements and goals.

use mesh_adapt::coarse::{BoundaryFace, CoarseMesh, ZoneCover};
use problem::{Aabb, Condition, Goal, Pde, Point, ProblemFile, Shape};
use report::site::{Face, Mark, Part, Place, Site};

use super::plane::Plane;
use super::words;

pub(super) fn site(file: &ProblemFile, pde: &Pde, mesh: &CoarseMesh) -> Site {
    let parts = words::boundaries(file, pde).into_iter().zip(&pde.boundaries);
    let marks = zones(file, pde, mesh).chain(goals(file, pde, mesh)).chain(points(file, pde));
    Site {
        dimension: pde.dimension,
        vertices: mesh.vertices.clone(),
        faces: mesh.boundary.iter().map(|boundary| face(mesh, boundary)).collect(),
        parts: parts
            .map(|(text, part)| Part { name: text.brief, is_fixed: matches!(part.condition, Condition::Dirichlet(_)) })
            .collect(),
        marks: marks.collect(),
    }
}

fn face(mesh: &CoarseMesh, boundary: &BoundaryFace) -> Face {
    // The corners of a cell that go round its face `2 · axis + side`. In 2-D the first two are the ends of its edge.
    const ROUND: [[usize; 4]; 6] = [[0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4], [2, 3, 7, 6], [0, 1, 3, 2], [4, 5, 7, 6]];
    let corners = ROUND[usize::from(boundary.face)].map(|corner| mesh.cells[boundary.cell as usize][corner]);
    Face { corners, part: boundary.entry.map(|entry| entry as usize) }
}

fn zones(file: &ProblemFile, pde: &Pde, mesh: &CoarseMesh) -> impl Iterator<Item = Mark> {
    let bounds = pde.domain.bounding_box();
    let zones = words::names(file, "zone").zip(&pde.zones).zip(&mesh.zones);
    zones.map(move |((name, zone), cover)| {
        let lines = match (&zone.shape, cover) {
            (Shape::Box(aabb), _) => box_lines(aabb, &bounds, pde.dimension),
            (Shape::Polygon(ring), _) => prism_lines(ring, [bounds.min[2], bounds.max[2]], pde.dimension),
            (Shape::Region(_), ZoneCover::Cells(cells)) => region_lines(mesh, cells),
            (Shape::Region(_), ZoneCover::Pointwise) => Vec::new(),
        };
        Mark { name, place: Place::Zone(lines) }
    })
}

fn goals(file: &ProblemFile, pde: &Pde, mesh: &CoarseMesh) -> impl Iterator<Item = Mark> {
    let bounds = pde.domain.bounding_box();
    file.problem.quantities.iter().zip(0..).filter_map(move |(quantity, index)| {
        let place = match quantity.goal.as_ref()? {
            Goal::Integral { .. } => return None,
            Goal::Average(region) | Goal::SmoothedBox { region, .. } => {
                Place::Region(box_lines(region, &bounds, pde.dimension))
            }
            Goal::Point(at) => Place::Point(*at),
            Goal::Flux(_) => Place::Flux(
                (0..mesh.boundary.len()).filter(|&face| mesh.boundary[face].fluxes.contains(&index)).collect(),
            ),
        };
        Some(Mark { name: quantity.name.clone(), place })
    })
}

/// The marks of the measurements and the wells.
fn points(file: &ProblemFile, pde: &Pde) -> Vec<Mark> {
    let measured: Vec<Point> = pde.field.random.measurements.iter().map(|measurement| measurement.at).collect();
    let mut marks = Vec::new();
    if !measured.is_empty() {
        marks.push(Mark { name: "measurements of a".to_owned(), place: Place::Measurements(measured) });
    }
    for (pumps, plural) in [(true, "pumping wells"), (false, "injecting wells")] {
        let wells = words::names(file, "well").zip(&pde.wells).filter(|(_, well)| (well.rate < 0.0) == pumps);
        let (names, places): (Vec<String>, Vec<Point>) = wells.map(|(name, well)| (name, well.at)).unzip();
        let name = match &names[..] {
            [] => continue,
            [name] => name.clone(),
            _ => plural.to_owned(),
        };
        marks.push(Mark { name, place: if pumps { Place::Sinks(places) } else { Place::Sources(places) } });
    }
    marks
}

/// The edges of what lies of a box within `bounds`.
fn box_lines(aabb: &Aabb, bounds: &Aabb, dimension: usize) -> Vec<Vec<Point>> {
    let [low, high]: [Point; 2] =
        [aabb.min, aabb.max].map(|at| std::array::from_fn(|axis| at[axis].max(bounds.min[axis]).min(bounds.max[axis])));
    let ring = [[low[0], low[1]], [high[0], low[1]], [high[0], high[1]], [low[0], high[1]]];
    prism_lines(&ring, [low[2], high[2]], dimension)
}

/// The edges of the prism over a polygon, or in 2-D the polygon itself.
fn prism_lines(ring: &[[f64; 2]], heights: [f64; 2], dimension: usize) -> Vec<Vec<Point>> {
    let closed = |z: f64| ring.iter().chain(ring.first()).map(|&[x, y]| [x, y, z]).collect();
    if dimension == 2 {
        return vec![closed(0.0)];
    }
    let uprights = ring.iter().map(|&[x, y]| heights.map(|z| [x, y, z]).to_vec());
    heights.into_iter().map(closed).chain(uprights).collect()
}

/// The border of some cells; in 3-D, that of three cuts through their middle.
fn region_lines(mesh: &CoarseMesh, cells: &[u32]) -> Vec<Vec<Point>> {
    let cells: Vec<[u32; 8]> = cells.iter().map(|&cell| mesh.cells[cell as usize]).collect();
    let around = Aabb::around(cells.iter().flatten().map(|&vertex| mesh.vertices[vertex as usize]));
    let cut = |normal: usize| Plane::cut(normal, around.min[normal].midpoint(around.max[normal]));
    let planes = if mesh.dimension == 3 { (0..3).map(cut).collect() } else { vec![Plane::WHOLE] };
    let border = |plane: Plane| {
        let lines = plane.section(&mesh.vertices, &cells).mesh.outline();
        lines.into_iter().map(move |line| line.into_iter().map(|at| plane.lift(at)).collect())
    };
    planes.into_iter().flat_map(border).collect()
}
