//! The first section: each mean with its error bar, and every reason to doubt it.

use maud::html;

use super::data::{Answer, Run};
use crate::page::Page;
use crate::round::{Rounded, number, typeset, with_error};
use crate::table::{Cell, Table};

/// More quantities than this get rows of a table instead of cards.
const MOST_CARDS: usize = 6;
/// Further statistics are left to the section on distributions.
const MOST_STATISTICS: usize = 7;

pub(super) fn section(mut page: Page, run: &Run) -> Page {
    page = page.heading("Answer");
    for warning in shortfalls(&run.answers) {
        page = page.warning(warning);
    }
    page = if run.answers.len() > MOST_CARDS { page.table(&table(run), "") } else { cards(page, run) };
    for warning in &run.warnings {
        page = page.warning(sentence(warning));
    }
    page.paragraph(if run.is_random {
        "Each value is a mean over all random inputs, ± its estimated root mean squared error from sampling and \
         discretisation. The error and the interval say how well that mean is known, not how much the quantity \
         itself varies."
    } else {
        "Nothing in this problem is random. Each value is given ± its estimated discretisation error."
    })
}

fn cards(page: Page, run: &Run) -> Page {
    page.markup(html! {
        div.answers {
            @for answer in &run.answers {
                div.answer.short[answer.shortfall.is_some()] {
                    h3 { (answer.name) }
                    p { (answer.meaning) }
                    p.value { (typeset(&with_error(answer.mean, answer.rmse))) }
                    p { @if run.is_random { "95% interval of the mean: " } @else { "Interval: " } (answer.interval_text()) }
                    p {
                        "Tolerance " (number(answer.tolerance, 2)) ": "
                        @if answer.shortfall.is_some() { strong { "not reached" } } @else { "reached" }
                    }
                    @if let Some(distribution) = &answer.distribution {
                        dl {
                            @for (name, [value, error]) in distribution.statistics().take(MOST_STATISTICS) {
                                dt { (name) } dd { (typeset(&with_error(value, error))) }
                            }
                        }
                    }
                }
            }
        }
    })
}

fn table(run: &Run) -> Table {
    let mut table = Table::new(["quantity", "value", "95% interval", "tolerance", "reached", "what it is"]);
    for answer in &run.answers {
        table.push([
            answer.name.as_str().into(),
            Cell::with_error(answer.mean, answer.rmse),
            answer.interval_text().into(),
            Cell::Number(answer.tolerance, 2),
            answer.shortfall.is_none().into(),
            answer.meaning.as_str().into(),
        ]);
    }
    table
}

/// One warning per cause.
fn shortfalls(answers: &[Answer]) -> Vec<String> {
    let mut causes: Vec<(&str, Vec<String>)> = Vec::new();
    for (answer, shortfall) in answers.iter().filter_map(|answer| Some((answer, answer.shortfall.as_ref()?))) {
        let mut name = answer.name.clone();
        if shortfall.reachable.is_finite() && shortfall.reachable > answer.tolerance {
            name += &format!(" (about {} is within reach)", number(shortfall.reachable, 2));
        }
        match causes.iter_mut().find(|(cause, _)| *cause == shortfall.cause) {
            Some((_, names)) => names.push(name),
            None => causes.push((&shortfall.cause, vec![name])),
        }
    }
    let warning = |(cause, names): (&str, Vec<String>)| {
        format!("Not converged: the tolerance was not reached for {}. {}", names.join(", "), sentence(cause))
    };
    causes.into_iter().map(warning).collect()
}

/// A message of the command line, with a capital and a full stop.
fn sentence(message: &str) -> String {
    let mut chars = message.trim_end_matches('.').chars();
    chars.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(chars).chain(['.']).collect()
}

impl Answer {
    fn interval_text(&self) -> String {
        let [low, high] = self.interval.map(|end| typeset(&Rounded::new(end, self.rmse).value_text()));
        format!("{low} to {high}")
    }
}
