//! The data files that tables name, and the warnings about them.

use crate::document::item::Item;
use crate::error::Error;
use crate::source::{Folder, Source};

/// What reading needs, and gathers, besides the problem.
pub(crate) struct Context {
    pub(crate) folder: Folder,
    pub(crate) sources: Vec<Source>,
    pub(crate) warnings: Vec<String>,
}

impl Context {
    /// Reads the data file that `path` names.
    pub(super) fn read(&mut self, path: Item<'_>, limit: u64) -> Result<Source, Error> {
        // A file written on Windows then works everywhere.
        let name = &path.text()?.replace('\\', "/");
        let unreadable = |cause| path.error(format!("cannot read `{name}`: {cause}"), self.folder.help(name));
        let source = self.folder.read(name, limit).map_err(unreadable)?;
        self.sources.push(source.clone());
        Ok(source)
    }
}
