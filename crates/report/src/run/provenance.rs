//! Where the result came from.

use maud::html;

use super::data::Fact;
use crate::escape::printable;
use crate::page::{Page, description_list};
use crate::round::grouped;
use crate::table::{Cell, Table};

/// A longer problem file is cut off after this many characters.
const MOST_TEXT: usize = 50_000;

/// What it takes to repeat a run. Unlike the rest of the report, it changes with a comment or a file's name.
#[derive(Clone, Debug, Default)]
pub struct Provenance {
    /// The report's title.
    pub title: String,
    /// The program and its version.
    pub program: String,
    /// The command that repeats the run.
    pub command: String,
    /// The problem file and its data.
    pub files: Vec<File>,
    /// The stages and their keys.
    pub stages: Vec<Fact>,
    /// Remarks on how the input was read.
    pub notes: Vec<String>,
    /// The problem file's text.
    pub text: String,
}

/// An input file.
#[derive(Clone, Debug, Default)]
pub struct File {
    /// The file's name.
    pub name: String,
    /// The file's size.
    pub bytes: usize,
    /// The BLAKE3 hash of the contents.
    pub hash: String,
}

impl Provenance {
    /// The finished document: `page` with a title and a last section.
    pub fn finish(&self, page: Page) -> String {
        let mut files = Table::new(["file", "bytes", "BLAKE3 hash"]);
        for file in &self.files {
            files.push([file.name.as_str().into(), Cell::from(file.bytes), file.hash.as_str().into()]);
        }
        let mut page = page.title(&self.title).subtitle(format!("Computed by {}", self.program)).heading("Provenance");
        for note in &self.notes {
            page = page.warning(note);
        }
        page.markup(html! { p { "To repeat this run: " code { (self.command) } } })
            .table(&files, "")
            .markup(html! { details { summary { "The problem file" } pre { (self.listing()) } } })
            .markup(html! { details { summary { "Keys of the stages" } (description_list(&self.stages)) } })
            .html()
    }

    fn listing(&self) -> String {
        let shown = self.text.chars().take(MOST_TEXT).filter(|&c| c != '\r');
        let mut listing: String = shown.map(|c| if matches!(c, '\n' | '\t') { c } else { printable(c) }).collect();
        let rest = self.text.chars().skip(MOST_TEXT).count();
        if rest > 0 {
            listing += &format!("\n… and {} more characters", grouped(rest as u64));
        }
        listing
    }
}
