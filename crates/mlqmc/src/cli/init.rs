//! `mlqmc init`: writes an example to start from.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use mlqmc::Error;

use super::session::Session;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  mlqmc init slit && mlqmc run slit.toml
  mlqmc init aquifer --out my-site")]
pub struct Arguments {
    /// The example
    #[arg(ignore_case = true)]
    name: Example,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace files of the same names
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Example {
    /// The paper's benchmark, with a singular point
    Slit,
    /// The flow through a square of soil, and its distribution
    FlowCell,
    /// A polygon with a river, a pumping well and measurements
    Aquifer,
    /// Seepage under a dam, in three dimensions
    #[value(name = "dam-3d")]
    Dam3d,
    /// A pumping test in a rough field, with a variogram from gstat
    RoughAquifer,
}

/// The name and the text of a file of this repository, which is built into the binary.
macro_rules! embedded {
    ($folder:literal, $name:literal) => {
        ($name, include_str!(concat!("../../../../", $folder, "/", $name)).to_owned())
    };
}

impl Example {
    /// The problem file, and then its data.
    fn files(self) -> Vec<(&'static str, String)> {
        let mut files = match self {
            Self::Slit => vec![embedded!("pipelines", "slit.toml")],
            Self::FlowCell => vec![embedded!("pipelines", "flow-cell.toml")],
            Self::Aquifer => vec![embedded!("pipelines", "aquifer.toml"), embedded!("data", "aquifer-boreholes.csv")],
            Self::Dam3d => vec![embedded!("pipelines", "dam-3d.toml")],
            Self::RoughAquifer => vec![embedded!("pipelines", "rough-aquifer.toml")],
        };
        // The repository keeps data in a folder of their own. Here they lie beside the problem file.
        files[0].1 = files[0].1.replace("\"../data/", "\"");
        files
    }
}

pub fn run(arguments: &Arguments, session: &Session) -> Result<(), Error> {
    let folder = arguments.out.as_deref().unwrap_or(Path::new(""));
    let files: Vec<_> = arguments.name.files().into_iter().map(|(name, text)| (folder.join(name), text)).collect();
    if !arguments.force {
        files.iter().try_for_each(|(path, text)| check_nothing_is_lost(path, text))?;
    }
    files.iter().try_for_each(|(path, text)| session.write(path, text.as_bytes()))?;

    let paths: Vec<String> = files.iter().map(|(path, _)| path.display().to_string()).collect();
    if session.json {
        return session.print_json(&serde_json::json!({ "files": paths }));
    }
    session.print(&format!("Wrote {}. Next: mlqmc run {}\n", paths.join(" and "), paths[0]))
}

fn check_nothing_is_lost(path: &Path, text: &str) -> Result<(), Error> {
    match std::fs::read(path) {
        Ok(bytes) if bytes == text.as_bytes() => Ok(()),
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(()),
        _ => Err(Error::input(format!(
            "{} exists and is not the example: move it, choose another folder with --out, or replace it with --force",
            path.display()
        ))),
    }
}
