//! Writes a mesh in each of Gmsh's formats. The files of Gmsh itself are tested in `tests/outside`.

use problem::{Element, ElementKind, GmshMesh, Group};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Text,
    LittleEndian,
    BigEndian,
}

pub const FORMATS: [(&str, Layout); 6] = [
    ("2.2", Layout::Text),
    ("2.2", Layout::LittleEndian),
    ("2.2", Layout::BigEndian),
    ("4.1", Layout::Text),
    ("4.1", Layout::LittleEndian),
    ("4.1", Layout::BigEndian),
];

struct Writer {
    bytes: Vec<u8>,
    layout: Layout,
}

impl Writer {
    fn line(&mut self, text: impl ToString) {
        self.bytes.extend(text.to_string().bytes().chain(*b"\n"));
    }

    fn value(&mut self, text: impl ToString, little_endian: &[u8]) {
        match self.layout {
            Layout::Text => self.line(text),
            Layout::LittleEndian => self.bytes.extend(little_endian),
            Layout::BigEndian => self.bytes.extend(little_endian.iter().rev()),
        }
    }

    fn ints(&mut self, values: &[usize]) {
        values.iter().for_each(|&value| self.value(value, &(value as i32).to_le_bytes()));
    }

    fn sizes(&mut self, values: &[usize]) {
        values.iter().for_each(|&value| self.value(value, &(value as u64).to_le_bytes()));
    }

    fn floats(&mut self, values: &[f64]) {
        values.iter().for_each(|&value| self.value(value, &value.to_le_bytes()));
    }
}

/// An element with its numbers in the file.
struct Record {
    tag: usize,
    dimension: usize,
    type_number: usize,
    nodes: Vec<usize>,
    groups: Vec<usize>,
}

/// Node numbers have gaps, and node 1 is unused.
fn node_tag(index: usize) -> usize {
    3 * index + 2
}

fn records(elements: &[Element], groups: &[Group]) -> impl Iterator<Item = Record> {
    use ElementKind::*;
    (0..).zip(elements).map(|(index, element)| Record {
        tag: element.tag as usize,
        dimension: element.kind.dimension(),
        type_number: 1 + [Line, Triangle, Quadrilateral, Tetrahedron, Hexahedron]
            .iter()
            .position(|&kind| kind == element.kind)
            .unwrap(),
        nodes: element.corners().iter().map(|&node| node_tag(node as usize)).collect(),
        groups: (1..=groups.len()).filter(|group| groups[group - 1].elements.contains(&index)).collect(),
    })
}

pub fn write(mesh: &GmshMesh, (version, layout): (&str, Layout)) -> Vec<u8> {
    let mut file = Writer { bytes: Vec::new(), layout };
    file.line(format!("$MeshFormat\n{version} {} 8", u8::from(layout != Layout::Text)));
    if layout != Layout::Text {
        file.ints(&[1]);
        file.line("");
    }
    file.line(format!("$EndMeshFormat\n$PhysicalNames\n{}", mesh.regions.len() + mesh.boundaries.len()));
    let dimension = mesh.cells[0].kind.dimension();
    for (dimension, groups) in [(dimension - 1, &mesh.boundaries), (dimension, &mesh.regions)] {
        (1..).zip(groups).for_each(|(tag, group)| file.line(format!("{dimension} {tag} \"{}\"", group.name)));
    }
    file.line("$EndPhysicalNames");
    let used = mesh.nodes.iter().enumerate().map(|(index, &point)| (node_tag(index), point));
    let nodes: Vec<_> = used.rev().chain([(1, [7.0; 3])]).collect();
    let elements: Vec<_> = records(&mesh.facets, &mesh.boundaries).chain(records(&mesh.cells, &mesh.regions)).collect();
    if version == "2.2" {
        version2(&mut file, &nodes, &elements)
    } else {
        version4(&mut file, &nodes, &elements)
    }
    file.line("\n$EndElements\n$Comments\n$Nodes are above\n$EndComments");
    file.bytes
}

fn version2(file: &mut Writer, nodes: &[(usize, [f64; 3])], elements: &[Record]) {
    file.line(format!("$Nodes\n{}", nodes.len()));
    for (tag, point) in nodes {
        file.ints(&[*tag]);
        file.floats(point);
    }
    let copies: usize = elements.iter().map(|element| element.groups.len().max(1)).sum();
    file.line(format!("\n$EndNodes\n$Elements\n{copies}"));
    for Record { tag, type_number, nodes, groups, .. } in elements {
        for &group in if groups.is_empty() { &[0][..] } else { groups } {
            match file.layout {
                Layout::Text => file.ints(&[*tag, *type_number, 2, group, 9]),
                _ => file.ints(&[*type_number, 1, 2, *tag, group, 9]),
            }
            file.ints(nodes);
        }
    }
}

/// Each element is an entity of its own.
fn version4(file: &mut Writer, nodes: &[(usize, [f64; 3])], elements: &[Record]) {
    file.line("$Entities");
    file.sizes(&[0, 1, 2, 3].map(|dimension| elements.iter().filter(|element| element.dimension == dimension).count()));
    for element in elements {
        file.ints(&[element.tag]);
        file.floats(&[0.0; 6]);
        file.sizes(&[element.groups.len()]);
        file.ints(&element.groups);
        file.sizes(&[0]);
    }
    file.line("\n$EndEntities\n$Nodes");
    file.sizes(&[1, nodes.len(), 1, nodes[0].0]);
    file.ints(&[2, 1, 0]);
    file.sizes(&[nodes.len()]);
    nodes.iter().for_each(|(tag, _)| file.sizes(&[*tag]));
    nodes.iter().for_each(|(_, point)| file.floats(point));
    file.line("\n$EndNodes\n$Elements");
    file.sizes(&[elements.len(), elements.len(), 1, 999]);
    for element in elements {
        file.ints(&[element.dimension, element.tag, element.type_number]);
        file.sizes(&[1, element.tag]);
        file.sizes(&element.nodes);
    }
}
