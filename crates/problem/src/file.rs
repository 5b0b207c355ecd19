//! A problem together with the files that state it.

use std::io::ErrorKind;
use std::path::Path;

use crate::document::tree::Document;
use crate::error::{self, Error};
use crate::fault::Fault;
use crate::model::problem::Problem;
use crate::source::{Folder, Source, check_size};
use crate::tables::context::Context;
use crate::{limits, tables, text};

/// A validated problem, with what is needed to archive it and to point at its lines.
#[derive(Clone, Debug)]
pub struct ProblemFile {
    /// What the file states, overrides included.
    pub problem: Problem,
    document: Document,
    sources: Vec<Source>,
    warnings: Vec<String>,
}

impl ProblemFile {
    /// Reads a problem file and the data that it names. Each override is a `key=value`, as given to `--set`.
    pub fn load(path: impl AsRef<Path>, overrides: &[String]) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let main = Source::read(&name, path, limits::TEXT_BYTES).map_err(|cause| unreadable(path, &cause))?;
        Self::read(main, overrides, Folder::Disk(path.parent().unwrap_or(Path::new("")).into()))
    }

    /// Reads a problem from text, as if that were the file at `path`. Data files are read from beside it.
    pub fn parse(path: impl AsRef<Path>, text: &str, overrides: &[String]) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let main = Source { path: path.into(), ..Source::new(name, text) };
        Self::read(main, overrides, Folder::Disk(path.parent().unwrap_or(Path::new("")).into()))
    }

    /// Reads a problem from [`sources`](Self::sources), the problem file first, without touching the disk.
    pub fn from_sources(sources: &[Source], overrides: &[String]) -> Result<Self, Error> {
        let (main, data) = sources.split_first().ok_or_else(|| Error::new("no problem file was given", ""))?;
        Self::read(main.clone(), overrides, Folder::Memory(data.to_vec()))
    }

    fn read(main: Source, overrides: &[String], folder: Folder) -> Result<Self, Error> {
        check_size(main.bytes.len() as u64, limits::TEXT_BYTES).map_err(|cause| unreadable(&main.path, &cause))?;
        let mut document = Document::parse(main.label(), text::decode_file(&main.label(), &main.bytes)?)?;
        let mut warnings = Vec::new();
        for assignment in overrides {
            document.set(assignment, &mut warnings)?;
        }
        let mut context = Context { folder, sources: vec![main], warnings };
        let problem = tables::root::read(document.root(), &mut context)?;
        let warnings = context.warnings.iter().map(|warning| error::printable(warning)).collect();
        Ok(Self { problem, document, sources: context.sources, warnings })
    }

    /// Where the problem file was read.
    pub fn path(&self) -> &Path {
        &self.sources[0].path
    }

    /// The problem file's text, without the overrides.
    pub fn text(&self) -> &str {
        self.document.text()
    }

    /// The overrides, in order.
    pub fn overrides(&self) -> &[String] {
        self.document.overrides()
    }

    /// The problem file and then its data files, as they were read.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// What the user should know about how the input was read, a line each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The `name` of each entry of `"boundary"`, `"zone"` or `"well"`, in order. No result depends on these.
    pub fn names(&self, table: &str) -> Vec<Option<String>> {
        self.document.names(table)
    }

    /// Shows a fault at the line of its key, or at the override that set it.
    pub fn explain(&self, fault: &Fault) -> Error {
        self.document.explain(fault)
    }
}

fn unreadable(path: &Path, cause: &std::io::Error) -> Error {
    let help = match cause.kind() {
        ErrorKind::NotFound => "check the path; `mlqmc init slit` writes an example to start from",
        ErrorKind::FileTooLarge => "give a large geometry as a Gmsh file",
        _ => "give the path of a readable TOML file",
    };
    Error::new(format!("cannot read the problem file {}: {cause}", path.display()), help)
}
