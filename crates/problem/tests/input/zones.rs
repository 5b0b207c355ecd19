//! Which zone a point lies in.

use problem::{Domain, Element, ElementKind, GmshMesh, Group, Point, Shape};

use crate::{SQUARE, problem};

#[test]
fn the_last_zone_with_a_mean_holds() {
    let zones = "zone=[{box = [[0, 0], [0.5, 1]], mean = 1}, {polygon = [[0, 0], [1, 0], [0, 1]], mean = 'y'}, \
                 {box = [[0, 0], [1, 1]], source = 1}]";
    let problem = problem(SQUARE, &[zones, "field.mean=7"]);
    for (x, y, mean) in [(0.4, 0.9, 1.0), (0.5, 0.9, 1.0), (0.1, 0.25, 0.25), (0.7, 0.3, 0.3), (0.9, 0.9, 7.0)] {
        assert_eq!(problem.pde().unwrap().mean_at([x, y, 0.0]), mean, "at {x}, {y}");
    }
}

/// Compares a shape with inequalities on a lattice that hits its corners and sides, also in map coordinates.
fn check(dimension: usize, shape: impl Fn(f64) -> (Shape, Domain), is_inside: impl Fn([i32; 3]) -> bool) {
    for origin in [0.0, 5e6] {
        let (shape, domain) = shape(origin);
        for index in 0..11i32.pow(dimension as u32) {
            let quarters = [index % 11 - 1, index / 11 % 11 - 1, if dimension == 3 { index / 121 - 1 } else { 0 }];
            let [x, y, z] = quarters.map(|quarter| f64::from(quarter) / 4.0);
            assert_eq!(shape.contains(&domain, [origin + x, y, z]), is_inside(quarters), "at {x}, {y}, {z}");
        }
    }
}

fn region(kind: ElementKind, corners: &[Point], origin: f64) -> (Shape, Domain) {
    let mesh = GmshMesh {
        nodes: corners.iter().map(|&[x, y, z]| [origin + x, y, z]).collect(),
        cells: vec![Element { kind, nodes: std::array::from_fn(|corner| (corner % corners.len()) as u32), tag: 1 }],
        regions: vec![Group { name: "clay".into(), elements: vec![0] }],
        ..GmshMesh::default()
    };
    (Shape::Region("clay".into()), Domain::Mesh(mesh))
}

#[test]
fn a_concave_polygon_holds_its_inside_and_its_border() {
    let ring = [[0.0, 0.0], [0.0, 2.0], [1.0, 1.0], [2.0, 2.0], [2.0, 0.0]];
    let notched = |origin: f64| (Shape::Polygon(ring.map(|[x, y]| [origin + x, y]).into()), Domain::Boxes(Vec::new()));
    check(2, notched, |[x, y, _]| (0..=8).contains(&x) && (0..=x.max(8 - x)).contains(&y));
}

#[test]
fn a_region_holds_its_cells() {
    let simplex = [[0.0; 3], [0.0, 2.0, 0.0], [2.0, 0.0, 0.0], [0.0, 0.0, 2.0]];
    let in_simplex = |at: [i32; 3]| at.iter().all(|&x| x >= 0) && at.iter().sum::<i32>() <= 8;
    check(2, |origin| region(ElementKind::Triangle, &simplex[..3], origin), in_simplex);
    check(3, |origin| region(ElementKind::Tetrahedron, &simplex, origin), in_simplex);

    let square = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let sheared: Vec<Point> = [0.0, 1.0].iter().flat_map(|&z| square.map(|[x, y]| [x + z, y, z])).collect();
    let in_sheared = |[x, y, z]: [i32; 3]| [x - z, y, z].iter().all(|x| (0..=4).contains(x));
    check(3, |origin| region(ElementKind::Hexahedron, &sheared, origin), in_sheared);
}
