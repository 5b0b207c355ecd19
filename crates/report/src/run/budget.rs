//! What each error consists of.

use super::data::{Answer, Run};
use crate::chart::axis::Axis;
use crate::chart::bars::Bars;
use crate::page::Page;
use crate::table::{Cell, Table};

pub(super) fn section(page: Page, run: &Run) -> Page {
    let answers = &run.answers;
    let has_quadrature = answers.iter().any(|answer| answer.quadrature_error > 0.0);
    let mut bars =
        Bars::new(Axis::linear("squared error / squared tolerance").including(0.0), answers.iter().map(|a| &a.name))
            .width(720)
            .stacked()
            .limit(1.0, "tolerance");
    for (part, name) in ["discretisation", "sampling", "mean of the control variate"].into_iter().enumerate() {
        if [true, run.is_random, has_quadrature][part] {
            bars = bars.series(name, answers.iter().map(|answer| shares(answer)[part]));
        }
    }
    let header = ["quantity", "tolerance", "error", "bias", "standard error", "control's part of the bias"];
    let columns = if has_quadrature { 6 } else { 5 };
    let mut table = Table::new(header.into_iter().take(columns));
    for answer in answers {
        let errors = [answer.tolerance, answer.rmse, answer.bias, answer.standard_error, answer.quadrature_error];
        let cells = errors.into_iter().map(|error| Cell::Number(error, 2));
        table.push(std::iter::once(answer.name.as_str().into()).chain(cells).take(columns));
    }
    page.heading("Error budget")
        .figures([bars.svg()], "A bar that ends left of the dashed line is within its tolerance.")
        .table(&table, "error² = bias² + standard error². The bias is the error that is left on the finest level.")
}

/// The parts of the squared error, in squared tolerances: discretisation, sampling and quadrature.
fn shares(answer: &Answer) -> [f64; 3] {
    let squared = |error: f64| (error / answer.tolerance).powi(2);
    let discretisation = squared(answer.bias - answer.quadrature_error);
    [discretisation, squared(answer.standard_error), squared(answer.bias) - discretisation]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_add_up_to_the_squared_error_at_any_scale() {
        let [bias, quadrature_error, standard_error, tolerance] = [3e-200, 1e-200, 4e-200, 10e-200];
        let parts = shares(&Answer { bias, quadrature_error, standard_error, tolerance, ..Answer::default() });
        for (part, expected) in parts.into_iter().zip([0.04, 0.16, 0.05]) {
            assert!((part - expected).abs() < 1e-15, "{parts:?}");
        }
    }
}
