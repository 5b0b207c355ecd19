//! Damaged files, and files from a newer release.

use std::fs;

use artifact::{Artifact, Encoded, Hash, Store};

use crate::support::{LOOSE, Sandbox, arguments, digits};

/// Few artifacts, so that each can be damaged in turn.
const SMALL: [&str; 2] = ["estimator.relative_tolerance=5e-2", "field.terms=6"];

fn flipped(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    bytes
}

#[test]
fn damage_to_any_file_is_found_by_verify_and_never_reaches_a_result() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let reference = sandbox.run("slit.toml", &SMALL);
    let intact = sandbox.files("artifacts");
    let mut rebuilt = 0;
    for (turn, (name, bytes)) in intact.iter().filter(|(name, _)| name.contains('.')).enumerate() {
        match turn % 3 {
            0 if name.contains("objects") => fs::remove_file(sandbox.path(name)).unwrap(),
            1 => sandbox.write(name, &bytes[..bytes.len() / 2]),
            _ => sandbox.write(name, flipped(bytes)),
        }
        assert!(sandbox.mlqmc(&["verify"]).exits(1).stdout.contains(name.rsplit('/').next().unwrap()));

        let done = sandbox.mlqmc(&arguments("run", "slit.toml", &SMALL)).exits(0);
        assert_eq!(digits(&done.json()), digits(&reference));
        // A run reports and mends what it reads. What it does not need stays for `verify`.
        let is_mended = fs::read(sandbox.path(name)).is_ok_and(|now| now == *bytes);
        assert_eq!(done.stderr.contains(name.rsplit('/').next().unwrap()), is_mended, "{name}: {}", done.stderr);
        rebuilt += usize::from(is_mended);
        sandbox.write(name, bytes);
    }
    assert!(2 * rebuilt > intact.len(), "only {rebuilt} of {} files were read", intact.len());
    sandbox.mlqmc(&["verify"]).exits(0);
}

#[test]
fn a_store_with_every_object_damaged_is_rebuilt_to_the_same_bytes() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let reference = sandbox.run("slit.toml", &[LOOSE]);
    let intact = sandbox.files("artifacts");
    sandbox.files("artifacts/objects").iter().for_each(|(name, bytes)| sandbox.write(name, flipped(bytes)));

    let result = sandbox.mlqmc(&arguments("run", "slit.toml", &[LOOSE])).exits(0).says("is damaged").json();
    assert_eq!(digits(&result), digits(&reference));
    assert!(sandbox.files("artifacts") == intact);
}

#[test]
fn repair_removes_damage_that_no_run_reads() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    sandbox.run("slit.toml", &SMALL);
    let (name, bytes) = sandbox.files("artifacts/objects").pop_first().unwrap();
    sandbox.write(&name, flipped(&bytes));

    assert_eq!(sandbox.mlqmc(&["verify", "--json"]).exits(1).json()["damage"].as_array().unwrap().len(), 1);
    sandbox.mlqmc(&["verify", "--repair"]).exits(0);
    sandbox.mlqmc(&["verify"]).exits(0);
    assert!(!sandbox.path(&name).exists());
}

#[test]
fn a_folder_in_an_artifacts_place_is_set_aside_with_all_that_it_holds() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let reference = sandbox.run("slit.toml", &SMALL);
    let intact = sandbox.files("artifacts");
    let mut notes = Vec::new();
    // Each turn also finds the names that the turns before have set aside.
    for (turn, folders) in [&["objects"][..], &["manifests"], &["objects", "manifests"]].repeat(2).iter().enumerate() {
        let blocked: Vec<_> = intact.keys().filter(|name| folders.iter().any(|part| name.contains(part))).collect();
        for name in &blocked {
            fs::remove_file(sandbox.path(name)).unwrap();
            notes.push(format!("{turn} {name}").into_bytes());
            sandbox.write(&format!("{name}/notes.txt"), notes.last().unwrap());
        }
        let damage = sandbox.mlqmc(&["verify", "--json"]).exits(1).json()["damage"].take();
        assert_eq!(damage.as_array().unwrap().len(), blocked.len());
        sandbox.mlqmc(&["status", "slit.toml"]).exits(0);
        if turn % 2 == 0 {
            sandbox.mlqmc(&["verify", "--repair"]).exits(0);
            sandbox.mlqmc(&["verify"]).exits(0);
        }
        assert_eq!(digits(&sandbox.run("slit.toml", &SMALL)), digits(&reference));
        sandbox.mlqmc(&["verify"]).exits(0);
    }
    sandbox.mlqmc(&["gc", "slit.toml"]).exits(0);
    let files = sandbox.files("artifacts").into_iter();
    let mut kept: Vec<_> = files.filter(|file| file.0.ends_with(".set-aside/notes.txt")).map(|file| file.1).collect();
    kept.sort();
    notes.sort();
    assert!(kept == notes, "{} of {} are left", kept.len(), notes.len());
}

/// A field as some later release might write it.
struct FutureField;

impl Artifact for FutureField {
    const KIND: &str = "field";
    const FORMAT: u32 = 99;

    fn encode(&self) -> artifact::Result<Encoded> {
        Encoded::record("unheard of")
    }

    fn decode(_: Encoded) -> artifact::Result<Self> {
        Ok(Self)
    }
}

#[test]
fn a_newer_artifact_is_refused_by_name_and_left_alone() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    sandbox.mlqmc(&["run", "slit.toml", "--until", "field"]).exits(0);
    let store = Store::open(sandbox.path("artifacts")).unwrap();
    store.save(&store.keys("field").unwrap()[0], FutureField).unwrap();
    drop(store);

    let before = sandbox.files("artifacts");
    for command in ["run", "status", "gc"] {
        sandbox.mlqmc(&[command, "slit.toml"]).exits(1).says("`field` artifact").says("format 99").says("newer");
    }
    assert!(sandbox.files("artifacts") == before);
}

#[test]
fn a_newer_store_is_refused() {
    let sandbox = Sandbox::with_cases(&["slit.toml"]);
    let line = "mlqmc store, format 2\n";
    sandbox.write("artifacts/mlqmc-store", format!("{line}{}\n", Hash::of(line.as_bytes())));
    for command in [&["run", "slit.toml"][..], &["verify"], &["gc"]] {
        sandbox.mlqmc(command).exits(1).says("the store artifacts has format 2");
    }
    assert_eq!(sandbox.files("artifacts").len(), 1);
}
