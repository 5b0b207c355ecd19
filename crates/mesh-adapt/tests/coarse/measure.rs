//! Volumes, areas, angles and conformity of a mesh.

use std::collections::{BTreeMap, BTreeSet};

use mesh_adapt::coarse::{BoundaryFace, CoarseMesh, ZoneCover};
use problem::Point;

fn cross(a: Point, b: Point) -> Point {
    std::array::from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

fn dot(a: Point, b: Point) -> f64 {
    (0..3).map(|i| a[i] * b[i]).sum()
}

/// The image of reference coordinates, relative to the cell's first corner.
fn offset(mesh: &CoarseMesh, cell: usize, reference: Point) -> Point {
    let corner = |c: usize| mesh.vertices[mesh.cells[cell][c] as usize];
    let factor = |c: usize, axis: usize| if c >> axis & 1 == 1 { reference[axis] } else { 1.0 - reference[axis] };
    let shape = |c: usize| (0..mesh.dimension).map(|axis| factor(c, axis)).product::<f64>();
    std::array::from_fn(|i| (0..1 << mesh.dimension).map(|c| shape(c) * (corner(c)[i] - corner(0)[i])).sum())
}

pub fn position(mesh: &CoarseMesh, cell: usize, reference: Point) -> Point {
    let offset = offset(mesh, cell, reference);
    std::array::from_fn(|i| mesh.vertices[mesh.cells[cell][0] as usize][i] + offset[i])
}

/// The map is linear along each axis, so a difference is its derivative.
fn tangents(mesh: &CoarseMesh, cell: usize, reference: Point) -> [Point; 3] {
    std::array::from_fn(|axis| {
        let [from, to] = [0.0, 1.0].map(|end| {
            let mut at = reference;
            at[axis] = end;
            offset(mesh, cell, at)
        });
        if axis < mesh.dimension { std::array::from_fn(|i| to[i] - from[i]) } else { [0.0, 0.0, 1.0] }
    })
}

fn jacobian(mesh: &CoarseMesh, cell: usize, reference: Point) -> f64 {
    let [a, b, c] = tangents(mesh, cell, reference);
    dot(cross(a, b), c)
}

/// The reference cell's corners, drawn towards its centre by a factor.
fn corners(dimension: usize, factor: f64) -> impl Iterator<Item = Point> {
    (0..1 << dimension).map(move |c| std::array::from_fn(|axis| 0.5 + factor * (f64::from(c >> axis & 1) - 0.5)))
}

/// By the two-point Gauss rule, which is exact here.
fn cell_volume(mesh: &CoarseMesh, cell: usize) -> f64 {
    let sum: f64 = corners(mesh.dimension, 3f64.sqrt().recip()).map(|at| jacobian(mesh, cell, at)).sum();
    sum / f64::from(1 << mesh.dimension)
}

pub fn volume(mesh: &CoarseMesh) -> f64 {
    (0..mesh.cells.len()).map(|cell| cell_volume(mesh, cell)).sum()
}

#[track_caller]
pub fn zone_volume(mesh: &CoarseMesh, zone: usize) -> f64 {
    let ZoneCover::Cells(cells) = &mesh.zones[zone] else { panic!("the mesh does not follow zone {zone}") };
    assert!(cells.is_sorted_by(|a, b| a < b));
    cells.iter().map(|&cell| cell_volume(mesh, cell as usize)).sum()
}

/// The volume of the cells whose centres pass a test.
pub fn volume_where(mesh: &CoarseMesh, test: impl Fn(Point) -> bool) -> f64 {
    let cells = (0..mesh.cells.len()).filter(|&cell| test(position(mesh, cell, [0.5; 3])));
    cells.map(|cell| cell_volume(mesh, cell)).sum()
}

/// The length, or the area if they are plane, of the boundary faces that pass a test.
pub fn surface_where(mesh: &CoarseMesh, test: impl Fn(&BoundaryFace) -> bool) -> f64 {
    let area = |face: &BoundaryFace| {
        let axis = usize::from(face.face / 2);
        let mut centre = [0.5; 3];
        centre[axis] = f64::from(face.face % 2);
        let tangents = tangents(mesh, face.cell as usize, centre);
        let normal = cross(tangents[(axis + 1) % 3], tangents[(axis + 2) % 3]);
        dot(normal, normal).sqrt()
    };
    mesh.boundary.iter().filter(|face| test(face)).map(area).sum()
}

/// A hanging node would add to this.
pub fn surface(mesh: &CoarseMesh) -> f64 {
    surface_where(mesh, |_| true)
}

pub fn entry_surface(mesh: &CoarseMesh, entry: u32) -> f64 {
    surface_where(mesh, |face| face.entry == Some(entry))
}

pub fn flux_surface(mesh: &CoarseMesh, goal: u32) -> f64 {
    surface_where(mesh, |face| face.fluxes.contains(&goal))
}

/// The smallest and the largest angle of a 2-D mesh, in degrees.
pub fn angles(mesh: &CoarseMesh) -> (f64, f64) {
    let of_cell = |cell: usize| {
        corners(2, 1.0).map(move |at| {
            let [a, b, _] = tangents(mesh, cell, at);
            let inward = (1.0 - 2.0 * at[0]) * (1.0 - 2.0 * at[1]);
            cross(a, b)[2].atan2(inward * dot(a, b)).to_degrees()
        })
    };
    (0..mesh.cells.len()).flat_map(of_cell).fold((180.0, 0.0), |(low, high), angle| (angle.min(low), angle.max(high)))
}

/// The distinct coordinates of the vertices along an axis.
pub fn lines(mesh: &CoarseMesh, axis: usize) -> Vec<f64> {
    let mut lines: Vec<f64> = mesh.vertices.iter().map(|vertex| vertex[axis]).collect();
    lines.sort_by(f64::total_cmp);
    lines.dedup();
    lines
}

/// Jacobians are positive, each vertex is used, and each face has two cells or is listed as boundary.
pub fn assert_valid(mesh: &CoarseMesh) {
    let count = 1 << mesh.dimension;
    let mut owners: BTreeMap<BTreeSet<u32>, Vec<(u32, u8)>> = BTreeMap::new();
    for (index, cell) in mesh.cells.iter().enumerate() {
        assert!(corners(mesh.dimension, 1.0).all(|at| jacobian(mesh, index, at) > 0.0), "cell {index} is inverted");
        assert!(cell[count..].iter().all(|&padding| padding == 0));
        for face in 0..2 * mesh.dimension {
            let vertices = (0..count).filter(|c| c >> (face / 2) & 1 == face % 2).map(|c| cell[c]);
            owners.entry(vertices.collect()).or_default().push((index as u32, face as u8));
        }
    }
    assert!(owners.values().all(|cells| cells.len() <= 2));
    let mut single: Vec<_> = owners.values().filter(|cells| cells.len() == 1).map(|cells| cells[0]).collect();
    single.sort_unstable();
    assert!(single.into_iter().eq(mesh.boundary.iter().map(|face| (face.cell, face.face))));
    let used: BTreeSet<u32> = owners.into_keys().flatten().collect();
    assert!(used.into_iter().eq(0..mesh.vertices.len() as u32));
}
