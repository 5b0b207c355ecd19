//! The store's promises, on small artifacts.

mod archive;
mod store;
mod upkeep;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use crate::{Artifact, Encoded, Key, Result, Store, Table};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Record {
    values: Vec<f64>,
}
crate::record!(Record, "record", 1);

impl Artifact for Table {
    const KIND: &str = "table";
    const FORMAT: u32 = 1;

    fn encode(&self) -> Result<Encoded> {
        Encoded::table(self.clone())
    }

    fn decode(encoded: Encoded) -> Result<Self> {
        encoded.into_table()
    }
}

fn key(index: u32) -> Key {
    Key::new("test", 1).param("index", &index)
}

fn record(index: u32) -> Record {
    Record { values: vec![f64::from(index), 0.5] }
}

fn table() -> Table {
    Table::new().with("index", vec![0u32, 1, 2]).with("value", vec![1.5, -2.0, 1e-300])
}

/// A store, and the warnings that it gives.
fn watched(directory: &Path) -> (Store, Arc<Mutex<Vec<String>>>) {
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&warnings);
    (Store::open(directory).unwrap().with_warnings(move |text| sink.lock().unwrap().push(text.to_owned())), warnings)
}

/// Every file under a folder, by its path from there.
fn files_under(root: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    let mut pending = vec![root.to_owned()];
    while let Some(folder) = pending.pop() {
        for path in fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                pending.push(path);
            } else {
                files.insert(path.strip_prefix(root).unwrap().to_owned(), fs::read(&path).unwrap());
            }
        }
    }
    files
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
