//! What all commands share: the store, the threads and ranks, and the terminal.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish};
use mlqmc::{Error, Executor, Pipeline, ProblemFile, Resources, Store};
use serde::Serialize;

use super::cluster::Cluster;
use super::cluster::FieldForm;
use super::options::Global;
use super::{progress, text};

/// One invocation of the command.
pub struct Session {
    /// Whether results are wanted as JSON.
    pub json: bool,
    /// Whether progress and notes are left out.
    pub quiet: bool,
    /// The store's folder.
    pub store: PathBuf,
    /// The memory and the threads of this process.
    pub resources: Resources,
    bars: MultiProgress,
    cluster: Option<Cluster>,
}

impl Session {
    /// Starts the threads. On an MPI rank other than the first, it works for that one to the end and gives `None`.
    pub fn start(Global { store, threads, json, quiet, no_mpi }: Global) -> Result<Option<Self>, Error> {
        let cluster = if no_mpi { None } else { Cluster::join()? };
        let threads = threads.map(usize::from).or(cluster.as_ref().map(Cluster::cores_of_rank));
        let resources = Resources::new().with_threads(threads.unwrap_or(0));
        // A rank that has no threads must still meet the others, or they would wait for it forever.
        let alone = || Resources::new().with_threads(1).unwrap_or_default();
        let cluster = match cluster
            .map(|cluster| cluster.lead_or_work(&resources.as_ref().map_or_else(|_| alone(), Resources::clone)))
        {
            Some(None) => return Ok(None),
            leader => leader.flatten(),
        };
        let resources = resources.map_err(|error| Error::failed(format!("{error}; ask for fewer with --threads")))?;

        let is_watched = !quiet && io::stderr().is_terminal();
        let target = if is_watched { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
        Ok(Some(Self { json, quiet, store, resources, bars: MultiProgress::with_draw_target(target), cluster }))
    }

    /// Reads a problem file and its data, once and for all, and prints its warnings.
    pub fn load(&self, path: &Path, overrides: &[String]) -> Result<ProblemFile, Error> {
        let file = ProblemFile::load(path, overrides)?;
        file.warnings().iter().for_each(|warning| self.warn(warning));
        Ok(file)
    }

    /// The store, for a command that adds to it.
    pub fn open_store(&self) -> Result<Store, Error> {
        Ok(self.watch(Store::open(&self.store)?))
    }

    /// Has damage to `store` printed as a warning.
    pub fn watch(&self, store: Store) -> Store {
        let bars = self.bars.clone();
        store.with_warnings(move |damage| to_stderr(&bars, &format!("warning: {damage}")))
    }

    /// The stages of a problem, within this process's resources.
    pub fn pipeline<'a>(&'a self, file: &'a ProblemFile, store: &'a Store) -> Pipeline<'a> {
        Pipeline::new(file, store).with_resources(&self.resources)
    }

    /// Where the samples of `file` are computed: on this process's threads, and on the other ranks if there are any.
    pub fn executor(&self, file: &ProblemFile, form: FieldForm) -> Box<dyn Executor> {
        match &self.cluster {
            Some(cluster) => cluster.executor(file, form, &self.store),
            None => Box::new(sampler::Threads),
        }
    }

    /// Prints lines of the result. A reader that has left, as `head` does, is no failure.
    pub fn print(&self, lines: &str) -> Result<(), Error> {
        let write = || writeln!(io::stdout(), "{}", text::printable(lines.trim_end_matches('\n')));
        match self.bars.suspend(write) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::failed(format!("cannot write to standard output: {cause}")))
            }
            _ => Ok(()),
        }
    }

    /// Prints the result as JSON.
    pub fn print_json(&self, result: &impl Serialize) -> Result<(), Error> {
        self.print(&text::json(result)?)
    }

    /// Says what is going on, unless the session is quiet.
    pub fn note(&self, line: &str) {
        if !self.quiet {
            to_stderr(&self.bars, line);
        }
    }

    /// Prints a warning.
    pub fn warn(&self, warning: &str) {
        to_stderr(&self.bars, &format!("warning: {warning}"));
    }

    /// Writes a file whole or not at all, and any folders that it needs.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        create_folder(path.parent().unwrap_or(Path::new("")))?;
        Ok(artifact::write_file(path, bytes)?)
    }

    /// A spinner with a message, which vanishes when it is dropped. Only a terminal shows it.
    pub fn spinner(&self) -> ProgressBar {
        if self.bars.is_hidden() {
            return ProgressBar::hidden();
        }
        let bar = ProgressBar::no_length().with_style(progress::spinner_style()).with_finish(ProgressFinish::AndClear);
        let bar = self.bars.add(bar);
        bar.enable_steady_tick(Duration::from_millis(100));
        bar
    }
}

/// Tells whether the ranks were worth asking for.
impl Drop for Session {
    fn drop(&mut self) {
        let Some(samples) = self.cluster.as_ref().map(Cluster::samples_of_ranks) else { return };
        let busy = samples.iter().filter(|&&count| count > 0).count();
        let total = samples.iter().sum();
        self.note(&format!(
            "MPI: {busy} of the {} other ranks computed {}",
            samples.len(),
            text::count(total, "sample")
        ));
    }
}

/// Creates a folder and its parents. The empty path is the current folder.
pub fn create_folder(folder: &Path) -> Result<(), Error> {
    let failed = |cause| Error::failed(format!("cannot create the folder {}: {cause}", folder.display()));
    std::fs::create_dir_all(folder).map_err(failed)
}

fn to_stderr(bars: &MultiProgress, line: &str) {
    // There is nowhere left to report a failure of standard error.
    let _ = bars.suspend(|| writeln!(io::stderr(), "{}", text::printable(line)));
}
