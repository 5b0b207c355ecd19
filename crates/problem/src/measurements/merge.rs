//! Reduces the rows at one place to one measurement.

use std::ops::Range;

use super::sheet::Sheet;
use crate::error::Error;
use crate::limits;
use crate::model::field::Measurement;

/// Values of `log a` closer than this differ by rounding alone.
const ROUNDING: f64 = 1e-12;

/// A measurement, and the bytes of its row in the file.
type Located = (Measurement, Range<usize>);

/// One measurement per place, sorted so that the order of the rows does not matter.
pub(super) fn by_place(sheet: &mut Sheet<'_>, mut rows: Vec<Located>) -> Result<Vec<Measurement>, Error> {
    let order = |(row, _): &Located| (row.at, row.noise, row.log_a);
    rows.sort_by(|a, b| order(a).partial_cmp(&order(b)).unwrap_or(std::cmp::Ordering::Equal));

    let mut copies = Vec::new();
    rows.dedup_by(|(row, span), (kept, _)| {
        let is_copy = row.at == kept.at && row.noise == kept.noise && (row.log_a - kept.log_a).abs() <= ROUNDING;
        copies.extend(is_copy.then(|| span.clone()));
        is_copy
    });
    sheet.warn(&copies, "the row repeats another, and counts once");

    let places = rows.chunk_by(|(a, _), (b, _)| a.at == b.at);
    let merged = places.map(|rows| combine(sheet, rows)).collect::<Result<Vec<_>, _>>()?;
    if merged.len() > limits::MEASUREMENTS {
        let message = format!("there are {} measurements, but the limit is {}", merged.len(), limits::MEASUREMENTS);
        return Err(Error::new(message, "average neighbouring ones, or thin them out").in_file(sheet.file));
    }
    Ok(merged)
}

/// Independent observations of one value, the least noisy first, amount to their mean with weights `1/noise²`.
fn combine(sheet: &Sheet<'_>, rows: &[Located]) -> Result<Measurement, Error> {
    let (best, best_span) = &rows[0];
    if let Some((_, span)) = rows.get(1).filter(|(second, _)| second.noise == 0.0) {
        let (earlier, later) = if span.start < best_span.start { (span, best_span) } else { (best_span, span) };
        let message = format!(
            "this measurement contradicts the one on line {}: the place is the same, and the value is not",
            sheet.line(earlier)
        );
        return Err(sheet.error(later.clone(), message, "correct or remove one, or give both a `noise`"));
    }
    if best.noise == 0.0 {
        return Ok(*best);
    }
    let weight = |row: &Measurement| (best.noise / row.noise).powi(2);
    let total: f64 = rows.iter().map(|(row, _)| weight(row)).sum();
    let log_a = rows.iter().map(|(row, _)| weight(row) * row.log_a).sum::<f64>() / total;
    Ok(Measurement { at: best.at, log_a, noise: best.noise / total.sqrt() })
}
