//! `mlqmc restore`.

use std::path::PathBuf;

use mlqmc::{Error, Store};
use serde_json::json;

use super::archive::INPUT;
use super::session::Session;
use super::text::{self, count};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  mlqmc restore slit.tar                           Files go to results/slit, artifacts to the store
  mlqmc restore slit.tar --out check --store check/artifacts

Every hash is checked before anything is written, and no file with other contents is replaced.")]
pub struct Arguments {
    /// A tar file from `mlqmc archive`
    #[arg(value_hint = clap::ValueHint::FilePath)]
    archive: PathBuf,
    /// The folder for the problem, its data and its results [default: results/<archive stem>]
    #[arg(long, visible_alias = "to", value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: Option<PathBuf>,
}

pub fn run(Arguments { archive, out }: &Arguments, session: &Session) -> Result<(), Error> {
    let folder = super::options::Out { out: out.clone() }.folder(archive);
    let restored = Store::restore(archive, &session.store, &folder)?;

    let here = |word: &String| match word.split('/').next() {
        Some(INPUT) => folder.join(word).display().to_string(),
        _ => word.clone(),
    };
    let store = ["--store".to_owned(), session.store.display().to_string()];
    let local = |command: &Vec<String>| command.iter().map(here).chain(store.clone()).collect();
    let commands: Vec<Vec<String>> = restored.commands.iter().map(local).collect();
    if session.json {
        let files: Vec<String> = restored.files.iter().map(|path| path.display().to_string()).collect();
        return session.print_json(&json!({"artifacts": restored.artifacts, "files": files, "commands": commands}));
    }
    let artifacts = count(restored.artifacts as u64, "artifact");
    let files = count(restored.files.len() as u64, "file");
    session.print(&format!(
        "restored {artifacts} to {} and {files} to {}",
        session.store.display(),
        folder.display()
    ))?;
    commands
        .iter()
        .try_for_each(|command| session.print(&format!("to repeat the result: mlqmc {}", text::command(command))))
}
