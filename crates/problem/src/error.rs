//! An error as the user reads it: the cause, the place with an excerpt, and the way out.

use std::fmt;
use std::ops::Range;

/// The most characters shown on each side of the start of the fault.
const CONTEXT: usize = 60;

/// A fault of the input. It prints as a complete message, from `error:` to the help.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    help: String,
    place: Option<Box<Place>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Place {
    file: String,
    excerpt: Option<Excerpt>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Excerpt {
    /// Where the fault starts in its file; `None` in a command-line argument.
    position: Option<Position>,
    text: String,
    /// The characters of `text` that are at fault.
    marked: Range<usize>,
}

/// A line and a column, both counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Position {
    line: usize,
    column: usize,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into(), place: None }
    }

    /// Places the error in a file as a whole.
    pub(crate) fn in_file(self, file: &str) -> Self {
        Self { place: Some(Box::new(Place { file: file.into(), excerpt: None })), ..self }
    }

    /// Places the error at some bytes of a file's text.
    pub(crate) fn at(self, file: &str, text: &str, span: Range<usize>) -> Self {
        Self { place: Some(Box::new(Place { file: file.into(), excerpt: Some(Excerpt::new(text, span)) })), ..self }
    }

    /// Places the error at some bytes of the argument of `--set`.
    pub(crate) fn in_override(self, text: &str, span: Range<usize>) -> Self {
        let excerpt = Excerpt { position: None, ..Excerpt::new(text, span) };
        Self { place: Some(Box::new(Place { file: "--set".into(), excerpt: Some(excerpt) })), ..self }
    }

    /// The cause of the error.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What the user can do about the error.
    pub fn help(&self) -> &str {
        &self.help
    }

    /// The line of the fault, from 1, if it lies at one in a file.
    pub fn line(&self) -> Option<usize> {
        Some(self.place.as_ref()?.excerpt.as_ref()?.position?.line)
    }
}

impl Excerpt {
    fn new(text: &str, span: Range<usize>) -> Self {
        let start = (0..=span.start.min(text.len())).rev().find(|&byte| text.is_char_boundary(byte)).unwrap_or(0);
        let (head, tail) = text.split_at(start);
        let before = head.rsplit('\n').next().unwrap_or("");
        let after = tail.lines().next().unwrap_or("");
        let column = before.chars().count();

        let hidden = column.saturating_sub(CONTEXT);
        let mut shown: String = (hidden > 0).then_some('…').into_iter().chain(before.chars().skip(hidden)).collect();
        let first = shown.chars().count();
        shown.extend(after.chars().take(CONTEXT).chain(after.chars().nth(CONTEXT).map(|_| '…')));
        let width = after.char_indices().take(CONTEXT).filter(|(offset, _)| start + offset < span.end).count();
        let line = head.matches('\n').count() + 1;
        Self { position: Some(Position { line, column: column + 1 }), text: shown, marked: first..first + width.max(1) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "error: {}", printable(&self.message))?;
        if let Some(place) = &self.place {
            let position = place.excerpt.as_ref().and_then(|excerpt| excerpt.position);
            let line = position.map_or(String::new(), |position| position.line.to_string());
            let blank = "";
            let margin = line.len().max(2);
            write!(formatter, "\n{blank:margin$}┌─ {}", printable(&place.file))?;
            if let Some(Position { line, column }) = position {
                write!(formatter, ":{line}:{column}")?;
            }
            if let Some(Excerpt { text, marked, .. }) = &place.excerpt {
                write!(formatter, "\n{line:>margin$}│ {}", printable(text))?;
                write!(formatter, "\n{blank:margin$}│ {}{}", " ".repeat(marked.start), "^".repeat(marked.len()))?;
            }
        }
        if self.help.is_empty() { Ok(()) } else { write!(formatter, "\nhelp: {}", printable(&self.help)) }
    }
}

impl std::error::Error for Error {}

/// Keeps a file's control characters from acting on the terminal, and a huge quotation from flooding it.
pub(crate) fn printable(text: &str) -> String {
    const LONGEST: usize = 2_000;
    let shown = text.chars().take(LONGEST).chain(text.chars().nth(LONGEST).map(|_| '…'));
    let replace = |character: char| match character {
        '\t' | '\n' => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    shown.map(replace).collect()
}
