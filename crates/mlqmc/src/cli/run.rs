//! `mlqmc run`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use mlqmc::{Error, Outcome, ProblemFile, Stage, Store};

use super::cluster::FieldForm;
use super::options::{Input, Out};
use super::progress::Bar;
use super::session::Session;
use super::verdict::Verdict;
use super::{summary, text, unfinished};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mlqmc run slit.toml
  mlqmc run slit.toml --set estimator.relative_tolerance=1e-5 --threads 8
  mlqmc run slit.toml --json --quiet | jq '.quantities[0].mean'
  mlqmc run slit.toml --until mesh")]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Stop after this stage
    #[arg(long, value_name = "STAGE", default_value = "report", ignore_case = true, value_parser = stage_parser())]
    until: Stage,
    #[command(flatten)]
    out: Out,
}

fn stage_parser() -> impl TypedValueParser<Value = Stage> {
    let named = |name: String| Stage::ALL.iter().copied().find(|stage| name.eq_ignore_ascii_case(stage.name()));
    PossibleValuesParser::new(Stage::ALL.iter().map(|stage| stage.name()))
        .try_map(move |name| named(name).ok_or("there is no such stage"))
}

pub(super) fn run(Arguments { input, until, out }: &Arguments, session: &Session) -> Result<Verdict, Error> {
    let file = session.load(&input.file, &input.overrides)?;
    let store = session.open_store()?;
    let outcome = compute(&file, &store, *until, session)?;

    // The answer comes first, so that it is not lost if its folder cannot be written.
    let json = if outcome.unfinished.is_some() { unfinished::json(&outcome)? } else { text::json(&outcome)? };
    if session.json {
        session.print(&json)?;
    } else if outcome.unfinished.is_none() {
        session.print(&summary::of(&outcome, session.quiet))?;
    }
    let verdict = warn_of_shortfalls(&outcome, session);
    if outcome.estimate.is_some() {
        session.note(&summary::work(&outcome));
    }
    // Status 3 promises a result, so that of an earlier run must not pass for this one's.
    if outcome.estimate.is_some() || (outcome.unfinished.is_some() && *until >= Stage::Estimate) {
        let folder = out.folder(&input.file);
        let files = [("result.json", Some(&json)), ("report.html", outcome.report.as_ref())];
        for (path, contents) in files.into_iter().filter_map(|(name, contents)| Some((folder.join(name), contents?))) {
            session.write(&path, contents.as_bytes())?;
            session.note(&format!("wrote {}", path.display()));
        }
    }
    Ok(verdict)
}

/// Runs the stages under a progress bar, and prints their warnings.
pub(super) fn compute(file: &ProblemFile, store: &Store, until: Stage, session: &Session) -> Result<Outcome, Error> {
    let bar = Bar(session.spinner());
    let executor = session.executor(file, FieldForm::Stated);
    let announce = |stage| bar.begin(stage);
    let outcome = session
        .pipeline(file, store)
        .with_executor(&*executor)
        .with_observer(&bar)
        .on_stage(&announce)
        .attempt(until)?;
    outcome.warnings.iter().for_each(|warning| session.warn(warning));
    Ok(outcome)
}

pub(super) fn warn_of_shortfalls(outcome: &Outcome, session: &Session) -> Verdict {
    if let Some(stage) = outcome.unfinished {
        session.warn(&unfinished::message(stage, outcome.field.is_some() || stage < Stage::Fem));
        return Verdict::OutOfReach;
    }
    let Some(estimate) = &outcome.estimate else { return Verdict::Done };
    estimate.quantities.iter().flat_map(summary::shortfalls).for_each(|shortfall| session.warn(&shortfall));
    if estimate.converged { Verdict::Done } else { Verdict::OutOfReach }
}
