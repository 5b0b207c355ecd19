//! The sequence of a file's sections, and those that both formats share.

use super::contents::Contents;
use super::cursor::{Cursor, SAVE_AGAIN};
use super::{version2, version4};
use crate::error::Error;
use crate::text;

/// Reads all sections of a file.
pub(super) fn read(cursor: &mut Cursor<'_>) -> Result<Contents, Error> {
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

/// Reads `$PhysicalNames`, which is text in a binary file too.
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
