//! Things that stand where the store keeps a file. They may be the user's, so they are renamed and never removed.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// What an obstacle's name is extended by. The store gives no such name, so `gc` leaves it alone.
const SUFFIX: &str = ".set-aside";

/// Whether something other than a file is at `path`: a folder, a pipe, or a link that leads to no file.
pub(crate) fn is_at(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| !found.is_file() && !path.is_file())
}

/// The damage that an obstacle amounts to.
pub(crate) fn damage() -> Error {
    Error::invalid(format!("it is a folder or something else than a file, and is kept as *{SUFFIX} when mended"))
}

/// Renames any obstacle at `path`, and returns where it now is.
pub(crate) fn set_aside(path: &Path) -> Result<Option<PathBuf>> {
    if !is_at(path) {
        return Ok(None);
    }
    let numbered = |number: usize| {
        let mut name = path.as_os_str().to_owned();
        name.push(if number == 1 { SUFFIX.to_owned() } else { format!("-{number}{SUFFIX}") });
        PathBuf::from(name)
    };
    let mut number = 1;
    while numbered(number).symlink_metadata().is_ok() {
        number += 1;
    }
    match fs::rename(path, numbered(number)) {
        Ok(()) => Ok(Some(numbered(number))),
        // Another run has been faster.
        Err(_) if !is_at(path) => Ok(None),
        Err(error) => Err(Error::io("set aside", path)(error)),
    }
}
