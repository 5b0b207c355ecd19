//! From a row's cells to a measurement.

use super::header::{Header, Scale};
use super::number::Notation;
use super::rows::Row;
use super::sheet::Sheet;
use crate::error::Error;
use crate::limits;
use crate::model::field::Measurement;

/// The largest `noise`, such that its square stays finite.
const LARGEST_NOISE: f64 = 1e100;

pub(super) fn measurement(
    sheet: &Sheet<'_>,
    header: &Header,
    notation: Notation,
    row: &Row,
) -> Result<Measurement, Error> {
    let refuse = |column: usize, fault: &str, help: &str| {
        let name = header.columns[column].name;
        let cell = &row.cells[column];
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
    if !(0.0..=LARGEST_NOISE).contains(&noise) {
        return Err(refuse(dimension + 1, "is out of range", "it is the standard deviation of the error in log a"));
    }
    Ok(Measurement { at, log_a, noise })
}
