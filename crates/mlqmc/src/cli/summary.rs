//! A run's outcome in words.

use estimator::{Cause, Distribution, LevelEffort, LevelSummary};
use mlqmc::{Estimate, FieldSummary, Outcome, QuantityEstimate, Stage, StageRun};
use report::round::{Rounded, grouped, percent, significant, with_error};

use super::text::{columns, count};

/// The table of levels and the answers, or the stages if the run stopped before the estimate.
pub fn of(outcome: &Outcome, answers_only: bool) -> String {
    let field = outcome.field.as_ref().filter(|field| field.terms > 0).map(field).unwrap_or_default();
    let Some(estimate) = &outcome.estimate else {
        let lines =
            outcome.stages.iter().map(|stage| format!("{:<8}  {:.12}  {}\n", stage.name, stage.key, time(stage)));
        return lines.collect::<String>() + &field;
    };
    let answers: String = estimate.quantities.iter().map(answer).collect();
    if answers_only { answers } else { format!("{}\n{field}{}{answers}", levels(estimate), controls(estimate)) }
}

/// What was computed, and what was cached.
pub fn work(outcome: &Outcome) -> String {
    if outcome.stages.iter().all(|stage| stage.cached) {
        return "all stages were cached".to_owned();
    }
    // An external model has neither field nor meshes.
    let stages = outcome.stages.iter().filter(|stage| outcome.field.is_some() || stage.name > Stage::Mesh);
    let stages: Vec<String> = stages.map(|stage| format!("{} {}", stage.name, time(stage))).collect();
    format!("{}; {}", stages.join(", "), count(outcome.solves, "new sample"))
}

/// What a quantity lacks of the accuracy that was asked for.
pub fn shortfalls(quantity: &QuantityEstimate) -> Vec<String> {
    let QuantityEstimate { name, mean, tolerance, rmse, .. } = quantity;
    let of_mean = quantity.shortfall.map(|shortfall| {
        let [error, reachable] = [*rmse, shortfall.reachable].map(rounded_up);
        let tolerance = significant(*tolerance, 2);
        let relative =
            Some(shortfall.reachable / mean.abs()).filter(|share| *share < 1.0 && shortfall.cause != Cause::ZeroMean);
        let relative = relative.map(|share| format!(" (relative_tolerance = {})", rounded_up(share)));
        format!(
            "{name} has not converged: its error is {error}, and the tolerance {tolerance}\n  {}\n  \
             reachable: about tolerance = {reachable}{}",
            shortfall.cause,
            relative.unwrap_or_default()
        )
    });
    let rough = quantity.distribution.as_ref().filter(|distribution| !distribution.converged).map(|distribution| {
        let aim = percent(distribution.relative_tolerance);
        format!("the distribution of {name} is not known to {aim}; its errors say how well it is")
    });
    of_mean.into_iter().chain(rough).collect()
}

/// Two digits, and no less than the value, so that a tolerance is still reachable as it is printed.
fn rounded_up(value: f64) -> String {
    let unit = 10f64.powf(value.log10().floor() - 1.0);
    significant(Some((value / unit).ceil() * unit).filter(|up| up.is_finite()).unwrap_or(value), 2)
}

fn time(stage: &StageRun) -> String {
    match stage.seconds {
        _ if stage.cached => "cached".to_owned(),
        seconds if seconds < 1.0 => format!("{:.0} ms", 1e3 * seconds),
        seconds => format!("{seconds:.1} s"),
    }
}

fn field(field: &FieldSummary) -> String {
    let share = percent(field.energy);
    if field.whole && field.energy < 1.0 {
        format!("field: whole, with {share} of the variance in {}\n", count(field.terms as u64, "leading term"))
    } else {
        format!("field: {}, {share} of the variance\n", count(field.terms as u64, "term"))
    }
}

/// The terms of the first quantity's sum, and then the samples for the distributions.
fn levels(estimate: &Estimate) -> String {
    let name = estimate.quantities.first().map_or("", |quantity| &quantity.name);
    let work = |level: &LevelSummary| level.samples as f64 * level.cost;
    let further = estimate.distribution_effort.as_ref().map_or(&[][..], |effort| &effort.levels);
    let total: f64 = estimate.levels.iter().map(work).chain(further.iter().map(|level| level.work)).sum();
    let share = |work: f64| format!("{:.0}%", 100.0 * work / total.max(f64::MIN_POSITIVE));
    let header =
        ["level", "unknowns", "degree", "samples", &format!("adds to {name}"), "std. error", "work"].map(str::to_owned);
    let row = |level: &LevelSummary| {
        let term = level.quantities.first();
        vec![
            level.level.to_string(),
            grouped(level.unknowns as u64),
            level.degree.to_string(),
            grouped(level.samples),
            term.map(|term| format!("{:.3e}", term.mean)).unwrap_or_default(),
            term.map(|term| format!("{:.1e}", term.standard_error)).unwrap_or_default(),
            share(work(level)),
        ]
    };
    let further_row = |level: &LevelEffort| {
        vec![
            level.level.to_string(),
            grouped(level.unknowns as u64),
            level.degree.to_string(),
            grouped(level.samples),
            "distribution".to_owned(),
            String::new(),
            share(level.work),
        ]
    };
    let mut rows: Vec<Vec<String>> = [header.to_vec()].into_iter().chain(estimate.levels.iter().map(row)).collect();
    rows.extend(further.iter().map(further_row));
    if estimate.levels.iter().all(|level| level.degree <= 1) && further.iter().all(|level| level.degree <= 1) {
        rows.iter_mut().for_each(|row| drop(row.remove(2)));
    }
    if estimate.levels.iter().all(|level| level.unknowns == 0) {
        rows.iter_mut().for_each(|row| drop(row.remove(1)));
    }
    columns(&rows)
}

/// A line that names the levels with a polynomial control, if there are any.
fn controls(estimate: &Estimate) -> String {
    let controlled = estimate.levels.iter().filter(|level| level.has_polynomial());
    let indices: Vec<String> = controlled.map(|level| level.level.to_string()).collect();
    match &indices[..] {
        [] => String::new(),
        [index] => format!("polynomial control: level {index}\n"),
        _ => format!("polynomial controls: levels {}\n", indices.join(", ")),
    }
}

fn answer(quantity: &QuantityEstimate) -> String {
    let QuantityEstimate { name, mean, rmse, interval, .. } = quantity;
    let [low, high] = interval.map(|end| Rounded::new(end, *rmse).value_text());
    let verdict = if quantity.shortfall.is_some() { ", NOT CONVERGED" } else { "" };
    let rest = quantity.distribution.as_ref().map(|distribution| distribution_of(name, distribution));
    format!("E[{name}] = {}   (95%: {low} to {high}{verdict})\n{}", with_error(*mean, *rmse), rest.unwrap_or_default())
}

fn distribution_of(name: &str, Distribution { std, quantiles, exceeds, .. }: &Distribution) -> String {
    let mut lines = vec![("standard deviation".to_owned(), std.value, std.error)];
    let label = |probability: f64| format!("{}% quantile", significant(100.0 * probability, 8));
    lines.extend(quantiles.iter().map(|quantile| (label(quantile.probability), quantile.value, quantile.error)));
    let label = |threshold: f64| format!("P({name} > {})", significant(threshold, 8));
    lines.extend(exceeds.iter().map(|exceeds| (label(exceeds.threshold), exceeds.value, exceeds.error)));
    let width = lines.iter().map(|(label, ..)| label.chars().count()).max().unwrap_or(0);
    lines.iter().map(|(label, value, error)| format!("  {label:<width$}  {}\n", with_error(*value, *error))).collect()
}
