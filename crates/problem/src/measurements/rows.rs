//! The rows below the header: which hold measurements, which are skipped, and which are refused.

use std::ops::Range;

use super::header::{Header, is_plain_unit};
use super::number;
use super::records::{records, resembles_data};
use super::sheet::Sheet;
use crate::error::Error;
use crate::limits;

/// The most rows in a file. Repeated rows are merged, so there may be more rows than measurements.
const MAX_ROWS: usize = 20 * limits::MEASUREMENTS;
/// Labels of a row that sums up the others.
const SUMMARIES: [&str; 9] = ["total", "totals", "subtotal", "grand total", "sum", "mean", "average", "avg", "median"];

pub(super) struct Row {
    pub(super) span: Range<usize>,
    /// One per entry of [`Header::columns`].
    pub(super) cells: Vec<String>,
}

/// Why a row is refused.
struct BadRow {
    message: String,
    help: &'static str,
}

pub(super) fn read(sheet: &mut Sheet<'_>, header: &Header) -> Result<Vec<Row>, Error> {
    let mut rows = Vec::new();
    let [mut comments, mut marked, mut units, mut short] = [const { Vec::new() }; 4];
    for (span, all) in records(sheet.text, header.span.end, header.delimiter) {
        if all.iter().all(String::is_empty) || all == header.titles {
            continue;
        }
        let written = &sheet.text[span.clone()];
        if written.lines().skip(1).any(|line| resembles_data(line, header.delimiter)) {
            return Err(sheet.error(span, "a quote on this line swallows the rows below", "close or remove the quote"));
        }
        let cells: Vec<String> =
            header.columns.iter().map(|column| all.get(column.index).cloned().unwrap_or_default()).collect();
        if written.trim_start().starts_with('#') && !is_spreadsheet_error(&all[0]) {
            // A well may be named "#3".
            if cells[..=header.dimension].iter().all(|cell| number::is_number(cell)) {
                marked.push(span.clone());
            } else {
                comments.push(span);
                continue;
            }
        }
        if rows.is_empty() && units.is_empty() && are_units(&cells) {
            units.push(span);
            continue;
        }
        let checks = check_width(header, &all).and_then(|()| check_label(&all));
        checks.map_err(|BadRow { message, help }| sheet.error(span.clone(), message, help))?;
        if all.len() < filled(&header.titles) {
            short.push(span.clone());
        }
        if rows.len() == MAX_ROWS {
            let help = format!("the limit is {} measurements: thin them out", limits::MEASUREMENTS);
            return Err(sheet.error(span, format!("the file has more than {MAX_ROWS} rows"), help));
        }
        rows.push(Row { span, cells });
    }
    sheet.warn(&comments, "the line starts with `#`, and is skipped as a comment");
    sheet.warn(&marked, "the line starts with `#`, but is a whole row and is used; delete it to leave it out");
    sheet.warn(&units, "the line is taken for units, and is skipped; nothing is converted");
    sheet.warn(&short, "the row has fewer cells than the header; the last ones count as empty");
    Ok(rows)
}

/// `#N/A`, `#DIV/0!` or `#NAME?`, also in other languages.
fn is_spreadsheet_error(cell: &str) -> bool {
    let is_code = !cell.contains(|c: char| c.is_lowercase() || c.is_whitespace()) && cell.ends_with(['!', '?']);
    is_code || matches!(cell, "#N/A" | "#NV" | "#N/D")
}

/// Whether the cells could be units that leave the numbers' meaning as it is.
fn are_units(cells: &[String]) -> bool {
    let is_unit = |cell: &String| {
        let unsigned = cell.trim_start_matches(['+', '-', '−', '.', '<', '>']);
        !unsigned.starts_with(|c: char| c.is_numeric() || c == '#') && is_plain_unit(&cell.to_lowercase())
    };
    cells.iter().all(is_unit)
}

/// Refuses a row that sums up the others.
fn check_label(cells: &[String]) -> Result<(), BadRow> {
    match cells.iter().find(|cell| !cell.is_empty()) {
        Some(label) if SUMMARIES.contains(&label.to_lowercase().trim_end_matches(':')) => Err(BadRow {
            message: format!("the row `{label}` looks like a summary of the others"),
            help: "remove it, or rename it if it is a measurement",
        }),
        _ => Ok(()),
    }
}

/// The number of cells up to the last one that holds anything.
fn filled(cells: &[String]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// Refuses a row with cells beyond the header, since the others may have slipped out of their columns.
fn check_width(header: &Header, cells: &[String]) -> Result<(), BadRow> {
    let found = filled(cells);
    let expected = header.titles.len();
    let help = match header.delimiter {
        b' ' if found != expected => "between spaces no cell can be empty or hold a space: use commas",
        b',' if found > expected => "with decimal commas, separate the cells by semicolons; quote a text with commas",
        _ if found > expected => "give every column a title, and quote a text that holds the separator",
        _ => return Ok(()),
    };
    Err(BadRow { message: format!("the row has {found} cells, but the header has {expected}"), help })
}
