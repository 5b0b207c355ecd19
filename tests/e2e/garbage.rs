//! `mlqmc gc`, and runs that share a store.

use std::io::{BufRead, BufReader};

use artifact::Store;

use crate::support::{Done, LOOSE, Sandbox, arguments, assert_replays, built, digits};

const TIGHT: &str = "estimator.relative_tolerance=1e-3";

#[test]
fn gc_leaves_what_the_given_problems_alone_would_have_written() {
    let cases = ["slit.toml", "two-term.toml", "l-shape.toml"];
    let sandbox = Sandbox::with_cases(&cases);
    let alone = Sandbox::with_cases(&cases);
    sandbox.run("l-shape.toml", &[LOOSE]);
    sandbox.run("slit.toml", &[LOOSE, "estimator.seed=2"]);
    for file in &cases[..2] {
        sandbox.run(file, &[LOOSE]);
        alone.run(file, &[LOOSE]);
    }
    let gc = ["gc", "slit.toml", "two-term.toml", "--set", LOOSE, "--json"];

    let before = sandbox.files("artifacts");
    let forecast = sandbox.mlqmc(&[&gc[..], &["--dry-run"]].concat()).exits(0).json();
    assert!(sandbox.files("artifacts") == before);
    assert_eq!(sandbox.mlqmc(&gc).exits(0).json()["files"], forecast["files"]);
    assert_eq!(
        sandbox.files("artifacts").keys().collect::<Vec<_>>(),
        alone.files("artifacts").keys().collect::<Vec<_>>()
    );
    assert!(sandbox.files("artifacts").len() < before.len());
}

#[test]
fn gc_touches_nothing_that_the_store_did_not_write() {
    let sandbox = Sandbox::with_cases(&["slit.toml", "zones.toml"]);
    let result = sandbox.run("slit.toml", &[LOOSE]);
    let own = ["notes.txt", "objects/mine.parquet", "manifests/mine.msgpack", "objects/folder/x.msgpack", "a.partial"];
    own.iter().for_each(|name| sandbox.write(&format!("artifacts/{name}"), "mine"));
    sandbox.write("artifacts/objects/.mlqmc-abc.partial", "left by a killed run");

    assert_eq!(sandbox.mlqmc(&["gc", "--json"]).exits(0).json()["files"].as_array().unwrap().len(), 1);
    assert_replays(&sandbox.run("slit.toml", &[LOOSE]), &result);

    sandbox.mlqmc(&["gc", "zones.toml"]).exits(0);
    assert_eq!(sandbox.files("artifacts").len(), own.len() + 1, "only the marker stays with them");
    assert!(own.iter().all(|name| sandbox.read(&format!("artifacts/{name}")) == "mine"));
}

#[test]
fn gc_removes_nothing_if_a_file_is_at_fault() {
    let sandbox = Sandbox::with_cases(&["slit.toml", "zones.toml"]);
    sandbox.run("slit.toml", &[LOOSE]);
    let before = sandbox.files("artifacts");
    sandbox.mlqmc(&["gc", "zones.toml", "silt.toml"]).exits(2);
    assert!(sandbox.files("artifacts") == before);
}

#[test]
fn gc_keeps_what_a_run_that_is_yet_to_come_will_reuse() {
    let [collected, untouched] = [true, false].map(|collect| {
        let sandbox = Sandbox::with_cases(&["slit.toml"]);
        sandbox.run("slit.toml", &[LOOSE]);
        if collect {
            sandbox.mlqmc(&["gc", "slit.toml", "--set", TIGHT]).exits(0);
        }
        sandbox.run("slit.toml", &[TIGHT])
    });
    assert_eq!((built(&collected), &collected["solves"]), (built(&untouched), &untouched["solves"]));
}

#[test]
fn gc_waits_for_whoever_uses_the_store() {
    let sandbox = Sandbox::with_cases(&["slit.toml", "zones.toml"]);
    sandbox.run("slit.toml", &[LOOSE]);
    let before = sandbox.artifacts();
    let user = Store::open(sandbox.path("artifacts")).unwrap();

    let mut gc = sandbox.command(&["gc", "zones.toml"]).spawn().unwrap();
    let first_line = BufReader::new(gc.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    assert!(first_line.contains("waiting"), "{first_line}");
    assert_eq!(sandbox.artifacts(), before);
    drop(user);
    Done::from(gc.wait_with_output().unwrap()).exits(0);
    assert_eq!(sandbox.artifacts(), 0);
}

#[test]
fn runs_share_a_store_with_gc_beside_them() {
    let reference = Sandbox::with_cases(&["slit.toml"]).run("slit.toml", &[TIGHT]);
    let sandbox = Sandbox::with_cases(&["slit.toml", "zones.toml"]);
    let mut runs = [0, 1].map(|_| sandbox.command(&arguments("run", "slit.toml", &[TIGHT])).spawn().unwrap());
    sandbox.wait_for_artifacts(5, &mut runs[0]);
    sandbox.mlqmc(&["gc", "zones.toml"]).exits(0);

    for run in runs {
        let done = Done::from(run.wait_with_output().unwrap()).exits(0);
        assert!(!done.stderr.contains("warning"), "{}", done.stderr);
        assert_eq!(digits(&done.json()), digits(&reference));
    }
    sandbox.mlqmc(&["verify"]).exits(0);
}
