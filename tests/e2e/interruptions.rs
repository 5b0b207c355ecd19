//! Runs that are killed, run out of space, or have their input changed under them.

use std::process::Child;
use std::sync::LazyLock;
use std::time::Duration;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::{BINARY, Done, LOOSE, Sandbox, arguments, case, digits};

const TOLERANCE: &str = "estimator.relative_tolerance=5e-4";

/// An undisturbed run.
struct Reference {
    result: Value,
    artifacts: usize,
}

static REFERENCE: LazyLock<Reference> = LazyLock::new(|| {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let result = sandbox.run("slit.toml", &[TOLERANCE]);
    Reference { result, artifacts: sandbox.artifacts() }
});

/// Checks that the store is sound, and that a run finishes from it with the right digits and without starting over.
fn assert_resumes(sandbox: &Sandbox) {
    sandbox.mlqmc(&["verify"]).exits(0);
    let done = sandbox.mlqmc(&arguments("run", "slit.toml", &[TOLERANCE])).exits(0);
    assert!(!done.stderr.contains("warning"), "{}", done.stderr);
    assert_eq!(digits(&done.json()), digits(&REFERENCE.result));
    assert!(done.json()["solves"].as_u64() < REFERENCE.result["solves"].as_u64());
}

/// Ends run after run over one store, each a random while after a random number of new artifacts, then resumes.
fn survives(seed: u64, start: impl Fn(&Sandbox) -> Child, end: impl Fn(&mut Child)) {
    let total = REFERENCE.artifacts;
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut interrupted = 0;
    while sandbox.artifacts() < total - 5 {
        let mut run = start(&sandbox);
        let before = sandbox.artifacts();
        sandbox.wait_for_artifacts(before + random.random_range(1..=total / 8), &mut run);
        std::thread::sleep(Duration::from_micros(random.random_range(0..2000)));
        if run.try_wait().unwrap().is_none() {
            end(&mut run);
        }
        match Done::from(run.wait_with_output().unwrap()) {
            Done { status: None, .. } => interrupted += 1,
            done => drop(done.exits(0)),
        }
        sandbox.mlqmc(&["verify"]).exits(0);
    }
    assert!(interrupted > 0);
    // No lock outlives its process, so this does not wait.
    sandbox.mlqmc(&["gc"]).exits(0);
    assert_resumes(&sandbox);
}

#[test]
fn a_run_resumes_after_kill_9_at_random_moments() {
    for seed in 0..3 {
        let start = |sandbox: &Sandbox| sandbox.command(&arguments("run", "slit.toml", &[TOLERANCE])).spawn().unwrap();
        survives(seed, start, |run| run.kill().unwrap());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_resumes_after_ctrl_c() {
    // The tests may have been started in the background, where the signal is ignored.
    let start = |sandbox: &Sandbox| {
        let run = arguments("run", "slit.toml", &[TOLERANCE]);
        sandbox.program("env").args(["--default-signal=INT", BINARY]).args(run).spawn().unwrap()
    };
    survives(3, start, |run| {
        let interrupt = format!("kill -INT {}", run.id());
        assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    });
}

/// A limit on the size of files makes a write fail half-way, as a full disk does, and needs no privileges.
#[test]
fn a_run_resumes_after_writes_have_failed() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let limited = |blocks: u32| {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$@\"");
        let mut command = sandbox.program("sh");
        command.args(["-c", &script, "sh", BINARY]).args(arguments("run", "slit.toml", &[TOLERANCE]));
        Done::from(command.output().unwrap()).exits(1).says("cannot write")
    };
    for blocks in [0, 1, 16] {
        limited(blocks);
    }
    sandbox.mlqmc(&["run", "slit.toml", "--set", TOLERANCE, "--until", "control"]).exits(0);
    limited(16);
    assert!(sandbox.files("artifacts").keys().all(|name| !name.ends_with(".partial")));
    assert_resumes(&sandbox);
}

#[test]
fn editing_the_input_during_a_run_mixes_no_versions() {
    let reference = Sandbox::with_cases(&["wells.toml", "wells.csv"]);
    let sandbox = Sandbox::with_cases(&["wells.toml", "wells.csv"]);
    let edit = |sandbox: &Sandbox| {
        sandbox.write("wells.toml", case("wells.toml").replace("dirichlet = 1", "dirichlet = 2"));
        sandbox.write("wells.csv", case("wells.csv").lines().take(4).collect::<Vec<_>>().join("\n"));
    };
    let mut run = sandbox.command(&arguments("run", "wells.toml", &[LOOSE])).spawn().unwrap();
    sandbox.wait_for_artifacts(1, &mut run);
    edit(&sandbox);
    let original = Done::from(run.wait_with_output().unwrap()).exits(0).json();
    assert_eq!(digits(&original), digits(&reference.run("wells.toml", &[LOOSE])));
    assert!(sandbox.read("results/wells/report.html") == reference.read("results/wells/report.html"));

    let fresh = Sandbox::new();
    edit(&fresh);
    let edited = sandbox.run("wells.toml", &[LOOSE]);
    assert_eq!(digits(&edited), digits(&fresh.run("wells.toml", &[LOOSE])));
    assert_ne!(edited["quantities"], original["quantities"]);
}
