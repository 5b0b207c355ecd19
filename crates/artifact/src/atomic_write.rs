//! Writing a file whole or not at all.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use crate::error::{Error, Result};

const TEMPORARY_PREFIX: &str = ".mlqmc-";
const TEMPORARY_SUFFIX: &str = ".partial";
/// Random characters in a temporary name: enough that runs on different hosts do not collide.
const RANDOM_CHARACTERS: usize = 12;

/// Writes a file whole or not at all: to a temporary file beside it, which is then renamed.
///
/// Nothing is flushed to the disk. A file that a power cut tears fails its hash, and is rebuilt.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |file| file.write_all(bytes).map_err(Error::io("write", path)))
}

/// Like [`write_file`], with the contents written by `fill`.
pub(crate) fn write_with(path: &Path, fill: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // `make_in` leaves the permissions to the umask, so that a group can share a store.
    let mut temporary = tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .suffix(TEMPORARY_SUFFIX)
        .rand_bytes(RANDOM_CHARACTERS)
        .make_in(folder, |path| File::create_new(path))
        .map_err(Error::io("write", path))?;
    fill(temporary.as_file_mut())?;
    temporary.persist(path).map(drop).map_err(|failure| Error::io("write", path)(failure.error))
}

/// Whether a file with this name is an unfinished write.
pub(crate) fn is_temporary(file_name: &str) -> bool {
    file_name.starts_with(TEMPORARY_PREFIX) && file_name.ends_with(TEMPORARY_SUFFIX)
}
