//! Meshes with data on them, in VTK's XML format for unstructured grids.

use base64::Engine;

use crate::escape;
use crate::point::Point;

/// Our corners in VTK's order: round a quadrilateral, or round the bottom and then the top of a hexahedron.
const VTK_ORDER: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
/// VTK's number for a quadrilateral.
const VTK_QUAD: u8 = 9;
/// VTK's number for a hexahedron.
const VTK_HEXAHEDRON: u8 = 12;

/// A `.vtu` file, which ParaView, VisIt and meshio read. Numbers are stored in binary, so none is rounded.
#[derive(Clone, Debug)]
pub struct Vtu {
    vertices: usize,
    cells: usize,
    geometry: String,
    numbers: String,
    at_vertices: String,
    in_cells: String,
}

impl Vtu {
    /// Quadrilaterals or hexahedra whose corner `c` sits at the reference coordinates `(c & 1, c >> 1 & 1, c >> 2)`.
    pub fn new(dimension: usize, vertices: &[Point], cells: &[[u32; 8]]) -> Self {
        let order = if dimension == 3 { &VTK_ORDER[..] } else { &VTK_ORDER[..4] };
        let kind = if dimension == 3 { VTK_HEXAHEDRON } else { VTK_QUAD };
        let corners = cells.iter().flat_map(|cell| order.iter().map(|&corner| i64::from(cell[corner])));
        let ends = (1..=cells.len()).map(|count| (count * order.len()) as i64);
        let geometry = format!(
            "<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n",
            floats("Points", 3, vertices.as_flattened()),
            array("Int64", "connectivity", "", corners.flat_map(i64::to_le_bytes)),
            array("Int64", "offsets", "", ends.flat_map(i64::to_le_bytes)),
            array("UInt8", "types", "", cells.iter().map(|_| kind)),
        );
        Self {
            vertices: vertices.len(),
            cells: cells.len(),
            geometry,
            numbers: String::new(),
            at_vertices: String::new(),
            in_cells: String::new(),
        }
    }

    /// Adds one value per vertex.
    pub fn vertex_values(mut self, name: &str, values: &[f64]) -> Self {
        self.at_vertices += &floats(name, 1, values);
        self
    }

    /// Adds one value per cell.
    pub fn cell_values(mut self, name: &str, values: &[f64]) -> Self {
        self.in_cells += &floats(name, 1, values);
        self
    }

    /// Adds one vector per cell.
    pub fn cell_vectors(mut self, name: &str, vectors: &[[f64; 3]]) -> Self {
        self.in_cells += &floats(name, 3, vectors.as_flattened());
        self
    }

    /// Adds a number that belongs to the mesh as a whole: VTK's field data.
    pub fn number(mut self, name: &str, value: f64) -> Self {
        self.numbers += &array("Float64", name, r#" NumberOfTuples="1""#, value.to_le_bytes());
        self
    }

    /// The whole document.
    pub fn xml(&self) -> String {
        let Self { vertices, cells, geometry, numbers, at_vertices, in_cells } = self;
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
             <VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n\
             <UnstructuredGrid>\n<FieldData>\n{numbers}</FieldData>\n\
             <Piece NumberOfPoints=\"{vertices}\" NumberOfCells=\"{cells}\">\n{geometry}\
             <PointData>\n{at_vertices}</PointData>\n<CellData>\n{in_cells}</CellData>\n\
             </Piece>\n</UnstructuredGrid>\n</VTKFile>\n"
        )
    }
}

fn floats(name: &str, components: usize, values: &[f64]) -> String {
    let attributes = if components == 1 { String::new() } else { format!(r#" NumberOfComponents="{components}""#) };
    array("Float64", name, &attributes, values.iter().flat_map(|value| value.to_le_bytes()))
}

/// A `DataArray` element. The data follow their length in bytes, and the two are encoded together.
fn array(kind: &str, name: &str, attributes: &str, data: impl IntoIterator<Item = u8>) -> String {
    let mut bytes = vec![0; 8];
    bytes.extend(data);
    let length = bytes.len() as u64 - 8;
    bytes[..8].copy_from_slice(&length.to_le_bytes());
    let name = escape::xml(name);
    let text = base64::engine::general_purpose::STANDARD.encode(bytes);
    format!("<DataArray type=\"{kind}\" Name=\"{name}\"{attributes} format=\"binary\">{text}</DataArray>\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(xml: &str, name: &str) -> Vec<u8> {
        let (_, rest) = xml.split_once(&format!("Name=\"{name}\"")).unwrap();
        let text = rest.split(['>', '<']).nth(1).unwrap();
        base64::engine::general_purpose::STANDARD.decode(text).unwrap()
    }

    #[test]
    fn corners_go_round_the_cell_and_follow_their_length() {
        let xml = Vtu::new(2, &[[0.0; 3]; 4], &[[0, 1, 2, 3, 0, 0, 0, 0]]).xml();
        assert_eq!(decoded(&xml, "connectivity"), [32u64, 0, 1, 3, 2].map(u64::to_le_bytes).as_flattened());
        assert_eq!(decoded(&xml, "types")[8..], [9]);
    }

    #[test]
    fn a_name_cannot_leave_its_attribute() {
        let xml = Vtu::new(3, &[], &[]).number("\"/><b&\0", 0.1).xml();
        assert_eq!(decoded(&xml, "&quot;/&gt;&lt;b&amp; ")[8..], 0.1f64.to_le_bytes());
    }
}
