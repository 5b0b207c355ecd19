//! Splits the text below the header into rows.

use std::ops::Range;

use super::header::is_plain_unit;
use super::{Header, Sheet, number};
use crate::{Error, limits};

/// Repeated rows are merged, so there may be more rows than measurements.
const MAX_ROWS: usize = 20 * limits::MEASUREMENTS;
/// Labels of a row that sums up the others.
const SUMMARIES: [&str; 9] = ["total", "totals", "subtotal", "grand total", "sum", "mean", "average", "avg", "median"];

pub(super) struct Row {
    pub(super) span: Range<usize>,
    /// One per entry of [`Header::columns`].
    pub(super) cells: Vec<String>,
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
        checks.map_err(|(message, help)| sheet.error(span.clone(), message, help))?;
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

fn check_label(cells: &[String]) -> Result<(), (String, &'static str)> {
    match cells.iter().find(|cell| !cell.is_empty()) {
        Some(label) if SUMMARIES.contains(&label.to_lowercase().trim_end_matches(':')) => Err((
            format!("the row `{label}` looks like a summary of the others"),
            "remove it, or rename it if it is a measurement",
        )),
        _ => Ok(()),
    }
}

/// The number of cells up to the last one that holds anything.
fn filled(cells: &[String]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// Cells beyond the header mean that the others may have slipped out of their columns.
fn check_width(header: &Header, cells: &[String]) -> Result<(), (String, &'static str)> {
    let (found, expected) = (filled(cells), header.titles.len());
    let help = match header.delimiter {
        b' ' if found != expected => "between spaces no cell can be empty or hold a space: use commas",
        b',' if found > expected => "with decimal commas, separate the cells by semicolons; quote a text with commas",
        _ if found > expected => "give every column a title, and quote a text that holds the separator",
        _ => return Ok(()),
    };
    Err((format!("the row has {found} cells, but the header has {expected}"), help))
}

/// Whether a line has as many numbers as a measurement needs.
pub(super) fn resembles_data(line: &str, delimiter: u8) -> bool {
    line.split(char::from(delimiter)).filter(|cell| number::is_number(&clean(cell))).count() > 2
}

/// The spans of the lines from byte `start` on, without their ends.
pub(super) fn lines(text: &str, start: usize) -> impl Iterator<Item = Range<usize>> {
    text[start..].split('\n').scan(start, |next, line| {
        let span = *next..*next + line.len();
        *next = span.end + 1;
        Some(span)
    })
}

pub(super) fn split_line(line: &str, delimiter: u8) -> Vec<String> {
    records(line, 0, delimiter).next().map(|(_, cells)| cells).unwrap_or_default()
}

/// The span and the cells of each record from byte `start` on.
fn records(text: &str, start: usize, delimiter: u8) -> Box<dyn Iterator<Item = (Range<usize>, Vec<String>)> + '_> {
    if delimiter == b' ' {
        return Box::new(
            lines(text, start).map(|span| (span.clone(), text[span].split_whitespace().map(clean).collect())),
        );
    }
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(&text.as_bytes()[start..]);
    let (mut record, mut end) = (csv::ByteRecord::new(), start);
    Box::new(std::iter::from_fn(move || {
        // Reading flexible records from memory cannot fail.
        reader.read_byte_record(&mut record).ok().filter(|&found| found)?;
        let begin = text.len() - text[end..].trim_start_matches('\n').len();
        end = start + reader.position().byte() as usize;
        Some((begin..end, record.iter().map(|cell| clean(&String::from_utf8_lossy(cell))).collect()))
    }))
}

/// Strips padding, and the quotes that padding hides from the CSV reader.
fn clean(cell: &str) -> String {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}')).into()
}
