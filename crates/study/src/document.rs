//! A page, and each of its figures and tables as a file of its own.

use report::round::{significant, typeset};
use report::{Page, Svg, Table};
use serde::Serialize;

/// What a study has made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// Relative paths with their contents: `index.html`, `data.json`, figures as SVG, and tables as CSV and LaTeX.
    pub files: Vec<(String, Vec<u8>)>,
    /// The main findings, a sentence each.
    pub findings: Vec<String>,
    /// The numbers behind the figures, as in `data.json`.
    pub data: serde_json::Value,
}

/// A study's numbers, which are all that its figures are drawn from.
pub(crate) trait Findings: Serialize {
    /// The main findings, a sentence each.
    fn sentences(&self) -> Vec<String>;

    /// Adds the figures and tables.
    fn draw(&self, document: &mut Document);
}

/// A page while it is being written, with the files that it links to.
pub(crate) struct Document {
    page: Page,
    /// The current section's folder. It is empty, or ends in a slash.
    folder: String,
    files: Vec<(String, Vec<u8>)>,
}

impl Document {
    pub(crate) fn new(title: &str, subtitle: &str) -> Self {
        Self { page: Page::new(title).subtitle(subtitle), folder: String::new(), files: Vec::new() }
    }

    /// Starts a section whose files go into a folder of their own, or to the top if that is empty.
    pub(crate) fn section(&mut self, heading: &str, folder: &str) {
        self.folder = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        self.extend(|page| page.heading(heading));
    }

    /// Adds a study's sentences, figures, tables and data, and returns the data.
    pub(crate) fn add(&mut self, findings: &impl Findings) -> serde_json::Value {
        self.paragraph(&findings.sentences().join(" "));
        findings.draw(self);
        self.json("data", findings)
    }

    pub(crate) fn paragraph(&mut self, text: &str) {
        self.extend(|page| page.paragraph(text));
    }

    /// Adds figures side by side, each with the stem of its file's name.
    pub(crate) fn figures(&mut self, figures: impl IntoIterator<Item = (impl AsRef<str>, Svg)>, caption: &str) {
        let mut links = Vec::new();
        let mut drawings = Vec::new();
        for (name, figure) in figures {
            links.push(self.file(name.as_ref(), "svg", figure.as_str()));
            drawings.push(figure);
        }
        if !drawings.is_empty() {
            self.extend(|page| page.figures(drawings, caption).links(links));
        }
    }

    /// Adds a table, and links to it as CSV and LaTeX.
    pub(crate) fn table(&mut self, name: &str, table: &Table, caption: &str) {
        let links = [self.file(name, "csv", &table.csv()), self.file(name, "tex", &table.latex())];
        self.extend(|page| page.table(table, caption).links(links));
    }

    /// Adds a JSON file, in which a number that is not finite is null.
    pub(crate) fn json(&mut self, name: &str, data: &impl Serialize) -> serde_json::Value {
        let data = serde_json::to_value(data).expect("a study's numbers are plain data");
        let link = self.file(name, "json", &format!("{data:#}\n"));
        self.extend(|page| page.links([link]));
        data
    }

    pub(crate) fn finish(mut self, findings: Vec<String>, data: serde_json::Value) -> Output {
        self.files.insert(0, ("index.html".to_owned(), self.page.html().into_bytes()));
        Output { files: self.files, findings, data }
    }

    /// Returns the text and the target of a link to the file.
    fn file(&mut self, stem: &str, extension: &str, contents: &str) -> (String, String) {
        let name = format!("{stem}.{extension}");
        let path = format!("{}{name}", self.folder);
        self.files.push((path.clone(), contents.into()));
        (name, path)
    }

    fn extend(&mut self, add: impl FnOnce(Page) -> Page) {
        self.page = add(std::mem::replace(&mut self.page, Page::new("")));
    }
}

/// A rate, with two decimals.
pub(crate) fn rate(value: f64) -> String {
    if value.is_finite() { typeset(&format!("{value:.2}")) } else { "unknown".to_owned() }
}

/// A factor or a size, with two digits.
pub(crate) fn rough(value: f64) -> String {
    if value.is_nan() { "unknown".to_owned() } else { typeset(&significant(value, 2)) }
}

/// A tolerance, as a power of two if it is one.
pub(crate) fn tolerance(value: f64) -> String {
    let exponent = value.log2();
    if exponent.fract() == 0.0 { format!("2{}", report::superscript(&exponent.to_string())) } else { rough(value) }
}
