//! Gmsh's MSH formats 2.2 and 4.1, as text and binary.

mod assemble;
mod cursor;
mod element_type;
mod version2;
mod version4;

use std::borrow::Cow;
use std::collections::HashMap;

use cursor::Cursor;

use crate::{ElementKind, Error, GmshMesh, Point, limits, text};

const SAVE_AGAIN: &str = "save the mesh from Gmsh in format 4.1 or 2.2, as with `gmsh -2 -format msh41`";

/// A physical group or a geometric entity: its dimension, and its number among those of that dimension.
type Tag = (usize, i64);

/// A file's contents, still in its own numbering.
#[derive(Default)]
struct Contents {
    nodes: Vec<(u64, Point)>,
    elements: Vec<RawElement>,
    names: HashMap<Tag, String>,
    /// The physical groups of each owner of elements.
    groups: HashMap<Tag, Vec<i64>>,
    has_higher_order: bool,
}

struct RawElement {
    tag: u64,
    kind: ElementKind,
    /// Node numbers, padded with zeros.
    corners: [u64; 8],
    /// Its entity in format 4.1, and its physical group in format 2.2.
    owner: i64,
}

/// The dimension and the mesh.
pub(crate) fn read(file: &str, bytes: &[u8], warnings: &mut Vec<String>) -> Result<(usize, GmshMesh), Error> {
    // Only names can hold more than ASCII, so an unmarked file is read as it is, and may be binary.
    let bytes = match text::marked_encoding(bytes) {
        Some(_) => Cow::Owned(text::decode(bytes).into_bytes()),
        None => Cow::Borrowed(bytes),
    };
    let contents = sections(&mut Cursor::new(file, &bytes))?;
    let mut warn = |remark: String| warnings.push(format!("{file}: {remark}"));
    assemble::mesh(contents, &mut warn).map_err(|error| error.in_file(file))
}

fn sections(cursor: &mut Cursor<'_>) -> Result<Contents, Error> {
    let mut contents = Contents::default();
    let mut version = None;
    while let Some(heading) = cursor.token() {
        let Some(name) = heading.strip_prefix('$') else {
            return Err(match version {
                Some(_) => cursor.damaged("a section such as `$Nodes` should start here"),
                None => cursor.error("this is not a Gmsh mesh, which starts with `$MeshFormat`", SAVE_AGAIN),
            });
        };
        match (name, version) {
            ("MeshFormat", None) => version = Some(format(cursor)?),
            ("Nodes" | "Elements" | "NOD", None) => return Err(cursor.error("`$MeshFormat` is missing", SAVE_AGAIN)),
            ("MeshFormat", Some(_)) => return Err(cursor.error("the file holds a second mesh", SAVE_AGAIN)),
            ("PhysicalNames", _) => physical_names(cursor, &mut contents)?,
            ("Nodes", Some(2)) => version2::nodes(cursor, &mut contents, false)?,
            ("ParametricNodes", Some(2)) => version2::nodes(cursor, &mut contents, true)?,
            ("Elements", Some(2)) => version2::elements(cursor, &mut contents)?,
            ("Entities", Some(4)) => version4::entities(cursor, &mut contents)?,
            ("Nodes", _) => version4::nodes(cursor, &mut contents)?,
            ("Elements", _) => version4::elements(cursor, &mut contents)?,
            ("PartitionedEntities", _) => {
                return Err(cursor.error("the mesh is partitioned", "save it without partitions"));
            }
            _ => cursor.skip_section(name)?,
        }
        cursor.end_section(name)?;
    }
    Ok(contents)
}

/// Reads `$MeshFormat`, and returns the major version.
fn format(cursor: &mut Cursor<'_>) -> Result<u8, Error> {
    let version = match cursor.word()? {
        "2" | "2.0" | "2.1" | "2.2" => 2,
        "4.1" => 4,
        other => return Err(cursor.error(format!("Gmsh format {other} is not supported"), SAVE_AGAIN)),
    };
    match (cursor.text_number::<u8>()?, cursor.text_number::<usize>()?) {
        (0, _) => {}
        (1, size @ 8) => cursor.start_binary(size)?,
        (1, size @ 4) if version == 4 => cursor.start_binary(size)?,
        _ => return Err(cursor.error("the file type or the size of its numbers is unknown", SAVE_AGAIN)),
    }
    Ok(version)
}

/// This section is text in a binary file too.
fn physical_names(cursor: &mut Cursor<'_>, contents: &mut Contents) -> Result<(), Error> {
    for _ in 0..cursor.text_number::<u64>()? {
        let tag = (cursor.text_number()?, cursor.text_number()?);
        let line = text::decode(cursor.rest_of_line());
        let name = line.trim();
        let name = name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(name);
        if !name.trim().is_empty() {
            contents.names.insert(tag, name.into());
        }
    }
    Ok(())
}

/// Refuses a count before anything is read or allocated for it.
fn check_count(cursor: &Cursor<'_>, held: usize, further: u64, what: &str) -> Result<(), Error> {
    if further.saturating_add(held as u64) <= limits::MESH_ITEMS as u64 {
        return Ok(());
    }
    let message = format!("the mesh has more than the limit of {} {what}", limits::MESH_ITEMS);
    Err(cursor.error(message, "give a coarse mesh: it is refined where the quantities need it"))
}
