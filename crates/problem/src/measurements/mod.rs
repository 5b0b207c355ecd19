//! Measurements from a CSV file, as people and spreadsheets write it.

mod header;
mod merge;
mod number;
mod rows;

use std::ops::Range;

use header::{Header, Scale};
use number::Notation;
use rows::Row;

use crate::{Error, Measurement, limits, text};

/// A file's text, and the warnings about it.
struct Sheet<'a> {
    file: &'a str,
    text: &'a str,
    warnings: &'a mut Vec<String>,
}

impl Sheet<'_> {
    fn error(&self, span: Range<usize>, message: impl Into<String>, help: impl Into<String>) -> Error {
        Error::new(message, help).at(self.file, self.text, span)
    }

    fn line(&self, span: &Range<usize>) -> usize {
        self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1
    }

    /// One warning for all the rows that `remark` is true of.
    fn warn(&mut self, rows: &[Range<usize>], remark: &str) {
        let Some(first) = rows.iter().min_by_key(|span| span.start) else { return };
        let others = if rows.len() > 1 { format!(" (and on {} more)", rows.len() - 1) } else { String::new() };
        self.warnings.push(format!("{}, line {}{others}: {remark}", self.file, self.line(first)));
    }
}

/// The measurements sorted by place, one per place.
pub(crate) fn read(
    file: &str,
    bytes: &[u8],
    dimension: usize,
    warnings: &mut Vec<String>,
) -> Result<Vec<Measurement>, Error> {
    let text = text::decode_file(file, bytes)?;
    let mut sheet = Sheet { file, text: &text, warnings };
    if let Some(line) = rows::lines(&text, 0).find(|line| line.len() > limits::ROW_BYTES) {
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
    let read = |row: &Row| Ok((measurement(&sheet, &header, notation, row)?, row.span.clone()));
    let measurements = rows.iter().map(read).collect::<Result<_, Error>>()?;
    let without_noise = rows.iter().filter(|row| row.cells.get(dimension + 1).is_some_and(String::is_empty));
    let without_noise: Vec<_> = without_noise.map(|row| row.span.clone()).collect();
    sheet.warn(&without_noise, "`noise` is empty, so the measurement counts as exact");
    merge::by_place(&mut sheet, measurements)
}

fn measurement(sheet: &Sheet<'_>, header: &Header, notation: Notation, row: &Row) -> Result<Measurement, Error> {
    let refuse = |column: usize, fault: &str, help: &str| {
        let (name, cell) = (header.columns[column].name, &row.cells[column]);
        let message = match cell.as_str() {
            "" => format!("the row has no value for `{name}`"),
            _ => format!("`{cell}` in the column `{name}` {fault}"),
        };
        sheet.error(row.span.clone(), message, help)
    };
    let number = |column: usize| notation.read(&row.cells[column]).map_err(|why| refuse(column, why.fault, why.help));

    let dimension = header.dimension;
    let mut at = [0.0; 3];
    for (axis, coordinate) in at.iter_mut().enumerate().take(dimension) {
        *coordinate = number(axis)?;
        if coordinate.abs() > limits::COORDINATE {
            return Err(refuse(axis, "is too large for a coordinate", "use a larger unit of length"));
        }
    }
    let log_a = match (header.scale, number(dimension)?) {
        (Scale::Linear, a) if a > 0.0 => a.ln(),
        (Scale::Linear, _) => {
            return Err(refuse(dimension, "is not positive", "if these are logarithms, name it `log_a` or `log10_a`"));
        }
        (Scale::Log, log_a) => log_a,
        (Scale::Log10, log10_a) => log10_a * std::f64::consts::LN_10,
    };
    if !log_a.exp().is_normal() {
        let help =
            "check whether the column holds `a`, `log_a` or `log10_a`, and remove rows that mark a missing value";
        return Err(refuse(dimension, "puts `a` beyond the range of floating-point numbers", help));
    }
    let has_noise = row.cells.get(dimension + 1).is_some_and(|cell| !cell.is_empty());
    let noise = if has_noise { number(dimension + 1)? } else { 0.0 };
    if !(0.0..=1e100).contains(&noise) {
        return Err(refuse(dimension + 1, "is out of range", "it is the standard deviation of the error in log a"));
    }
    Ok(Measurement { at, log_a, noise })
}
