//! Measurements from a CSV file, as people and spreadsheets write it.

mod header;
mod merge;
mod number;
mod records;
mod rows;
mod sheet;
mod values;

use self::header::Header;
use self::number::Notation;
use self::rows::Row;
use self::sheet::Sheet;
use crate::error::Error;
use crate::model::field::Measurement;
use crate::{limits, text};

/// The measurements sorted by place, one per place.
pub(crate) fn read(
    file: &str,
    bytes: &[u8],
    dimension: usize,
    warnings: &mut Vec<String>,
) -> Result<Vec<Measurement>, Error> {
    let text = text::decode_file(file, bytes)?;
    let mut sheet = Sheet { file, text: &text, warnings };
    if let Some(line) = records::lines(&text, 0).find(|line| line.len() > limits::ROW_BYTES) {
        let message = format!("the line is longer than the limit of {} bytes", limits::ROW_BYTES);
        return Err(sheet.error(line, message, "write one measurement per line"));
    }
    let header = Header::find(&mut sheet, dimension)?;
    let rows = rows::read(&mut sheet, &header)?;
    if rows.is_empty() {
        let help = "add rows below the header, or remove `measurements` from the problem file";
        return Err(sheet.error(header.span, "the file holds no measurement", help));
    }
    let notation = Notation::infer(rows.iter().flat_map(|row| &row.cells), header.delimiter);
    let read = |row: &Row| Ok((values::measurement(&sheet, &header, notation, row)?, row.span.clone()));
    let measurements = rows.iter().map(read).collect::<Result<_, Error>>()?;
    let without_noise = rows.iter().filter(|row| row.cells.get(dimension + 1).is_some_and(String::is_empty));
    let without_noise: Vec<_> = without_noise.map(|row| row.span.clone()).collect();
    sheet.warn(&without_noise, "`noise` is empty, so the measurement counts as exact");
    merge::by_place(&mut sheet, measurements)
}
