use proptest::prelude::*;
use tempfile::tempdir;

use super::*;
use crate::{Access, Error, Hash};

#[test]
fn hashes_are_blake3() {
    let published = "af1349b9f5f9a1a6a0404dea36dcc9499bcb25c9adc112b7cc9a93cae41f3262";
    assert_eq!(Hash::of(b"").to_string(), published);
    assert_eq!(Hash::parse(published), Some(Hash::of(b"")));
    assert_eq!(Hash::parse(&published.to_uppercase()), None);
}

#[test]
fn every_part_of_a_key_counts() {
    let input = Hash::of(b"input");
    let keys = [
        Key::new("a", 1),
        Key::new("b", 1),
        Key::new("a", 2),
        Key::new("a", 1).param("x", &1.0),
        Key::new("a", 1).param("y", &1.0),
        Key::new("a", 1).param("x", &(1.0 + f64::EPSILON)),
        Key::new("a", 1).param("x", &f64::INFINITY),
        Key::new("a", 1).param("x", &None::<f64>),
        Key::new("a", 1).param("x", &input),
        Key::new("a", 1).input("x", input),
    ];
    let hashes: std::collections::BTreeSet<_> = keys.iter().map(Key::hash).collect();
    assert_eq!(hashes.len(), keys.len());
    assert_eq!(keys[3].differences(&keys[5]), ["x"]);
    assert_eq!(keys[3].differences(&keys[4]), ["x", "y"]);
    assert_eq!(keys[0].differences(&keys[2]), ["version"]);
}

#[test]
fn an_artifact_is_built_once_and_named_by_its_bytes() {
    let directory = tempdir().unwrap();
    let built = Store::open(&directory).unwrap().get_or_build(&key(1), || Ok::<_, Error>(record(1))).unwrap();
    let store = Store::open(&directory).unwrap();
    let loaded = store.get_or_build::<Record, Error>(&key(1), || panic!("built twice")).unwrap();
    assert_eq!((built.cached, loaded.cached, loaded.hash, &loaded.value), (false, true, built.hash, &record(1)));
    assert_eq!(store.uses().iter().map(|used| used.access).collect::<Vec<_>>(), [Access::Loaded]);

    let bytes = fs::read(directory.path().join(format!("objects/{}.msgpack", built.hash))).unwrap();
    assert_eq!(Hash::of(&bytes), built.hash);
    let plain: serde_json::Value = rmp_serde::from_slice(&bytes).unwrap();
    assert_eq!(plain, serde_json::json!({"kind": "record", "format": 1, "data": {"values": [1.0, 0.5]}}));
    assert_eq!(Store::disabled().save(&key(1), record(1)).unwrap().hash, built.hash);
}

#[test]
fn a_read_only_store_builds_and_writes_nothing() {
    let directory = tempdir().unwrap();
    let store = Store::open_read_only(directory.path().join("absent")).unwrap();
    let outcome = store.get_or_build::<Record, Error>(&key(1), || panic!("built"));
    assert!(matches!(outcome, Err(Error::NotCached { .. })));
    assert!(matches!(store.save(&key(1), record(1)), Err(Error::NotCached { .. })));
    assert_eq!(store.refusals(), 2);
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 0);
}

#[test]
fn any_flipped_byte_or_cut_is_reported_and_rebuilt() {
    let directory = tempdir().unwrap();
    Store::open(&directory).unwrap().save(&key(1), table()).unwrap();
    let intact = files_under(directory.path());
    for (path, bytes) in intact.iter().filter(|(path, _)| path.extension().is_some()) {
        let flips = (0..bytes.len()).map(|at| [&bytes[..at], &[bytes[at] ^ 1 << (at % 8)], &bytes[at + 1..]].concat());
        let cuts = [0, 1, bytes.len() / 2, bytes.len() - 1].map(|length| bytes[..length].to_vec());
        for mangled in flips.chain(cuts) {
            fs::write(directory.path().join(path), mangled).unwrap();
            let (store, warnings) = watched(directory.path());
            assert!(!store.get_or_build(&key(1), || Ok::<_, Error>(table())).unwrap().cached);
            assert!(warnings.lock().unwrap()[0].contains(path.to_str().unwrap()));
        }
    }
    assert_eq!(files_under(directory.path()), intact);
}

#[test]
fn a_missing_object_is_reported() {
    let directory = tempdir().unwrap();
    let (store, warnings) = watched(directory.path());
    let hash = store.save(&key(1), table()).unwrap().hash;
    fs::remove_file(directory.path().join(format!("objects/{hash}.parquet"))).unwrap();
    assert!(store.load::<Table>(&key(1)).unwrap().is_none());
    assert!(warnings.lock().unwrap()[0].contains("is missing"));
}

#[test]
fn newer_formats_are_refused_by_name_and_older_ones_are_read() {
    #[derive(Debug, Serialize, Deserialize)]
    struct Newer {
        values: Vec<f64>,
    }
    crate::record!(Newer, "record", 2);

    let directory = tempdir().unwrap();
    let store = Store::open(&directory).unwrap();
    store.save(&key(1), record(1)).unwrap();
    assert_eq!(store.load::<Newer>(&key(1)).unwrap().unwrap().values, record(1).values);

    store.save(&key(2), Newer { values: vec![] }).unwrap();
    let message = store.get_or_build::<Record, Error>(&key(2), || panic!("overwritten")).unwrap_err().to_string();
    assert!(message.contains("the `record` artifact") && message.contains("has format 2"), "{message}");

    fs::write(directory.path().join("mlqmc-store"), crate::folder::marker_of(2)).unwrap();
    assert!(matches!(Store::open(&directory), Err(Error::NewerFormat { found: 2, .. })));
}

#[test]
fn a_borrowing_store_reads_what_is_lent_and_builds_the_rest() {
    let directory = tempdir().unwrap();
    let lender = Store::open(&directory).unwrap();
    let saved = lender.save(&key(1), table()).unwrap();
    assert_eq!((lender.keys("test").unwrap(), lender.keys("other").unwrap()), (vec![key(1)], vec![]));

    let mut garbled = lender.lend(key(1).hash()).unwrap();
    *garbled.last_mut().unwrap() ^= 1;
    assert!(Store::borrowing(move |_| Some(garbled.clone())).load::<Table>(&key(1)).is_err());

    let borrower = Store::borrowing(move |key| lender.lend(key));
    assert_eq!(borrower.load(&key(1)).unwrap(), Some(crate::Stored { cached: true, ..saved }));
    assert!(!borrower.get_or_build(&key(2), || Ok::<_, Error>(record(2))).unwrap().cached);
    assert_eq!(files_under(directory.path()).len(), 3);
}

#[test]
fn ragged_tables_are_refused() {
    let ragged = table().with("short", vec![1.0]);
    assert!(Store::disabled().save(&key(1), ragged).unwrap_err().to_string().contains("`short` has 1 rows, not 3"));
}

#[test]
fn long_tables_and_infinite_metadata_survive() {
    let directory = tempdir().unwrap();
    let store = Store::open(&directory).unwrap();
    let table = Table::new().with("index", (0..200_000u64).collect()).with_metadata(&f64::INFINITY).unwrap();
    store.save(&key(1), table.clone()).unwrap();
    let loaded = store.load::<Table>(&key(1)).unwrap().unwrap();
    assert_eq!(loaded.metadata::<f64>().unwrap(), f64::INFINITY);
    assert_eq!(loaded.value, table);
}

#[test]
fn threads_may_save_and_load_the_same_keys() {
    let directory = tempdir().unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                let (store, warnings) = watched(directory.path());
                for index in 0..50 {
                    store.save(&key(index), record(index)).unwrap();
                    assert_eq!(store.load::<Record>(&key(index)).unwrap().unwrap().value, record(index));
                }
                assert!(warnings.lock().unwrap().is_empty());
            });
        }
    });
    assert_eq!(files_under(directory.path()).len(), 101);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn tables_keep_every_bit(rows in prop::collection::vec((any::<u64>(), any::<u32>(), ".{0,5}"), 0..300)) {
        let bits: Vec<_> = rows.iter().map(|row| row.0).collect();
        let exact = Table::new()
            .with("u64", bits.clone())
            .with("u.32", rows.iter().map(|row| row.1).collect())
            .with("text", rows.iter().map(|row| row.2.clone()).collect());
        let whole = exact.clone().with("f64", bits.iter().copied().map(f64::from_bits).collect());
        let (bytes, encoding) = whole.encode().unwrap().into_bytes("table", 1).unwrap();
        let mut read = Encoded::from_bytes(bytes, encoding, "table", 1).unwrap().into_table().unwrap();
        prop_assert_eq!(read.take::<f64>("f64").unwrap().into_iter().map(f64::to_bits).collect::<Vec<_>>(), bits);
        prop_assert_eq!(read, exact);
    }
}
