//! `mlqmc status`.

use mlqmc::{Change, Error, StageStatus, Store};

use super::options::{Input, Out};
use super::session::Session;

/// A longer list of changes is cut off.
const MOST_CHANGES: usize = 4;
/// A longer value is not shown.
const LONGEST_VALUE: usize = 30;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mlqmc status slit.toml
  mlqmc status slit.toml --set field.variance=2    What would this change cost?")]
// Scripts pass `status` the flags of the `run` that it stands for.
#[command(mut_arg("out", |out| out.hide(true)))]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    _out: Out,
}

pub fn run(Arguments { input, .. }: &Arguments, session: &Session) -> Result<(), Error> {
    let file = session.load(&input.file, &input.overrides)?;
    let status = session.pipeline(&file, &session.watch(Store::open_read_only(&session.store)?)).status()?;
    if session.json {
        return session.print_json(&status);
    }
    session
        .print(&status.stages.iter().map(|stage| format!("{:<8}  {}\n", stage.name, state(stage))).collect::<String>())
}

fn state(stage: &StageStatus) -> String {
    if let Some(key) = stage.key {
        return format!("cached     {key:.12}");
    }
    let mut causes: Vec<String> = stage.changes.iter().take(MOST_CHANGES).map(cause).collect();
    match stage.changes.len() {
        0 => causes.push("not in the store".to_owned()),
        count if count > MOST_CHANGES => causes.push(format!("and {} more", count - MOST_CHANGES)),
        _ => {}
    }
    format!("would run  {}", causes.join("; "))
}

fn cause(Change { input, was, now, .. }: &Change) -> String {
    // A table would show in its parsed form, which is not what the user wrote.
    let shown = |value: &Option<String>| match value.as_deref()? {
        "null" => Some("unset".to_owned()),
        value => (value.len() <= LONGEST_VALUE && !value.contains('{')).then(|| value.to_owned()),
    };
    match shown(was).zip(shown(now)) {
        Some((was, now)) => format!("{input} changed from {was} to {now}"),
        None => format!("{input} changed"),
    }
}
