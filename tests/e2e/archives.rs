//! `mlqmc archive` and `mlqmc restore`.

use std::fs;

use serde_json::Value;

use crate::support::{LOOSE, Sandbox, assert_replays, case};

fn archive(sandbox: &Sandbox, file: &str, flags: &[&str]) -> Vec<u8> {
    sandbox.mlqmc(&[&["archive", file, "--set", LOOSE, "--to", "packed/a.tar"], flags].concat()).exits(0);
    fs::read(sandbox.path("packed/a.tar")).unwrap()
}

/// Restores into an empty folder, and runs the command that `restore` gives.
fn restore_and_repeat(archive: &[u8]) -> (Sandbox, Value) {
    let sandbox = Sandbox::new();
    sandbox.write("a.tar", archive);
    let restored = sandbox.mlqmc(&["restore", "a.tar", "--out", "here", "--json"]).exits(0).json();
    assert!(
        sandbox.files("").keys().all(|name| ["a.tar", "here/", "artifacts/"].iter().any(|it| name.starts_with(it)))
    );
    sandbox.mlqmc(&["verify"]).exits(0);
    let words = restored["commands"][0].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
    let result = sandbox.mlqmc(&words.chain(["--json", "--out", "again"]).collect::<Vec<_>>()).exits(0).json();
    (sandbox, result)
}

#[test]
fn a_restored_run_solves_nothing_and_gives_the_same_digits_and_report() {
    let sandbox = Sandbox::with_cases(&["wells.toml", "wells.csv"]);
    let original = sandbox.run("wells.toml", &[LOOSE]);
    let (restored, repeated) = restore_and_repeat(&archive(&sandbox, "wells.toml", &[]));

    assert_replays(&repeated, &original);
    assert_replays(&serde_json::from_str(&restored.read("here/output/result.json")).unwrap(), &original);
    assert_eq!(restored.read("here/input/wells.csv"), case("wells.csv"));
    let report = sandbox.read("results/wells/report.html");
    assert!(restored.read("here/output/report.html") == report && restored.read("again/report.html") == report);
    assert!(restored.files("artifacts") == sandbox.files("artifacts"), "the archive holds all that the run built");
}

#[test]
fn the_bytes_depend_on_the_input_alone() {
    let fresh = Sandbox::with_cases(&["slit.toml"]);
    let used = Sandbox::new();
    used.write("deep/slit.toml", case("slit.toml"));
    used.run("deep/slit.toml", &["estimator.relative_tolerance=1e-3"]);
    used.run("deep/slit.toml", &[LOOSE, "field.variance=0.8"]);
    let first = archive(&fresh, "slit.toml", &["--threads", "1"]);
    assert!(archive(&fresh, "slit.toml", &[]) == first);
    assert!(archive(&used, "deep/slit.toml", &["--threads", "3"]) == first);
}

#[test]
fn data_outside_the_folder_of_the_problem_travels_with_it() {
    let sandbox = Sandbox::new();
    sandbox.write("data/wells.csv", case("wells.csv"));
    let absolute = sandbox.path("data/wells.csv");
    for path in ["../../data/wells.csv", "../b/../../data/wells.csv", absolute.to_str().unwrap()] {
        sandbox.write("a/b/wells.toml", case("wells.toml").replace("\"wells.csv\"", &format!("'{path}'")));
        let original = sandbox.run("a/b/wells.toml", &[LOOSE]);
        let packed = archive(&sandbox, "a/b/wells.toml", &[]);
        fs::remove_file(&absolute).unwrap();
        assert_replays(&restore_and_repeat(&packed).1, &original);
        sandbox.write("data/wells.csv", case("wells.csv"));
    }
}

#[test]
fn a_damaged_archive_restores_nothing() {
    let intact = archive(&Sandbox::with_cases(&["slit.toml"]), "slit.toml", &[]);
    let mut flipped = intact.clone();
    flipped[intact.windows(4).rposition(|bytes| bytes == b"PAR1").unwrap()] ^= 1;
    for damaged in [&flipped[..], &intact[..intact.len() / 2], b"no archive", b""] {
        let sandbox = Sandbox::new();
        sandbox.write("a.tar", damaged);
        sandbox.mlqmc(&["restore", "a.tar"]).exits(2).says("cannot be restored");
        assert_eq!(sandbox.files("").len(), 1);
    }
}

#[test]
fn neither_command_replaces_a_file_of_the_user() {
    let sandbox = Sandbox::with_cases(&["zones.toml"]);
    sandbox.mlqmc(&["archive", "zones.toml", "--set", LOOSE, "--to", "./zones.toml"]).exits(2);
    assert_eq!(sandbox.read("zones.toml"), case("zones.toml"));

    archive(&sandbox, "zones.toml", &[]);
    sandbox.write("results/a/input/zones.toml", "mine");
    sandbox.mlqmc(&["restore", "packed/a.tar"]).exits(2).says("other contents");
    assert_eq!(sandbox.read("results/a/input/zones.toml"), "mine");
}

#[test]
fn a_study_is_archived_and_kept_like_a_run() {
    let sandbox = Sandbox::with_cases(&["slit-constant.toml"]);
    let small = ["--set", "mesh.max_unknowns=300"];
    let packed = archive(&sandbox, "slit-constant.toml", &[&small[..], &["--study", "rates"]].concat());
    let (restored, repeated) = restore_and_repeat(&packed);
    assert_eq!(repeated["solves"], 0);
    assert!(restored.read("again/index.html") == restored.read("here/output/index.html"));

    let gc = [&["gc", "--study", "rates=slit-constant.toml", "--set", LOOSE], &small[..]].concat();
    sandbox.mlqmc(&gc).exits(0);
    assert!(sandbox.files("artifacts") == restored.files("artifacts"));
    sandbox.mlqmc(&["gc", "--study", "rates=slit-constant.toml"]).exits(2).says("not finished");
}
