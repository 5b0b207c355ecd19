//! The command line: one module per command, each with its `Arguments` and its `run`.

mod archive;
mod cluster;
mod gc;
mod init;
mod options;
mod progress;
mod restore;
mod run;
mod serve;
mod session;
mod solve;
mod status;
mod study;
mod summary;
mod text;
mod unfinished;
mod verdict;
mod verify;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use mlqmc::Error;

use self::session::Session;
use self::verdict::Verdict;

const EXAMPLES: &str = "\
Examples:
  mlqmc init slit                             Write an example problem, slit.toml
  mlqmc run slit.toml                         Estimate it; writes results/slit/report.html
  mlqmc run slit.toml --set estimator.seed=2  Change any key of the file
  mlqmc help run                              More on one command

Exit status:
  0  done
  1  a failure that is not the input's
  2  the input is at fault
  3  the tolerance is out of reach within the budget; the best estimate, if any, is still printed";

/// Expectations for lognormal diffusion by adaptive multilevel quasi-Monte Carlo.
#[derive(Parser)]
#[command(name = "mlqmc", bin_name = "mlqmc", version, after_help = EXAMPLES)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: options::Global,
}

#[derive(Subcommand)]
enum Command {
    /// Write a commented example problem to start from
    Init(init::Arguments),
    /// Estimate a problem's quantities and write its report
    Run(run::Arguments),
    /// Say which stages are cached, which would run, and why
    Status(status::Arguments),
    /// Solve one realisation, as a .vtu file for ParaView
    Solve(solve::Arguments),
    /// Run a convergence study, as figures and tables
    Study(study::Arguments),
    /// Pack a problem with its artifacts and results into one file
    Archive(archive::Arguments),
    /// Check an archive and unpack it
    Restore(restore::Arguments),
    /// Check every file of the store against its hash
    Verify(verify::Arguments),
    /// Remove the artifacts that some problems do not need
    Gc(gc::Arguments),
    /// Offer a problem's solver to other programs over UM-Bridge
    Serve(serve::Arguments),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  mlqmc completions bash > ~/.local/share/bash-completion/completions/mlqmc")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

pub fn main() -> ExitCode {
    let CommandLine { command, global } = CommandLine::parse();
    // The session outlives the message: under MPI, the other ranks leave when it ends.
    match Session::start(global) {
        Ok(Some(session)) => exit_status(session.resources.install(|| dispatch(&command, &session))),
        Ok(None) => ExitCode::SUCCESS,
        Err(error) => exit_status(Err(error)),
    }
}

fn dispatch(command: &Command, session: &Session) -> Result<Verdict, Error> {
    match command {
        Command::Run(arguments) => return run::run(arguments, session),
        Command::Archive(arguments) => return archive::run(arguments, session),
        Command::Init(arguments) => init::run(arguments, session)?,
        Command::Status(arguments) => status::run(arguments, session)?,
        Command::Solve(arguments) => solve::run(arguments, session)?,
        Command::Study(arguments) => study::run(arguments, session)?,
        Command::Restore(arguments) => restore::run(arguments, session)?,
        Command::Verify(arguments) => verify::run(arguments, session)?,
        Command::Gc(arguments) => gc::run(arguments, session)?,
        Command::Serve(arguments) => serve::run(arguments, session)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut CommandLine::command(), "mlqmc", &mut script);
            session.print(&String::from_utf8_lossy(&script))?;
        }
    }
    Ok(Verdict::Done)
}

fn exit_status(outcome: Result<Verdict, Error>) -> ExitCode {
    match outcome {
        Ok(verdict) => ExitCode::from(verdict as u8),
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {}", text::printable(&error.to_string()));
            ExitCode::from(if error.is_input() { 2 } else { 1 })
        }
    }
}
