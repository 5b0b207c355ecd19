//! Gmsh's MSH formats 2.2 and 4.1, as text and binary.

mod assemble;
mod contents;
mod cursor;
mod element_type;
mod sections;
mod version2;
mod version4;

use std::borrow::Cow;

use self::cursor::Cursor;
use crate::error::Error;
use crate::model::gmsh::GmshMesh;
use crate::text;

/// Reads a Gmsh file. Returns the mesh's dimension and the mesh.
pub(crate) fn read(file: &str, bytes: &[u8], warnings: &mut Vec<String>) -> Result<(usize, GmshMesh), Error> {
    // Only names can hold more than ASCII, so an unmarked file is read as it is, and may be binary.
    let bytes = match text::marked_encoding(bytes) {
        Some(_) => Cow::Owned(text::decode(bytes).into_bytes()),
        None => Cow::Borrowed(bytes),
    };
    let contents = sections::read(&mut Cursor::new(file, &bytes))?;
    let mut warn = |remark: String| warnings.push(format!("{file}: {remark}"));
    assemble::mesh(contents, &mut warn).map_err(|error| error.in_file(file))
}
