//! `mlqmc archive`.

use std::path::{Component, Path, PathBuf};

use artifact::{Contents, Hash};
use mlqmc::{Error, ProblemFile, Stage, Store};
use problem::Source;
use serde_json::{Value, json};

use super::options::{Input, Out};
use super::session::{Session, create_folder};
use super::text::{count, json, size};
use super::verdict::Verdict;
use super::{gc, run, study};

/// The archive's folders for the problem files with their data, and for the results.
pub(super) const INPUT: &str = "input";
const OUTPUT: &str = "output";
/// The keys of a problem file that name other files.
const PATH_KEYS: [&str; 2] = ["domain.mesh", "field.measurements"];

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mlqmc archive slit.toml --to slit.tar
  mlqmc archive slit.toml --study rates --to rates.tar

Whatever is not cached is run first. The same input gives the same bytes.")]
#[command(mut_arg("out", |out| out.hide(true)))]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The tar file to write
    #[arg(long, value_name = "ARCHIVE", value_hint = clap::ValueHint::FilePath)]
    to: PathBuf,
    /// Pack `mlqmc study NAME FILE` instead of the run
    #[arg(long, value_name = "NAME")]
    study: Option<String>,
    #[command(flatten)]
    _out: Out,
}

pub(super) fn run(Arguments { input, to, study, .. }: &Arguments, session: &Session) -> Result<Verdict, Error> {
    let store = session.open_store()?;
    let (packed, verdict) = match study {
        Some(name) => (of_study(name, input, &store, session)?, Verdict::Done),
        None => of_run(input, &store, session)?,
    };
    let is_target =
        |source: &Source| source.path.canonicalize().is_ok_and(|path| to.canonicalize().is_ok_and(|to| to == path));
    if packed.problems.iter().flat_map(ProblemFile::sources).any(is_target) {
        return Err(Error::input(format!("{} is an input of the problem\nhelp: give --to another name", to.display())));
    }
    create_folder(to.parent().unwrap_or(Path::new("")))?;
    let artifacts = store.archive(&packed.into_contents(input)?, to)?;

    let bytes = to.metadata().map_or(0, |metadata| metadata.len());
    if session.json {
        session.print_json(&json!({"archive": to.display().to_string(), "artifacts": artifacts, "bytes": bytes}))?;
    } else {
        session.print(&format!("wrote {}: {}, {}", to.display(), count(artifacts as u64, "artifact"), size(bytes)))?;
    }
    Ok(verdict)
}

/// A finished command. Its keys come from a second, read-only pass, which the store's history cannot affect.
struct Packed {
    /// The words before the problem file.
    command: Vec<String>,
    problems: Vec<ProblemFile>,
    keys: Vec<Hash>,
    outputs: Vec<(String, Vec<u8>)>,
}

fn of_run(input: &Input, store: &Store, session: &Session) -> Result<(Packed, Verdict), Error> {
    let file = session.load(&input.file, &input.overrides)?;
    let outcome = run::compute(&file, store, Stage::Report, session)?;
    if outcome.estimate.as_ref().is_none_or(|estimate| estimate.timed_out) {
        let help = "raise estimator.max_seconds, or loosen the tolerance";
        return Err(Error::input(format!("a result that the clock cut short cannot be repeated\nhelp: {help}")));
    }
    let verdict = run::warn_of_shortfalls(&outcome, session);
    let status = session.pipeline(&file, store).status()?;
    if let Some(stage) = status.stages.iter().find(|stage| !stage.cached) {
        return Err(Error::failed(format!("the stage `{}` does not repeat from the store; try again", stage.name)));
    }
    let keys = status.artifacts;

    let mut result = serde_json::to_value(&outcome).map_err(Error::failed)?;
    result["solves"] = json!(0);
    let cached =
        |stage: &mlqmc::StageRun| json!({"name": stage.name, "key": stage.key, "cached": true, "seconds": 0.0});
    result["stages"] = outcome.stages.iter().map(cached).collect::<Value>();
    let outputs = [("result.json", json(&result)?), ("report.html", outcome.report.unwrap_or_default())];
    let outputs = outputs.map(|(name, text)| (name.to_owned(), text.into_bytes())).to_vec();
    Ok((Packed { command: vec!["run".to_owned()], problems: vec![file], keys, outputs }, verdict))
}

fn of_study(name: &str, input: &Input, store: &Store, session: &Session) -> Result<Packed, Error> {
    study::produce(name, &input.file, &input.overrides, store, session)?;
    let replay = store.to_read_only();
    let (problems, outputs) = study::produce(name, &input.file, &input.overrides, &replay, session)?;
    Ok(Packed { command: vec!["study".to_owned(), name.to_owned()], problems, keys: gc::loaded(&replay), outputs })
}

impl Packed {
    fn into_contents(self, input: &Input) -> Result<Contents, Error> {
        let files = self.outputs.into_iter().map(|(name, bytes)| (format!("{OUTPUT}/{name}"), bytes)).collect();
        let mut contents = Contents { keys: self.keys, files, commands: Vec::new() };
        let folder = problem_folder(&self.problems);
        let mut overrides = input.overrides.clone();
        let mut target = folder.join("/");
        for file in &self.problems {
            for (position, source) in file.sources().iter().enumerate() {
                let name = match resolve(&folder, &source.name) {
                    Some(name) => name,
                    None => {
                        let moved =
                            format!("data-{position}/{}", source.path.file_name().unwrap_or_default().display());
                        overrides.push(redirection(file, position, &moved)?);
                        format!("{}/{moved}", folder.join("/"))
                    }
                };
                if position == 0 && !input.file.is_dir() {
                    target.clone_from(&name);
                }
                if contents.files.insert(name.clone(), source.bytes.to_vec()).is_some_and(|old| *old != *source.bytes) {
                    return Err(Error::input(format!("two different files would both be {name} in the archive")));
                }
            }
        }
        let flags = overrides.into_iter().flat_map(|assignment| ["--set".to_owned(), assignment]);
        contents.commands.push(self.command.into_iter().chain([target]).chain(flags).collect());
        Ok(contents)
    }
}

/// The problem files' folder in the archive: deep enough for every `..` in the paths of their data to stay inside.
fn problem_folder(problems: &[ProblemFile]) -> Vec<String> {
    let climb = |source: &Source| {
        let steps = Path::new(&source.name).components().filter(|step| *step != Component::CurDir);
        steps.take_while(|step| *step == Component::ParentDir).count()
    };
    let depth = problems.iter().flat_map(ProblemFile::sources).map(climb).max().unwrap_or(0);
    [INPUT].into_iter().chain(std::iter::repeat_n("problem", depth)).map(str::to_owned).collect()
}

/// Where a path leads from `folder`. `None` if it is absolute, or passes through a folder that the archive may lack.
fn resolve(folder: &[String], path: &str) -> Option<String> {
    let mut parts = folder.to_vec();
    let mut has_descended = false;
    for component in Path::new(path).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if !has_descended => drop(parts.pop()),
            Component::Normal(part) => {
                parts.push(part.to_string_lossy().into_owned());
                has_descended = true;
            }
            _ => return None,
        }
    }
    Some(parts.join("/"))
}

/// The override that has `file` read its source number `position` from `moved`.
fn redirection(file: &ProblemFile, position: usize, moved: &str) -> Result<String, Error> {
    let mut sources = file.sources().to_vec();
    let former = std::mem::replace(&mut sources[position].name, moved.to_owned());
    let keeps_the_problem = |assignment: &String| {
        let overrides = [file.overrides(), std::slice::from_ref(assignment)].concat();
        ProblemFile::from_sources(&sources, &overrides).is_ok_and(|other| other.problem == file.problem)
    };
    let assignment = PATH_KEYS.iter().map(|key| format!("{key}={}", json!(moved))).find(keeps_the_problem);
    assignment.ok_or_else(|| Error::input(format!("{former} cannot be archived\nhelp: refer to it by a relative path")))
}
