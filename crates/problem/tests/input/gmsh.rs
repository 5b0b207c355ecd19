//! Gmsh files.

use problem::{Element, ElementKind, GmshMesh, Group, NamedPart, Part, Shape};
use proptest::prelude::*;

use crate::gmsh_writer::{FORMATS, write};
use crate::{SQUARE, encodings, mesh, read, refused, seeded};

/// A square of clay and a triangle, in the plane z = 5.
pub const HOUSE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n3\n1 1 \"top\"\n1 2 \"Fluß Süd\"\n2 1 \"Clay\"\n$EndPhysicalNames
$Nodes\n5\n1 0 0 5\n2 1 0 5\n3 1 1 5\n4 0 1 5\n9 0.5 2 5\n$EndNodes
$Elements\n6\n1 15 2 0 1 1\n2 1 2 1 1 1 2\n3 1 2 2 1 2 3\n4 1 2 7 1 4 1\n5 3 2 1 1 1 2 3 4\n6 2 2 0 1 4 9 3\n$EndElements
";

#[test]
fn a_small_file_is_read_in_every_encoding() {
    for file in encodings(HOUSE) {
        let (house, warnings) = mesh(file).unwrap();
        assert_eq!((house.nodes.len(), house.nodes[4], warnings.as_str()), (5, [0.5, 2.0, 0.0], ""));
        assert_eq!(house.cells.iter().map(Element::corners).collect::<Vec<_>>(), [&[0, 1, 2, 3][..], &[3, 4, 2]]);
        let group = |name: &str, element| Group { name: name.into(), elements: vec![element] };
        assert_eq!(house.boundaries, [group("7", 2), group("Fluß Süd", 1), group("top", 0)]);
        assert_eq!(house.regions, [group("Clay", 0)]);
    }
}

#[test]
fn physical_names_come_before_sides_and_may_be_numbers_or_in_any_case() {
    let with = |assignment| read(SQUARE, HOUSE, &["domain={mesh = 'data'}", assignment]);
    let file = with("boundary=[{on = ['TOP', 7, 'fluß süd', 'left'], dirichlet = 0}]").unwrap();
    let pde = file.problem.pde().unwrap();
    assert_eq!(pde.boundaries[0].on, Part::Names(["7", "Fluß Süd", "left", "top"].map(String::from).into()));
    assert_eq!(pde.domain.named_part("top", 2), Some(NamedPart::Physical(2)));
    let file = with("zone=[{region = 'clay', mean = 1}]").unwrap();
    assert_eq!(file.problem.pde().unwrap().zones[0].shape, Shape::Region("Clay".into()));
    refused(with("zone=[{region = 'cley', mean = 1}]"), "did you mean `Clay`?");
    refused(with("boundary=[{on = 'Clay', dirichlet = 0}]"), "holds cells");
    let ungrouped = HOUSE.replace(" 2 1 1 ", " 2 0 1 ").replace(" 2 2 1 ", " 2 0 1 ").replace(" 2 7 1 ", " 2 0 1 ");
    for assignment in ["zone=[{region = 'Clay', mean = 1}]", "boundary=[{on = 'Fluß Süd', dirichlet = 0}]"] {
        refused(read(SQUARE, &ungrouped, &["domain={mesh = 'data'}", assignment]), "`Mesh.SaveAll` drops");
    }
}

#[test]
fn what_is_left_out_is_reported() {
    let (curved, warnings) = mesh(HOUSE.replace("6 2 2 0 1 4 9 3", "6 9 2 0 1 4 9 3 1 1 1")).unwrap();
    assert_eq!(curved, mesh(HOUSE).unwrap().0);
    assert!(warnings.contains("curved sides become straight"));
    assert!(mesh(HOUSE.replace("6 2 2 0 1 4 9 3", "6 1 2 1 1 4 9")).unwrap().1.contains("no side of any cell"));
}

#[test]
fn faulty_files_are_refused_with_their_cause() {
    for (before, after, words) in [
        ("$MeshFormat", "Point(1)", "not a Gmsh mesh"),
        ("2.2 0 8", "4 0 8", "format 4 is not supported"),
        ("$Nodes\n5", "$Nodes\n4", "`$Nodes` should end here"),
        ("$Nodes\n5", "$Nodes\n4999999", "not the kind of number"),
        ("$Nodes\n5", "$Nodes\n18446744073709551615", "more than the limit"),
        ("0.5 2 5", "0,5 2 5", "data:16:3"),
        ("0.5 2 5", "nan 2 5", "the coordinate NaN"),
        ("0.5 2 5", "0.5 2 6", "plane of constant z"),
        ("9 0.5", "4 0.5", "two nodes have the number 4"),
        ("4 9 3", "4 8 3", "element 6 has the unknown node 8"),
        ("4 9 3", "4 9 9", "the node 9 twice"),
        ("6 2 2 0", "6 6 2 0", "prisms"),
        ("6 2 2 0", "6 2 9223372036854775807 0", "not the kind of number"),
        ("5 3 2 1 1 1 2 3 4\n6 2 2 0 1 4 9 3", "5 15 0 1\n6 15 0 1", "Physical Surface"),
        ("$EndElements", "", "ends too early"),
    ] {
        assert!(HOUSE.contains(before), "{before}");
        refused(mesh(HOUSE.replacen(before, after, 1)), words);
    }
}

#[test]
fn a_file_cut_short_anywhere_is_refused() {
    for format in FORMATS {
        let file = write(&mesh(HOUSE).unwrap().0, format);
        let end = file.windows(12).position(|window| window == b"$EndElements").unwrap() + 12;
        assert!(mesh(&file[..end]).is_ok());
        assert_eq!((0..end).find(|&length| mesh(&file[..length]).is_ok()), None, "{format:?}");
    }
}

/// A chain of cells of mixed kinds that share nodes, each with a facet, in overlapping groups.
fn meshes() -> impl Strategy<Value = GmshMesh> {
    use ElementKind::*;
    let coordinate = || prop_oneof![-1.0..1.0, 4e6..5e6, 1e-300..1e-290];
    let points = prop::collection::vec([coordinate(), coordinate(), coordinate()], 64);
    (2..4usize, points, prop::collection::vec((0..2usize, 0..4u8, 1..4u8), 1..8)).prop_map(
        |(dimension, points, links)| {
            let kinds =
                [[(Triangle, Line), (Quadrilateral, Line)], [(Tetrahedron, Triangle), (Hexahedron, Quadrilateral)]];
            let mut mesh = GmshMesh::default();
            let mut first = 0;
            for (tag, &(choice, ..)) in (1..).zip(&links) {
                let (cell, facet) = kinds[dimension - 2][choice];
                let element = |kind: ElementKind, tag| {
                    let nodes = std::array::from_fn(|i| {
                        if i < kind.corners() { (first + kind.corners() - 1 - i) as u32 } else { 0 }
                    });
                    Element { kind, nodes, tag }
                };
                mesh.cells.push(element(cell, 100 + tag));
                mesh.facets.push(element(facet, tag));
                first += cell.corners() - 1;
            }
            mesh.nodes =
                points[..=first].iter().map(|&[x, y, z]| [x, y, if dimension == 3 { z } else { 0.0 }]).collect();
            let groups = |masks: Vec<u8>| {
                let members = |bit| (0..masks.len() as u32).filter(|&index| masks[index as usize] & bit != 0).collect();
                let groups = [("a \"b\"", 1), ("é $End", 2)]
                    .map(|(name, bit)| Group { name: name.into(), elements: members(bit) });
                groups.into_iter().filter(|group| !group.elements.is_empty()).collect()
            };
            mesh.regions = groups(links.iter().map(|link| link.1).collect());
            mesh.boundaries = groups(links.iter().map(|link| link.2).collect());
            mesh
        },
    )
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_mesh_reads_back_from_every_format(original in meshes()) {
        for format in FORMATS {
            prop_assert_eq!(mesh(write(&original, format)), Ok((original.clone(), String::new())));
        }
    }
}
