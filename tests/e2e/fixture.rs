//! Stores that releases have written, which every later one must read. `make fixture` writes that of this release.

use std::fs;
use std::path::Path;

use artifact::{Artifact, Entry, Store};
use serde_json::Value;

use crate::support::{Sandbox, built, files_under, mean, number, repository};

fn decodes<T: Artifact>(store: &Store, entries: &[Entry]) {
    let entries: Vec<_> = entries.iter().filter(|entry| entry.kind == T::KIND).collect();
    assert!(!entries.is_empty(), "there is no `{}` artifact", T::KIND);
    for entry in entries {
        assert_eq!(store.decode::<T>(entry).unwrap().err().map(|damage| damage.message().to_owned()), None);
    }
}

/// A copy of a fixture, with its problem.
fn copy_of(fixture: &Path) -> Sandbox {
    let sandbox = Sandbox::new();
    for path in files_under(fixture) {
        sandbox.write(path.strip_prefix(fixture).unwrap().to_str().unwrap(), fs::read(&path).unwrap());
    }
    sandbox
}

#[test]
fn the_store_of_every_release_opens_whole() {
    let entries = fs::read_dir(repository("tests/fixtures")).unwrap().map(|entry| entry.unwrap());
    let fixtures: Vec<_> = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("store-")).collect();
    assert!(!fixtures.is_empty());
    for fixture in fixtures {
        let sandbox = copy_of(&fixture.path());
        assert_eq!(sandbox.mlqmc(&["verify", "--json"]).exits(0).json()["artifacts"], sandbox.artifacts());
        let store = Store::open_read_only(sandbox.path("artifacts")).unwrap();
        let entries = store.verify().unwrap().entries;
        decodes::<field_kl::Field>(&store, &entries);
        decodes::<sampler::Importance>(&store, &entries);
        decodes::<sampler::Block>(&store, &entries);
        decodes::<estimator::Estimate>(&store, &entries);

        // A later release may rebuild a stage whose method has changed, but nothing may look damaged to it.
        let done = sandbox.mlqmc(&["run", "problem.toml", "--json"]).exits(0);
        assert!(!done.stderr.contains("damaged"), "{}", done.stderr);
    }
}

/// The error estimate has changed since, so the meshes and all that rests on them are built again.
#[test]
fn the_last_release_keeps_its_field_and_its_answer() {
    let sandbox = copy_of(&repository("tests/fixtures/store-0.2.0"));
    let expected: Value = serde_json::from_str(&sandbox.read("result.json")).unwrap();
    let arguments = ["run", "problem.toml", "--json", "--until", "estimate", "--set", "mesh.degree=1"];
    let result = sandbox.mlqmc(&arguments).exits(0).json();
    assert_eq!(built(&result), ["mesh", "fem", "sampler", "control", "estimate"]);
    let errors = [&result, &expected].map(|each| number(each, "/quantities/0/standard_error"));
    assert!((mean(&result) - mean(&expected)).abs() < 3.0 * errors[0].hypot(errors[1]), "{result} against {expected}");
}
