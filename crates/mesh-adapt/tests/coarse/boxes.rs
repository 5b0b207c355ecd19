//! Boxes and their unions.

use std::collections::HashSet;

use mesh_adapt::coarse;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::measure::{entry_surface, flux_surface, lines, surface, surface_where, volume, volume_where, zone_volume};
use crate::{FIXED, assert_close, build, mesh, read};

const SLIT: &str = "domain.box = [[-1, -1], [1, 0]]
    boundary = [{on = 'all', dirichlet = 0}, {on = [[-1, 0], [0, 0]], neumann = 0}]";

#[test]
fn slit_has_four_by_two_squares() {
    let mesh = mesh(SLIT);
    assert_eq!([lines(&mesh, 0), lines(&mesh, 1)], [vec![-1.0, -0.5, 0.0, 0.5, 1.0], vec![-1.0, -0.5, 0.0]]);
    assert_eq!((mesh.cells.len(), entry_surface(&mesh, 0), entry_surface(&mesh, 1)), (8, 5.0, 1.0));
}

#[test]
fn extruded_slit_has_four_by_two_by_two_cubes() {
    let mesh = mesh(
        "domain.box = [[-1, -1, 0], [1, 0, 1]]
         boundary = [{on = 'all', dirichlet = 0}, {on = [[-1, 0, 0], [0, 0, 1]], neumann = 0}]",
    );
    assert_eq!([0, 1, 2].map(|axis| lines(&mesh, axis).len() - 1), [4, 2, 2]);
    assert_eq!((mesh.cells.len(), entry_surface(&mesh, 0), entry_surface(&mesh, 1)), (16, 9.0, 1.0));
}

#[test]
fn square_has_four_cells_and_unnamed_sides_are_insulated() {
    let mesh = mesh(
        "domain.box = [[0, 0], [1, 1]]
         boundary = [{on = 'left', dirichlet = 1}, {on = 'right', dirichlet = 0}]",
    );
    assert_eq!((mesh.cells.len(), surface_where(&mesh, |face| face.entry.is_none())), (4, 2.0));
}

#[test]
fn side_names_follow_the_axes() {
    let areas = [("left", 15.0), ("xmax", 15.0), ("ymin", 10.0), ("top", 6.0), ("bottom", 6.0), ("zmax", 6.0)];
    for ((side, area), face) in areas.into_iter().zip([0, 1, 2, 5, 4, 5]) {
        let mesh = mesh(&format!("domain.box = [[0, 0, 0], [2, 3, 5]]\nboundary = [{{on = '{side}', dirichlet = 0}}]"));
        assert_close(entry_surface(&mesh, 0), area, 1e-14);
        assert!(mesh.boundary.iter().all(|each| each.entry.is_some() == (each.face == face)));
    }
}

#[test]
fn l_shape_is_the_same_as_boxes_and_as_a_polygon() {
    let boxes = mesh(&format!("domain.boxes = [[[-1, -1], [1, 0]], [[-1, 0], [0, 1]]]\n{FIXED}"));
    let polygon = mesh(&format!("domain.polygon = [[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1]]\n{FIXED}"));
    assert_eq!((boxes.cells.len(), volume(&boxes), surface(&boxes)), (12, 3.0, 8.0));
    assert_eq!(boxes, polygon);
}

#[test]
fn boxes_that_miss_each_other_by_rounding_are_joined() {
    let mesh = mesh(
        "domain.boxes = [[[0, 0], [0.3, 1]], [[0.30000000000000004, 0], [1, 1]]]
         boundary = [{on = 'left', dirichlet = 0}]",
    );
    assert_close(surface(&mesh), 4.0, 1e-14);
}

#[test]
fn boxes_that_touch_at_a_corner_share_no_vertex() {
    let mesh = mesh(&format!("domain.boxes = [[[0, 0], [1, 1]], [[1, 1], [2, 2]]]\n{FIXED}"));
    assert_eq!(mesh.vertices.iter().filter(|&&vertex| vertex == [1.0, 1.0, 0.0]).count(), 2);
}

#[test]
fn random_unions_match_a_count_of_unit_cubes() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut meshed = 0;
    for dimension in [2, 3].into_iter().cycle().take(200) {
        let mut cubes = HashSet::new();
        let mut boxes = Vec::new();
        for _ in 0..random.random_range(1..6) {
            let min: Vec<i32> = (0..dimension).map(|_| random.random_range(0..6)).collect();
            let max: Vec<i32> = min.iter().map(|low| low + random.random_range(1..5)).collect();
            let all = (0..10i32.pow(dimension as u32)).map(|n| [n % 10, n / 10 % 10, n / 100]);
            cubes.extend(all.filter(|cube| (0..dimension).all(|axis| (min[axis]..max[axis]).contains(&cube[axis]))));
            boxes.push([min, max]);
        }
        let is_open = |mut cube: [i32; 3], face: usize| {
            cube[face / 2] += [-1, 1][face % 2];
            !cubes.contains(&cube)
        };
        let faces: usize = cubes.iter().map(|&cube| (0..2 * dimension).filter(|&f| is_open(cube, f)).count()).sum();
        let (pde, goals) = read(&format!("domain.boxes = {boxes:?}\n{FIXED}"));
        match build(&pde, &goals) {
            Ok(mesh) => {
                assert_close(volume(&mesh), cubes.len() as f64, 1e-12);
                assert_close(entry_surface(&mesh, 0), faces as f64, 1e-12);
                meshed += 1;
            }
            Err(fault) => assert!(dimension == 3 && fault.message.contains("along an edge"), "{fault:?}"),
        }
    }
    assert!(meshed >= 190, "{meshed}");
}

#[test]
fn zones_and_average_boxes_are_followed_even_where_they_stick_out() {
    let mesh = mesh(
        "domain.box = [[0, 0], [1, 1]]
         boundary = [{on = 'left', dirichlet = 1}]
         zone = [{box = [[0.37, -5], [9, 5]], mean = 1}, {box = [[0.1, 0.2], [0.5, 0.23]], source = 1}]
         quantity = [{name = 'Q', kind = 'average', box = [[0.71, 0.9], [1.5, 1.5]]}]",
    );
    assert_close(zone_volume(&mesh, 0), 0.63, 1e-13);
    assert_close(zone_volume(&mesh, 1), 0.4 * 0.03, 1e-13);
    assert_close(volume_where(&mesh, |[x, y, _]| x > 0.71 && y > 0.9), 0.029, 1e-13);
}

#[test]
fn planes_on_which_expressions_jump_are_followed() {
    let data = "field = {mean = '2 * (x > 0.37)', modes = ['abs(y - 0.5) < 0.01']}\nequation.source = 'x < 7'";
    let grid = mesh(&format!("domain.box = [[0, 0, 0], [1, 1, 1]]\n{data}\n{FIXED}"));
    assert_close(volume_where(&grid, |[x, y, _]| x > 0.37 && (y - 0.5).abs() < 0.01), 0.63 * 0.02, 1e-12);
    let triangle = mesh(&format!("domain.polygon = [[0, 0], [1, 0], [0, 1]]\n{data}\n{FIXED}"));
    assert_close(volume_where(&triangle, |[x, y, _]| x > 0.37 && (y - 0.5).abs() < 0.01), 0.13 * 0.02, 1e-12);
}

#[test]
fn later_entries_override_and_fluxes_follow_entries_or_places() {
    let mesh = mesh(
        "domain.box = [[0, 0], [3, 2]]
         boundary = [{name = 'river', on = ['right', 'top'], dirichlet = 1},
                     {on = [[2.3, 2], [3, 2], [3, 1.6]], neumann = 0}]
         quantity = [{name = 'a', kind = 'integral'}, {name = 'b', kind = 'flux', on = 'river'},
                     {name = 'c', kind = 'flux', on = [[3, 0.1], [3, 0.35]]},
                     {name = 'd', kind = 'flux', on = ['river', 'right']}]",
    );
    assert_close(entry_surface(&mesh, 0), 3.9, 1e-14);
    assert_close(entry_surface(&mesh, 1), 1.1, 1e-14);
    for (goal, length) in [0.0, 3.9, 0.25, 4.3].into_iter().enumerate() {
        assert_close(flux_surface(&mesh, goal as u32), length, 1e-14);
    }
}

#[test]
fn patches_and_layers_are_followed_in_three_dimensions() {
    let mesh = mesh(
        "domain.box = [[0, 0, -30], [2000, 1000, 0]]
         boundary = [{on = 'left', dirichlet = 1}, {on = [[700, 300, 0], [820, 450, 0]], neumann = 1}]
         zone = [{box = [[0, 0, -12], [2000, 1000, -11.5]], mean = -5}]",
    );
    assert_close(entry_surface(&mesh, 1), 120.0 * 150.0, 1e-12);
    assert_close(zone_volume(&mesh, 0), 1e6, 1e-12);
    assert!(mesh.cells.len() <= 1000, "{}", mesh.cells.len());
}

#[test]
fn thin_strips_get_few_cells_and_inner_vertices() {
    for length in [10.0, 1e3, 1e6] {
        let mesh = mesh(&format!("domain.box = [[0, 0], [{length}, 1]]\n{FIXED}"));
        assert!(mesh.cells.len() <= 128 && lines(&mesh, 1).len() == 3);
        assert_close(volume(&mesh), length, 1e-12);
    }
}

#[test]
fn tiny_outlet_is_resolved_locally() {
    let mesh = mesh("domain.box = [[0, 0], [1, 1]]\nboundary = [{on = [[1, 0.5], [1, 0.5001]], dirichlet = 0}]");
    assert_close(entry_surface(&mesh, 0), 1e-4, 1e-9);
    let far_side = mesh.vertices.iter().filter(|vertex| vertex[0] == 0.0).count();
    assert!(far_side <= 9 && mesh.cells.len() < 400, "{far_side} of {}", mesh.cells.len());
}

#[test]
fn many_scattered_zones_cost_cells_in_proportion() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let zone = |_| {
        let [x, y]: [f64; 2] = [0; 2].map(|_| random.random_range(0.0..0.98));
        format!("{{box = [[{x}, {y}], [{}, {}]], mean = 1}}", x + 0.02, y + 0.01)
    };
    let zones = (0..200).map(zone).collect::<Vec<_>>().join(", ");
    let mesh = mesh(&format!("domain.box = [[0, 0], [1, 1]]\nzone = [{zones}]\n{FIXED}"));
    (0..200).for_each(|zone| assert_close(zone_volume(&mesh, zone), 2e-4, 1e-9));
    // A grid through all their sides would have 160,000 cells.
    assert!(mesh.cells.len() < 25_000, "{}", mesh.cells.len());
}

#[test]
fn key_changes_with_the_geometry_but_not_with_values() {
    let key = |text: &str| {
        let (pde, goals) = read(text);
        coarse::Geometry::new(&pde, &goals).key().hash()
    };
    assert_eq!(key(SLIT), key(&format!("equation.source = 3\n{}", SLIT.replace("dirichlet = 0", "dirichlet = 'x'"))));
    assert_eq!(key(SLIT), key(&format!("quantity = [{{name = 'P', kind = 'point', at = [0, -0.5]}}]\n{SLIT}")));
    assert_ne!(key(SLIT), key(&format!("equation.source = 'x < 0.3'\n{SLIT}")));
    assert_ne!(key(SLIT), key(&SLIT.replace("[0, 0]]", "[0.1, 0]]")));
    assert_ne!(key(SLIT), key(&format!("quantity = [{{name = 'F', kind = 'flux', on = 'left'}}]\n{SLIT}")));
}

#[test]
fn every_part_of_the_geometry_changes_the_key() {
    let square = "domain.box = [[0, 0], [1, 1]]";
    let texts = [
        format!("{square}\n{FIXED}"),
        format!("domain.box = [[0, 0], [1, 2]]\n{FIXED}"),
        format!("{square}\nboundary = [{{on = 'left', dirichlet = 0}}]"),
        format!("{square}\nboundary = [{{on = 'left', neumann = 0}}]"),
        format!("{square}\n{FIXED}\nzone = [{{box = [[0, 0], [0.5, 1]], mean = 1}}]"),
        format!("{square}\n{FIXED}\nzone = [{{box = [[0, 0], [0.5, 1]], mean = 'y < 0.3'}}]"),
        format!("{square}\n{FIXED}\nzone = [{{box = [[0, 0], [0.5, 1]], source = 'y < 0.4'}}]"),
        format!("{square}\n{FIXED}\nfield.mean = 'x < 0.1'"),
        format!("{square}\n{FIXED}\nfield.modes = ['x < 0.2']"),
        format!("{square}\n{FIXED}\nquantity = [{{name = 'Q', kind = 'integral', weight = 'x < 0.3'}}]"),
        format!("{square}\n{FIXED}\nquantity = [{{name = 'Q', kind = 'average', box = [[0, 0], [0.5, 1]]}}]"),
    ];
    let key = |text: &String| {
        let (pde, goals) = read(text);
        coarse::Geometry::new(&pde, &goals).key().hash()
    };
    assert_eq!(texts.iter().map(key).collect::<std::collections::BTreeSet<_>>().len(), texts.len());
}
