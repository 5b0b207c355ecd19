//! A file's text, and messages that point into it.

use std::ops::Range;

use crate::error::Error;

/// A file's text, and the warnings about it.
pub(super) struct Sheet<'a> {
    pub(super) file: &'a str,
    pub(super) text: &'a str,
    pub(super) warnings: &'a mut Vec<String>,
}

impl Sheet<'_> {
    pub(super) fn error(&self, span: Range<usize>, message: impl Into<String>, help: impl Into<String>) -> Error {
        Error::new(message, help).at(self.file, self.text, span)
    }

    pub(super) fn line(&self, span: &Range<usize>) -> usize {
        self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1
    }

    /// One warning for all the rows that `remark` is true of.
    pub(super) fn warn(&mut self, rows: &[Range<usize>], remark: &str) {
        let Some(first) = rows.iter().min_by_key(|span| span.start) else { return };
        let others = if rows.len() > 1 { format!(" (and on {} more)", rows.len() - 1) } else { String::new() };
        self.warnings.push(format!("{}, line {}{others}: {remark}", self.file, self.line(first)));
    }
}
