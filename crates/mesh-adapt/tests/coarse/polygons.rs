//! Polygons with holes, and zones with slanted borders.

use std::f64::consts::{PI, TAU};

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::measure::{angles, entry_surface, surface, volume, volume_where, zone_volume};
use crate::{FIXED, assert_close, mesh};

type Ring = Vec<[f64; 2]>;

fn edges(ring: &Ring) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

/// The shoelace formula.
fn area(ring: &Ring) -> f64 {
    0.5 * edges(ring).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>().abs()
}

fn perimeter(ring: &Ring) -> f64 {
    edges(ring).map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1])).sum()
}

fn regular(count: usize, radius: f64) -> Ring {
    (0..count).map(|i| (TAU * i as f64 / count as f64).sin_cos()).map(|(y, x)| [radius * x, radius * y]).collect()
}

/// One vertex in each of `count` sectors round a centre, in either order.
fn star(random: &mut ChaCha8Rng, count: usize, centre: [f64; 2], radii: std::ops::Range<f64>) -> Ring {
    let turn = if random.random_bool(0.5) { TAU } else { -TAU };
    let vertex = |i: usize| {
        let (sin, cos) = (turn * (i as f64 + random.random_range(0.0..0.99)) / count as f64).sin_cos();
        let radius = random.random_range(radii.clone());
        [centre[0] + radius * cos, centre[1] + radius * sin]
    };
    (0..count).map(vertex).collect()
}

/// The part of a ring on the side of a line where `sign · (coordinate − bound) ≤ 0` (Sutherland and Hodgman).
fn clipped(ring: &Ring, axis: usize, bound: f64, sign: f64) -> Ring {
    let mut kept = Vec::new();
    for (a, b) in edges(ring) {
        let [from, to] = [a, b].map(|end| sign * (end[axis] - bound));
        kept.extend((from <= 0.0).then_some(a));
        kept.extend((from * to < 0.0).then(|| [0, 1].map(|i| a[i] + (b[i] - a[i]) * from / (from - to))));
    }
    kept
}

fn within_square(ring: &Ring, low: f64, high: f64) -> Ring {
    (0..2).fold(ring.clone(), |ring, axis| clipped(&clipped(&ring, axis, low, -1.0), axis, high, 1.0))
}

#[test]
fn triangle_becomes_three_quadrilaterals() {
    let mesh = mesh(&format!("domain.polygon = [[0, 0], [1, 0], [0.5, 0.8660254037844386]]\n{FIXED}"));
    assert_eq!(mesh.cells.len(), 3);
    assert_close(volume(&mesh), 3f64.sqrt() / 4.0, 1e-14);
}

#[test]
fn annulus_has_its_area_and_good_angles() {
    let outline = regular(48, 100.0);
    let hole = regular(16, 0.1);
    let mesh = mesh(&format!(
        "domain = {{polygon = {outline:?}, holes = [{hole:?}]}}
         boundary = [{{on = 'all', dirichlet = 0}}, {{on = 'hole 1', dirichlet = 1}}]"
    ));
    assert_close(volume(&mesh), 24e4 * (TAU / 48.0).sin() - 0.08 * (TAU / 16.0).sin(), 1e-12);
    assert_close(entry_surface(&mesh, 1), 3.2 * (PI / 16.0).sin(), 1e-12);
    let (smallest, largest) = angles(&mesh);
    // Two angles of 24.7° make one of 180° − 2 atan(tan(24.7°) / 3) = 162.6° at a triangle's centroid.
    assert!(smallest > 24.7 && largest < 162.6 && mesh.cells.len() < 1500, "{smallest} {largest} {}", mesh.cells.len());
}

#[test]
fn random_polygons_with_holes_keep_their_areas_and_perimeters() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for count in (8..68).cycle().take(180) {
        let outline = star(&mut random, count, [0.0, 0.0], 1.0..3.0);
        let holes = [[-0.3, 0.0], [0.3, 0.1]].map(|centre| star(&mut random, 5 + count % 7, centre, 0.02..0.29));
        let mesh = mesh(&format!(
            "domain = {{polygon = {outline:?}, holes = {holes:?}}}
             boundary = [{{on = 'all', dirichlet = 0}}, {{on = 'hole 2', neumann = 1}}, {{on = {:?}, neumann = 2}}]",
            &outline[2..5]
        ));
        let step = |i: usize| (outline[i][0] - outline[i + 1][0]).hypot(outline[i][1] - outline[i + 1][1]);
        assert_close(volume(&mesh), area(&outline) - area(&holes[0]) - area(&holes[1]), 1e-12);
        assert_close(surface(&mesh), perimeter(&outline) + perimeter(&holes[0]) + perimeter(&holes[1]), 1e-12);
        assert_close(entry_surface(&mesh, 1), perimeter(&holes[1]), 1e-12);
        assert_close(entry_surface(&mesh, 2), step(2) + step(3), 1e-12);
        assert!(mesh.cells.len() < 50 * (count + 22), "{} cells for {outline:?}", mesh.cells.len());
    }
}

#[test]
fn random_zones_that_cross_each_other_and_the_outline_are_followed() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for count in (5..15).cycle().take(150) {
        let zones = [[0.1, 0.5], [0.6, 0.6], [0.8, 0.1]].map(|centre| star(&mut random, count, centre, 0.1..0.7));
        let listed = zones.each_ref().map(|zone| format!("{{polygon = {zone:?}, mean = 1}}")).join(", ");
        let mesh = mesh(&format!("domain.box = [[0, 0], [1, 1]]\nzone = [{listed}]\n{FIXED}"));
        assert_close(surface(&mesh), 4.0, 1e-12);
        for (index, zone) in zones.iter().enumerate() {
            assert_close(zone_volume(&mesh, index), area(&within_square(zone, 0.0, 1.0)), 1e-4);
        }
    }
}

/// Whole coordinates make every tie there is: shared corners and sides, vertices on edges, three lines through a point.
#[test]
fn zones_on_a_lattice_are_followed_exactly() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    for _ in 0..200 {
        let triangle = |_| (0..3).map(|_| [0; 2].map(|_| f64::from(random.random_range(-1..6)))).collect::<Ring>();
        let is_inside = |zone: &Ring| area(&within_square(zone, 0.0, 4.0)) > 1e-9;
        let zones: Vec<Ring> = (0..).map(triangle).filter(is_inside).take(4).collect();
        let listed: Vec<_> = zones.iter().map(|zone| format!("{{polygon = {zone:?}, mean = 1}}")).collect();
        let mesh = mesh(&format!("domain.box = [[0, 0], [4, 4]]\nzone = [{}]\n{FIXED}", listed.join(", ")));
        assert_close(surface(&mesh), 16.0, 1e-12);
        for (index, zone) in zones.iter().enumerate() {
            assert_close(zone_volume(&mesh, index), area(&within_square(zone, 0.0, 4.0)), 1e-10);
        }
    }
}

/// Borders that were digitised twice agree only roughly, to any number of digits.
#[test]
fn zones_that_nearly_share_corners_and_sides_are_followed() {
    let mut random = ChaCha8Rng::seed_from_u64(8);
    for digits in (2..15).cycle().take(260) {
        let mut coordinate =
            |_| f64::from(random.random_range(0..5)) + random.random_range(-1.0..1.0) / 10f64.powi(digits);
        let triangle = |_| (0..3).map(|_| [0; 2].map(&mut coordinate)).collect::<Ring>();
        let zones: Vec<Ring> = (0..).map(triangle).filter(|zone| area(zone) > 0.4).take(4).collect();
        let listed: Vec<_> = zones.iter().map(|zone| format!("{{polygon = {zone:?}, mean = 1}}")).collect();
        let mesh = mesh(&format!("domain.box = [[0, 0], [4, 4]]\nzone = [{}]\n{FIXED}", listed.join(", ")));
        assert_close(surface(&mesh), 16.0, 1e-7);
        for (index, zone) in zones.iter().enumerate() {
            assert_close(zone_volume(&mesh, index), area(&within_square(zone, 0.0, 4.0)), 2e-4);
        }
    }
}

#[test]
fn average_box_is_followed_where_the_outline_cuts_it() {
    let mesh = mesh(&format!(
        "domain.polygon = [[0, 0], [4, 0], [0, 4]]\n{FIXED}
         quantity = [{{name = 'Q', kind = 'average', box = [[1, 1], [2.5, 2.5]]}}]"
    ));
    let is_in_box = |at: [f64; 3]| at[..2].iter().all(|x| (1.0..2.5).contains(x));
    assert_close(volume_where(&mesh, is_in_box), 1.75, 1e-13);
}

#[test]
fn rounded_points_on_a_slanted_side_are_moved_onto_it() {
    let mesh = mesh(
        "domain.polygon = [[0, 0], [3000, 0], [0, 1000]]
         boundary = [{on = [[1000, 666.67], [2000, 333.33]], dirichlet = 0}]
         zone = [{polygon = [[0, 0], [1000, 0], [1000, 666.667], [0, 1000]], mean = 1},
                 {box = [[2000, 0], [3000, 1000]], mean = 2}]",
    );
    assert_close(entry_surface(&mesh, 0), 1e3 * 10f64.sqrt() / 3.0, 1e-5);
    assert_close(zone_volume(&mesh, 0), 5e6 / 6.0, 1e-5);
    assert_close(volume(&mesh), 1.5e6, 1e-12);
    assert!(mesh.cells.len() < 100 && angles(&mesh).1 < 170.0, "{} cells, {:?}", mesh.cells.len(), angles(&mesh));
}

#[test]
fn needles_slivers_and_notches_are_meshed_with_few_cells() {
    let shapes: [Ring; 5] = [
        vec![[0.0, 0.0], [1.0, 0.0], [1.0, 1e-4]],
        vec![[0.0, 0.0], [1.0, 0.0], [0.4, 1e-4]],
        vec![[0.0, 0.0], [1000.0, 700.0], [1000.0, 700.1], [0.0, 0.1]],
        vec![[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.00001, 1.0], [1.0, 0.5], [0.99999, 1.0], [0.0, 1.0]],
        vec![[0.0, 0.0], [0.5, 0.0], [1.0, 0.0], [1.0, 1.0], [1e-6, 1.0], [0.0, 1.0 - 1e-6]],
    ];
    for shape in shapes {
        let mesh = mesh(&format!("domain.polygon = {shape:?}\n{FIXED}"));
        assert_close(volume(&mesh), area(&shape), 1e-9);
        assert_close(surface(&mesh), perimeter(&shape), 1e-12);
        assert!(mesh.cells.len() < 800, "{} cells for {shape:?}", mesh.cells.len());
    }
}

#[test]
fn digitised_outline_of_many_vertices_is_meshed() {
    let wavy = |[x, y]: [f64; 2]| [x, y].map(|coordinate| coordinate * (1.0 + 0.2 * (9.0 * y.atan2(x)).sin()));
    let outline: Ring = regular(5000, 1.0).into_iter().map(wavy).collect();
    let mesh = mesh(&format!("domain.polygon = {outline:?}\n{FIXED}"));
    assert_close(volume(&mesh), area(&outline), 1e-11);
    assert!(mesh.cells.len() < 12 * 5000, "{}", mesh.cells.len());
}

#[test]
fn slanted_zone_is_followed_in_three_dimensions() {
    let mesh = mesh(
        "domain.boxes = [[[0, 0, 0], [4, 2, 1]], [[0, 0, 1], [1, 2, 3]]]
         boundary = [{on = 'left', dirichlet = 0}, {on = [[4, 0.5, 0.2], [4, 1.25, 0.6]], neumann = 1}]
         zone = [{polygon = [[0, 0], [2, 0], [0, 2]], mean = 1}, {box = [[2, 1, 0.3], [3, 2, 0.4]], mean = 2}]",
    );
    assert_close(volume(&mesh), 12.0, 1e-13);
    assert_close(surface(&mesh), 40.0, 1e-13);
    assert_close(zone_volume(&mesh, 0), 2.0 + 2.0 * 1.5, 1e-13);
    assert_close(zone_volume(&mesh, 1), 0.1, 1e-13);
    assert_close(entry_surface(&mesh, 1), 0.3, 1e-13);
}
