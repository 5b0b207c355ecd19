//! The user's own meshes.

use mesh_adapt::coarse::{CoarseMesh, ZoneCover};
use problem::{Boundary, Condition, Domain, Element, ElementKind, Expr, Fault, GmshMesh, Group, Part, Pde, Point};
use problem::{Shape, Zone};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::measure::{entry_surface, surface, volume, zone_volume};
use crate::{assert_close, assert_refused, build};

fn element(kind: ElementKind, corners: &[u32], tag: usize) -> Element {
    Element { kind, nodes: std::array::from_fn(|i| corners.get(i).copied().unwrap_or(0)), tag: tag as u64 }
}

fn plane(nodes: &[[f64; 2]], cells: &[&[u32]]) -> GmshMesh {
    let kind = |corners: &[u32]| if corners.len() == 3 { ElementKind::Triangle } else { ElementKind::Quadrilateral };
    GmshMesh {
        nodes: nodes.iter().map(|&[x, y]| [x, y, 0.0]).collect(),
        cells: cells.iter().zip(1..).map(|(corners, tag)| element(kind(corners), corners, tag)).collect(),
        ..GmshMesh::default()
    }
}

/// The unit square or cube in `n` blocks per axis, with inner nodes displaced and half of the elements mirrored. A
/// block is cut into simplices with the probability `cut`. The group `inlet` is x = 0, and `clay` is x < 1/2.
fn jumbled(dimension: usize, n: u32, cut: f64) -> GmshMesh {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let strides = [1, n + 1, (n + 1) * (n + 1)];
    let index = |node: u32| strides.map(|stride| node / stride % (n + 1));
    let mut coordinate = |i: u32| {
        let shift = if (2 * i).is_multiple_of(n) { 0.0 } else { random.random_range(-0.12..0.12) };
        (f64::from(i) + shift) / f64::from(n)
    };
    let all = 0..(n + 1).pow(dimension as u32);
    let mut mesh =
        GmshMesh { nodes: all.clone().map(|node| index(node).map(&mut coordinate)).collect(), ..plane(&[], &[]) };
    let mut clay = Vec::new();
    for first in all.filter(|&node| index(node).iter().all(|&i| i < n)) {
        let (kind, side, shapes): (_, _, &[&[usize]]) = match (dimension, random.random_bool(cut)) {
            (2, false) => (ElementKind::Quadrilateral, ElementKind::Line, &[&[0, 1, 3, 2]]),
            (2, true) => (ElementKind::Triangle, ElementKind::Line, &[&[0, 1, 3], &[0, 3, 2]]),
            (_, false) => (ElementKind::Hexahedron, ElementKind::Quadrilateral, &[&[0, 1, 3, 2, 4, 5, 7, 6]]),
            (_, true) => (
                ElementKind::Tetrahedron,
                ElementKind::Triangle,
                &[&[0, 1, 3, 7], &[0, 1, 5, 7], &[0, 2, 3, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 4, 6, 7]],
            ),
        };
        for shape in shapes {
            let node = |&corner: &usize| first + (0..3).map(|a| (corner >> a & 1) as u32 * strides[a]).sum::<u32>();
            let mut corners: Vec<u32> = shape.iter().map(node).collect();
            if random.random_bool(0.5) {
                corners.chunks_exact_mut(2).for_each(|pair| pair.swap(0, 1));
            }
            let inlet: Vec<u32> = corners.iter().copied().filter(|&node| index(node)[0] == 0).collect();
            mesh.facets.extend((inlet.len() == side.corners()).then(|| element(side, &inlet, 0)));
            clay.extend((2 * index(first)[0] < n).then_some(mesh.cells.len() as u32));
            mesh.cells.push(element(kind, &corners, mesh.cells.len() + 1));
        }
    }
    mesh.regions = vec![Group { name: "clay".into(), elements: clay }];
    mesh.boundaries = vec![Group { name: "inlet".into(), elements: (0..mesh.facets.len() as u32).collect() }];
    mesh
}

fn named(name: &str) -> Part {
    Part::Names(vec![name.into()])
}

fn import(mesh: GmshMesh, parts: &[Part], zones: &[Shape]) -> Result<CoarseMesh, Fault> {
    let mut pde = Pde::new(mesh.cells[0].kind.dimension(), Domain::Mesh(mesh));
    let fixed = |on: &Part| Boundary { on: on.clone(), condition: Condition::Dirichlet(Expr::constant(0.0)) };
    pde.boundaries = parts.iter().map(fixed).collect();
    pde.zones =
        zones.iter().map(|shape| Zone { shape: shape.clone(), mean: None, source: None, covariance: None }).collect();
    build(&pde, &[])
}

fn aabb(min: Point, max: Point) -> Shape {
    Shape::Box(problem::Aabb { min, max })
}

#[test]
fn every_kind_of_element_in_either_orientation_keeps_volumes_and_groups() {
    for (dimension, n, cut) in [(2, 6, 0.0), (2, 6, 0.5), (2, 6, 1.0), (3, 4, 0.0), (3, 4, 1.0), (2, 100, 0.5)] {
        let gmsh = jumbled(dimension, n, cut);
        let corners: usize = gmsh.cells.iter().map(|cell| cell.corners().len()).sum();
        let cells = if cut == 0.0 { gmsh.cells.len() } else { corners };
        let depth = dimension as f64 - 2.0;
        let zones = [
            Shape::Region("clay".into()),
            aabb([0.5, 0.5, 0.0], [2.0, 2.0, 0.5 * depth]),
            aabb([0.0; 3], [0.377, 1.0, depth]),
        ];
        assert_eq!(import(gmsh.clone(), &[named("top")], &zones[..2]).unwrap().cells.len(), cells);
        let mesh = import(gmsh, &[named("inlet"), named("top")], &zones).unwrap();
        assert_close(volume(&mesh), 1.0, 1e-11);
        assert_close(surface(&mesh), 2.0 * dimension as f64, 1e-12);
        assert_close(entry_surface(&mesh, 0), 1.0, 1e-12);
        assert_close(entry_surface(&mesh, 1), 1.0, 1e-12);
        assert_close(zone_volume(&mesh, 0), 0.5, 1e-11);
        assert_close(zone_volume(&mesh, 1), 0.5f64.powi(dimension as i32), 1e-11);
        if (dimension, cut) == (3, 0.0) {
            assert_eq!(mesh.zones[2], ZoneCover::Pointwise);
        } else {
            assert_close(zone_volume(&mesh, 2), 0.377, 1e-11);
        }
    }
}

#[test]
fn elements_are_cut_along_random_zones_of_any_size() {
    let mut random = ChaCha8Rng::seed_from_u64(9);
    for (dimension, cut) in [(2, 0.0), (2, 0.5), (2, 1.0), (3, 1.0)].into_iter().cycle().take(60) {
        let mut corner =
            || std::array::from_fn(|axis| if axis < dimension { random.random_range(0.0..0.5) } else { 0.0 });
        let [first, second, [x, y, _]]: [Point; 3] = [corner(), corner(), corner()];
        let cube = |min: Point, side: f64| aabb(min, std::array::from_fn(|i| min[i] + side * f64::from(i < dimension)));
        let triangle = Shape::Polygon(vec![[x, y], [x + 0.5, y + 0.1], [x + 0.2, y + 0.4]]);
        let zones = [cube(first, 0.4), cube(second, 0.002), triangle, Shape::Region("clay".into())];
        let mesh = import(jumbled(dimension, 4, cut), &[named("inlet")], &zones).unwrap();
        for (zone, volume) in
            [0.4f64.powi(dimension as i32), 0.002f64.powi(dimension as i32), 0.09, 0.5].iter().enumerate()
        {
            assert_close(zone_volume(&mesh, zone), *volume, 1e-7);
        }
        assert_close(surface(&mesh), 2.0 * dimension as f64, 1e-12);
        assert_close(entry_surface(&mesh, 0), 1.0, 1e-12);
    }
}

#[test]
fn tetrahedra_are_cut_along_a_boundary_rectangle() {
    let patch = Part::Points(vec![[0.0, 0.2, 0.33], [0.0, 0.6, 0.4]]);
    let mesh = import(jumbled(3, 2, 1.0), &[named("inlet"), patch], &[]).unwrap();
    assert_close(entry_surface(&mesh, 0), 0.972, 1e-13);
    assert_close(entry_surface(&mesh, 1), 0.028, 1e-13);
}

#[test]
fn meshes_on_a_map_and_at_a_small_scale_are_accepted() {
    for (dimension, scale, shift) in [(2, 20.0, 6e6), (3, 20.0, 6e6), (2, 1e-9, 0.0), (3, 1e-9, 0.0)] {
        let mut gmsh = jumbled(dimension, 4, 1.0);
        gmsh.nodes.iter_mut().flat_map(|node| &mut node[..dimension]).for_each(|x| *x = shift + scale * *x);
        let mesh = import(gmsh, &[named("right")], &[]).unwrap();
        assert_close(entry_surface(&mesh, 0), scale.powi(dimension as i32 - 1), 1e-9);
    }
}

#[test]
fn physical_name_takes_precedence_over_a_side() {
    let mut gmsh = jumbled(2, 2, 0.0);
    gmsh.boundaries[0].name = "right".into();
    let mesh = import(gmsh, &[named("right"), named("xmin")], &[]).unwrap();
    assert!(mesh.boundary.iter().all(|face| face.entry != Some(0)));
}

#[test]
fn polyline_that_ends_between_nodes_gets_a_vertex() {
    for cut in [0.0, 1.0] {
        let part = Part::Points(vec![[0.0, 0.1, 0.0], [0.0, 0.2, 0.0], [0.0, 0.77, 0.0]]);
        let mesh = import(jumbled(2, 2, cut), &[named("inlet"), part], &[Shape::Region("clay".into())]).unwrap();
        assert_close(entry_surface(&mesh, 0), 0.33, 1e-13);
        assert_close(entry_surface(&mesh, 1), 0.67, 1e-13);
        assert_close(zone_volume(&mesh, 0), 0.5, 1e-13);
    }
}

#[test]
fn quadrilateral_with_a_straight_corner_is_cut_in_two() {
    let gmsh = plane(&[[0.0, 0.0], [1.0, 0.0], [3.0, 0.0], [1.0, 2.0]], &[&[0, 1, 2, 3]]);
    let mesh = import(gmsh, &[named("bottom")], &[]).unwrap();
    assert_close(volume(&mesh), 3.0, 1e-14);
    assert_close(entry_surface(&mesh, 0), 3.0, 1e-14);
}

#[test]
fn crack_has_two_sides() {
    let nodes = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [1.0, 0.0]];
    let mesh = import(plane(&nodes, &[&[0, 1, 2], &[0, 2, 3], &[0, 3, 4], &[0, 4, 5]]), &[named("all")], &[]).unwrap();
    assert_close(surface(&mesh), 4.0 * 2f64.sqrt() + 2.0, 1e-14);
}

#[test]
fn tangled_and_nonconforming_meshes_are_refused() {
    let nodes = [[0., 0.], [2., 0.], [2., 2.], [0., 2.], [0.5, 0.5], [2., 1.], [3., 1.], [2., 0.], [2., 2.], [1., 0.]];
    let cases: [(&[&[u32]], &str); 8] = [
        (&[&[0, 1, 3, 2]], "tangled"),
        (&[&[0, 1, 4, 3]], "tangled"),
        (&[&[0, 4, 2]], "degenerate"),
        (&[&[0, 1, 7, 2]], "degenerate"),
        (&[&[0, 1, 2], &[0, 1, 3]], "elements 1 and 2 overlap"),
        (&[&[0, 1, 2, 3], &[1, 6, 5], &[5, 6, 2]], "not conforming"),
        (&[&[0, 1, 2, 3], &[7, 6, 8]], "not conforming"),
        (&[&[0, 1, 2, 3], &[4, 9, 6]], "not conforming"),
    ];
    for (cells, cause) in cases {
        assert_refused(import(plane(&nodes, cells), &[named("all")], &[]), "domain.mesh", cause);
    }
    let mut folded = jumbled(3, 2, 0.0);
    folded.nodes[13] = [0.9, 0.9, 0.9];
    assert_refused(import(folded, &[named("all")], &[]), "domain.mesh", "tangled");
    assert_refused(import(jumbled(3, 2, 0.5), &[named("all")], &[]), "domain.mesh", "not conforming");
}

#[test]
fn parts_that_the_mesh_cannot_carry_are_refused() {
    let mut inner = jumbled(2, 2, 0.0);
    inner.facets[0] = element(ElementKind::Line, &[1, 4], 17);
    assert_refused(import(inner, &[named("inlet")], &[]), "boundary[0].on", "element 17");
    let patch = |side: f64| Part::Points(vec![[0.0; 3], [0.0, side, side]]);
    assert_refused(import(jumbled(3, 2, 0.0), &[patch(0.6)], &[]), "boundary[0].on", "cuts through");
    assert_close(entry_surface(&import(jumbled(3, 2, 0.0), &[patch(0.5)], &[]).unwrap(), 0), 0.25, 1e-14);
}
