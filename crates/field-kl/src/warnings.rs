//! What a user should know about a truncated expansion.

use problem::{Truncation, limits};

use crate::refinement::{TARGET_ERROR, TruncatedModes};
use crate::ties;

/// The share of the variance below which a truncation is worth a warning.
const LEAST_ENERGY: f64 = 0.95;
/// A smaller share is put in words.
const LEAST_SHOWN_SHARE: f64 = 1e-4;
/// The most decimals of a percentage before its last one: further ones would be rounding error.
const MOST_DECIMALS: f64 = 11.0;
/// The way out of every fault of a truncation.
const WHOLE: &str = "without `terms` and `energy`, `run` takes the whole field";

/// All warnings about the modes that a truncation has left.
pub(crate) fn of(modes: &TruncatedModes, truncation: &Truncation) -> Vec<String> {
    let lost = lost_variance(modes, truncation);
    // No warning may advise fewer terms where another advises more.
    let may_lower = lost.is_none();
    let all = [lost, cut_tie(modes, may_lower), unresolved(modes, may_lower), fewer_terms(modes, truncation)];
    all.into_iter().flatten().collect()
}

/// Warns if the terms keep too little of the variance.
fn lost_variance(modes: &TruncatedModes, truncation: &Truncation) -> Option<String> {
    let energy = modes.energy();
    let terms = modes.terms;
    // The default is a bargain between share and terms. A share that the user has asked for is a demand.
    let demanded = match *truncation {
        Truncation::Energy { share, max_terms } if *truncation != Truncation::default() && terms == max_terms => share,
        _ => 0.0,
    };
    if energy >= LEAST_ENERGY.max(demanded) {
        return None;
    }
    let way_out = match truncation {
        _ if terms >= limits::TERMS => "no more terms are possible",
        Truncation::Energy { max_terms, .. } if terms < *max_terms => "raise `energy` to keep more",
        _ => &format!("raise `terms`, up to {}, to keep more", limits::TERMS),
    };
    let kept = if terms == 1 { "1 term keeps".to_owned() } else { format!("{terms} terms keep") };
    Some(format!(
        "the field's {kept} only {} of its variance, and the error bar is for this truncated field; {way_out}; \
         {WHOLE}",
        percent(energy)
    ))
}

/// A share as a percentage, rounded down, with two digits of what is kept and of what is lost.
fn percent(share: f64) -> String {
    if share < LEAST_SHOWN_SHARE {
        return "a ten-thousandth or less".to_owned();
    }
    let decimals = (-(100.0 * share.min(1.0 - share)).log10()).ceil().clamp(0.0, MOST_DECIMALS) as usize + 1;
    let unit = 10f64.powi(decimals as i32);
    format!("{:.decimals$}%", (100.0 * share * unit).floor() / unit)
}

/// Warns if the expansion ends among equal eigenvalues.
fn cut_tie(TruncatedModes { ritz, terms, .. }: &TruncatedModes, may_lower: bool) -> Option<String> {
    let last = terms.checked_sub(1)?;
    let end = ties::end(&ritz.values, last, ritz.rounding);
    let first = ritz.values[..last].partition_point(|&value| !ties::tied(value, ritz.values[last], ritz.rounding));
    let whole = may_lower.then_some(first).into_iter().chain([end]).filter(|count| (1..=limits::TERMS).contains(count));
    let whole: Vec<String> = whole.map(|count| format!("`terms = {count}`")).collect();
    let way_out = if whole.is_empty() { String::new() } else { format!("; {} avoids that", whole.join(" or ")) };
    (end > *terms).then(|| {
        format!(
            "the field's eigenvalues {} to {end} are equal, and the expansion ends among them, after {terms}, so the \
             truncated field lacks a symmetry of the whole one{way_out}",
            first + 1
        )
    })
}

/// Warns if the basis error is above its target.
fn unresolved(modes: &TruncatedModes, may_lower: bool) -> Option<String> {
    let way_out = if may_lower { format!("; fewer terms resolve better, and {WHOLE}") } else { String::new() };
    (modes.error > TARGET_ERROR).then(|| {
        format!(
            "the field's modes are resolved to about {:.0e} of its variance, not to {TARGET_ERROR:.0e}, and the error bar \
             leaves that out{way_out}",
            modes.error
        )
    })
}

/// Warns if rounding error leaves fewer terms than were asked for.
fn fewer_terms(modes: &TruncatedModes, truncation: &Truncation) -> Option<String> {
    let Truncation::Terms(asked) = *truncation else { return None };
    (modes.terms < asked).then(|| {
        format!(
            "the field has {} of the {asked} terms asked for, because the others are below rounding error; that does \
             not change the result",
            modes.terms
        )
    })
}
