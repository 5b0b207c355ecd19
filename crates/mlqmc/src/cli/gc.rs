//! `mlqmc gc`.

use std::path::{Path, PathBuf};

use artifact::{Access, Hash};
use mlqmc::{Error, Store};
use serde_json::json;

use super::session::Session;
use super::text::{count, size};
use super::{study, verify};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mlqmc gc pipelines/*.toml --dry-run         List what these problems do not need
  mlqmc gc slit.toml --set estimator.seed=2   Keep only what this very run needs
  mlqmc gc slit.toml --study rates=slit.toml  Keep a study too
  mlqmc gc                                    Remove only what killed runs left behind")]
pub struct Arguments {
    /// The problem files whose artifacts stay. Without any, and without --study, all artifacts stay
    #[arg(value_hint = clap::ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Change a key of every file, as for `run`
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// Keep the artifacts of `mlqmc study NAME FILE` too
    #[arg(long = "study", value_name = "NAME=FILE", value_parser = name_and_file)]
    studies: Vec<(String, PathBuf)>,
    /// List the files, and remove none
    #[arg(long, short = 'n')]
    dry_run: bool,
}

fn name_and_file(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.split_once('=').map(|(name, file)| (name.into(), file.into())).ok_or("write it like rates=slit.toml")
}

pub fn run(arguments: &Arguments, session: &Session) -> Result<(), Error> {
    let Arguments { files, overrides, studies, dry_run } = arguments;
    let problems = files.iter().map(|path| session.load(path, overrides)).collect::<Result<Vec<_>, _>>()?;
    let store = if *dry_run { Store::open_read_only(&session.store)? } else { verify::alone(session)? };
    let store = session.watch(verify::existing(store, session)?);

    let mut keep = Vec::new();
    for file in &problems {
        keep.extend(session.pipeline(file, &store).status()?.artifacts);
    }
    for (name, path) in studies {
        keep.extend(needs_of_study(name, path, overrides, &store, session)?);
    }
    if files.is_empty() && studies.is_empty() {
        session.note("no problem file was given, so all artifacts stay");
        keep.extend(store.verify()?.entries.iter().map(|entry| entry.key));
    }
    let garbage = store.garbage(keep)?;
    if !dry_run {
        garbage.remove()?;
    }

    let paths: Vec<String> = garbage.files().iter().map(|path| path.display().to_string()).collect();
    if session.json {
        return session.print_json(
            &json!({"dry_run": dry_run, "files": paths, "bytes": garbage.bytes(), "kept": garbage.kept()}),
        );
    }
    if *dry_run && !session.quiet && !paths.is_empty() {
        session.print(&paths.join("\n"))?;
    }
    let (remove, keep) = if *dry_run { ("would remove", "keep") } else { ("removed", "kept") };
    let files = count(paths.len() as u64, "file");
    let kept = count(garbage.kept() as u64, "artifact");
    session.print(&format!("{remove} {files} ({}) and {keep} {kept}", size(garbage.bytes())))
}

fn needs_of_study(
    name: &str,
    path: &Path,
    overrides: &[String],
    store: &Store,
    session: &Session,
) -> Result<Vec<Hash>, Error> {
    let store = store.to_read_only();
    match study::produce(name, path, overrides, &store, session) {
        // An unfinished study stops at its first gap, and may need much that lies beyond it.
        Err(_) if store.refusals() > 0 => Err(Error::input(format!(
            "the study `{name}` of {} is not finished, so what it needs is unknown\nhelp: run it first",
            path.display()
        ))),
        outcome => outcome.map(|_| loaded(&store)),
    }
}

/// The keys that have been read through this handle.
pub(super) fn loaded(store: &Store) -> Vec<Hash> {
    store.uses().into_iter().filter(|used| used.access == Access::Loaded).map(|used| used.key).collect()
}
