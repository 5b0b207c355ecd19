//! A self-contained HTML page of text, figures and tables.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde::{Deserialize, Serialize};

use crate::svg::canvas::Svg;
use crate::table::Table;

/// The page runs no script and fetches nothing, and the browser is told to hold it to that.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/// A page, built from top to bottom. All strings are plain text.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Page {
    title: String,
    subtitle: Option<String>,
    headings: Vec<String>,
    body: String,
}

impl Page {
    /// An empty page.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), subtitle: None, headings: Vec::new(), body: String::new() }
    }

    pub(crate) fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets a line under the title.
    pub fn subtitle(mut self, text: impl Into<String>) -> Self {
        self.subtitle = Some(text.into());
        self
    }

    /// Starts a section. A page with more than two gets a list of them at its top.
    pub fn heading(mut self, text: impl Into<String>) -> Self {
        let text = text.into();
        let markup = html! { h2 id=(anchor(self.headings.len())) { (text) } };
        self.headings.push(text);
        self.markup(markup)
    }

    /// Starts a part of a section.
    pub fn subheading(self, text: impl AsRef<str>) -> Self {
        self.markup(html! { h3 { (text.as_ref()) } })
    }

    /// Adds a paragraph.
    pub fn paragraph(self, text: impl AsRef<str>) -> Self {
        self.markup(html! { p { (text.as_ref()) } })
    }

    /// Adds a paragraph that cannot be overlooked.
    pub fn warning(self, text: impl AsRef<str>) -> Self {
        self.markup(html! { p.warning role="alert" { (text.as_ref()) } })
    }

    /// Adds figures side by side, under one caption.
    pub fn figures(self, figures: impl IntoIterator<Item = Svg>, caption: impl AsRef<str>) -> Self {
        let figures: Vec<Svg> = figures.into_iter().collect();
        self.markup(html! {
            figure {
                div.panels data-count=(figures.len()) { @for figure in &figures { (PreEscaped(figure.as_str())) } }
                @if !caption.as_ref().is_empty() { figcaption { (caption.as_ref()) } }
            }
        })
    }

    /// Adds a table.
    pub fn table(self, table: &Table, caption: impl AsRef<str>) -> Self {
        self.markup(html! {
            figure {
                div.scroll { (table.markup()) }
                @if !caption.as_ref().is_empty() { figcaption { (caption.as_ref()) } }
            }
        })
    }

    /// Adds a list of labels, each with its text.
    pub fn description_list(self, list: &[(String, String)]) -> Self {
        self.markup(description_list(list))
    }

    /// Adds a line of links, each a text and the path of a file relative to the page.
    pub fn links(self, links: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> Self {
        self.markup(
            html! { p.links { @for (text, path) in links { a href=(url(path.as_ref())) { (text.as_ref()) } " " } } },
        )
    }

    /// The whole document.
    pub fn html(&self) -> String {
        let document = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    link rel="icon" href="data:,";
                    title { (self.title) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    header {
                        h1 { (self.title) }
                        @if let Some(subtitle) = &self.subtitle { p { (subtitle) } }
                        @if self.headings.len() > 2 {
                            nav { @for (i, text) in self.headings.iter().enumerate() { a href={ "#" (anchor(i)) } { (text) } " " } }
                        }
                    }
                    main { (PreEscaped(&self.body)) }
                }
            }
        };
        document.into_string() + "\n"
    }

    pub(crate) fn markup(mut self, markup: Markup) -> Self {
        self.body.push_str(&markup.into_string());
        self.body.push('\n');
        self
    }
}

/// A `dl` element of labels, each with its text.
pub(crate) fn description_list(list: &[(String, String)]) -> Markup {
    html! { dl { @for (label, text) in list { dt { (label) } dd { (text) } } } }
}

fn anchor(index: usize) -> String {
    format!("section-{}", index + 1)
}

/// Percent-encodes a relative path, so that it cannot name a scheme or a host.
fn url(path: &str) -> String {
    let encode = |byte: u8| {
        let plain = byte.is_ascii_alphanumeric() || b"-._/".contains(&byte);
        if plain { char::from(byte).to_string() } else { format!("%{byte:02X}") }
    };
    path.trim_start_matches('/').bytes().map(encode).collect()
}
