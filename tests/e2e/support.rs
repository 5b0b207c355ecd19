//! Runs the binary in a folder of its own, and reads its results.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_mlqmc");
/// A tolerance at which a case takes a moment.
pub const LOOSE: &str = "estimator.relative_tolerance=1e-2";
/// The reference value of `E[Q]` in `slit.toml`.
pub const SLIT_MEAN: f64 = 0.007_275_02;

pub const SQUARE: &str = "domain.box = [[0, 0], [1, 1]]";
pub const CUBE: &str = "domain.box = [[0, 0, 0], [1, 1, 1]]";
/// A head of 1 on the left and 0 on the right, and the outflow there.
pub const FLOW: &str = r#"boundary = [{ on = "left", dirichlet = 1 }, { on = "right", dirichlet = 0 }]
    quantity = [{ name = "Q", kind = "flux", on = "right" }]"#;

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// The text of a file in `data/cases`.
pub fn case(name: &str) -> String {
    fs::read_to_string(repository("data/cases").join(name)).unwrap()
}

/// A line `# expect NAME = VALUE +- UNCERTAINTY` of a problem file, or one with `cover` in place of `expect`.
pub struct Expectation {
    pub quantity: String,
    pub value: f64,
    pub uncertainty: f64,
    /// Whether the value is to lie in the 95% interval, rather than within three tolerances.
    pub is_cover: bool,
}

/// The expectations in the text of a problem file.
pub fn expectations(text: &str) -> Vec<Expectation> {
    let parse = |line: &str| {
        let ["#", word, quantity, "=", value, "+-", uncertainty] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let [value, uncertainty] = [value, uncertainty].map(|number| number.parse::<f64>().unwrap());
        Expectation { quantity: quantity.to_owned(), value, uncertainty, is_cover: word == "cover" }
    };
    text.lines().filter(|line| line.starts_with("# expect ") || line.starts_with("# cover ")).map(parse).collect()
}

/// An empty folder, in which commands run. Their store is its `artifacts`.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder with copies of these files from `data/cases`.
    pub fn with_cases(names: &[&str]) -> Self {
        let sandbox = Self::new();
        names.iter().for_each(|name| sandbox.write(name, case(name)));
        sandbox
    }

    /// A folder whose `case.toml` has these lines.
    pub fn with_problem(lines: &[&str]) -> Self {
        let sandbox = Self::new();
        sandbox.write("case.toml", lines.join("\n"));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Every file under a folder, by its path from the sandbox.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let relative = |path: &Path| path.strip_prefix(self.0.path()).unwrap().to_str().unwrap().replace('\\', "/");
        files_under(&self.path(folder)).iter().map(|path| (relative(path), fs::read(path).unwrap())).collect()
    }

    /// Any program, set to run in this folder and outside the tester's own store and job.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let prefixes = ["MLQMC_", "SLURM_", "OMPI_", "PMI", "MPI_", "MV2_", "PALS_"];
        let is_foreign = |name: &str| prefixes.iter().any(|start| name.starts_with(start));
        for (name, _) in std::env::vars_os().filter(|(name, _)| is_foreign(&name.to_string_lossy())) {
            command.env_remove(name);
        }
        command
    }

    /// `mlqmc` with these arguments, not yet started.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.program(BINARY);
        command.args(arguments);
        command
    }

    /// Runs `mlqmc` with these arguments to its end.
    pub fn mlqmc(&self, arguments: &[&str]) -> Done {
        self.command(arguments).output().unwrap().into()
    }

    /// The result of `mlqmc run FILE --json` with a `--set` per override. The run must succeed.
    #[track_caller]
    pub fn run(&self, file: &str, overrides: &[&str]) -> Value {
        self.mlqmc(&arguments("run", file, overrides)).exits(0).json()
    }

    /// The number of artifacts in the store.
    pub fn artifacts(&self) -> usize {
        let entries = fs::read_dir(self.path("artifacts/manifests")).into_iter().flatten().flatten();
        entries.filter(|entry| entry.path().extension().is_some_and(|extension| extension == "msgpack")).count()
    }

    /// Waits until the store holds this many artifacts, or until `child` has ended.
    pub fn wait_for_artifacts(&self, count: usize, child: &mut Child) {
        while self.artifacts() < count && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(300));
        }
    }
}

/// `COMMAND FILE --json`, and a `--set` per override.
pub fn arguments<'a>(command: &'a str, file: &'a str, overrides: &[&'a str]) -> Vec<&'a str> {
    [command, file, "--json"].into_iter().chain(overrides.iter().flat_map(|assignment| ["--set", assignment])).collect()
}

pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// A command that has ended. A panic fails the test at once.
pub struct Done {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Done {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self { status: status.code(), stdout, stderr }
    }
}

impl Done {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Checks that standard error holds this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "{text:?} is not in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|cause| panic!("{cause}:\n{}", self.stdout))
    }
}

/// The number at a JSON pointer, which must be there.
#[track_caller]
pub fn number(value: &Value, pointer: &str) -> f64 {
    value.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer} in {value}"))
}

/// The mean of a result's first quantity.
pub fn mean(result: &Value) -> f64 {
    result["quantities"][0]["mean"].as_f64().unwrap()
}

/// Checks that the 95% interval of a result's first quantity holds a value.
#[track_caller]
pub fn assert_covers(result: &Value, exact: f64) {
    let [low, high] = [0, 1].map(|end| number(result, &format!("/quantities/0/interval/{end}")));
    assert!(low <= exact && exact <= high, "{exact} is not within {low} to {high}");
}

/// All of a result that must not depend on the store or the threads.
pub fn digits(result: &Value) -> Value {
    let mut digits = result.clone();
    digits["solves"].take();
    for stage in digits["stages"].as_array_mut().unwrap() {
        stage["cached"].take();
        stage["seconds"].take();
    }
    digits
}

/// The stages that a result or a status does not list as cached.
pub fn built(result: &Value) -> Vec<&str> {
    let stages = result["stages"].as_array().unwrap().iter();
    stages.filter(|stage| stage["cached"] == false).map(|stage| stage["name"].as_str().unwrap()).collect()
}

/// Checks that a run built and solved nothing, and gave the digits of an earlier one.
#[track_caller]
pub fn assert_replays(result: &Value, earlier: &Value) {
    assert_eq!((built(result), result["solves"].as_u64()), (vec![], Some(0)));
    assert_eq!(digits(result), digits(earlier));
}
