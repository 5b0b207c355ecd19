//! Splits text into lines, and lines into cells.

use std::ops::Range;

use super::number;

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
pub(super) fn records(
    text: &str,
    start: usize,
    delimiter: u8,
) -> Box<dyn Iterator<Item = (Range<usize>, Vec<String>)> + '_> {
    if delimiter == b' ' {
        return Box::new(
            lines(text, start).map(|span| (span.clone(), text[span].split_whitespace().map(clean).collect())),
        );
    }
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(&text.as_bytes()[start..]);
    let mut record = csv::ByteRecord::new();
    let mut end = start;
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
