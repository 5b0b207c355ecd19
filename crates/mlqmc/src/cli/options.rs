//! The flags that commands share.

use std::path::{Path, PathBuf};

use clap::builder::FalseyValueParser;
use clap::{Args, ValueHint};

/// The flags of every command.
#[derive(Args)]
#[command(next_help_heading = "Options of all commands")]
pub struct Global {
    /// The folder of cached artifacts
    #[arg(long, global = true, value_name = "DIR", env = "MLQMC_STORE", default_value = "artifacts")]
    #[arg(value_hint = ValueHint::DirPath)]
    pub store: PathBuf,
    /// The number of threads, which never changes a result [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Print only the result, warnings and errors
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Work alone, even as one of several tasks of mpirun or srun
    #[arg(long, global = true, env = "MLQMC_NO_MPI", value_parser = FalseyValueParser::new())]
    pub no_mpi: bool,
}

/// A problem file and changes to it.
#[derive(Args)]
pub struct Input {
    /// The problem file
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// Change a key of the file, as in estimator.seed=2 or quantity.NAME.tolerance=1e-6; the value `unset` removes it
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

/// Where results go.
#[derive(Args)]
pub struct Out {
    /// The folder for the results [default: results/<file stem>]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: Option<PathBuf>,
}

impl Out {
    /// The folder for the results of `file`.
    pub fn folder(&self, file: &Path) -> PathBuf {
        self.out.clone().unwrap_or_else(|| Path::new("results").join(file.file_stem().unwrap_or_default()))
    }
}
