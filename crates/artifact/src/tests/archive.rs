use proptest::prelude::*;
use tempfile::{TempDir, tempdir};

use super::*;
use crate::{Contents, Error, Hash, Restored};

fn contents(files: BTreeMap<String, Vec<u8>>) -> Contents {
    Contents { keys: vec![key(1).hash(), key(2).hash()], files, commands: vec![vec!["run".into()]] }
}

/// An archive of two artifacts, from a store that holds `others` more.
fn packed(files: BTreeMap<String, Vec<u8>>, others: u32) -> Vec<u8> {
    let directory = tempdir().unwrap();
    let store = Store::open(&directory).unwrap();
    store.save(&key(2), table()).unwrap();
    for index in (3..3 + others).chain([1]) {
        store.save(&key(index), record(index)).unwrap();
    }
    let path = directory.path().join("a.tar");
    assert_eq!(store.archive(&contents(files), &path).unwrap(), 2);
    fs::read(path).unwrap()
}

fn example() -> Vec<u8> {
    packed([("input/a.toml".into(), b"x = 1".to_vec())].into(), 0)
}

/// Restores into `to/store` and `to/out` of a folder.
fn restore_in(directory: &TempDir, archive: &[u8]) -> Result<Restored> {
    let path = |name| directory.path().join(name);
    fs::write(path("a.tar"), archive).unwrap();
    let outcome = Store::restore(&path("a.tar"), &path("to/store"), &path("to/out"));
    fs::remove_file(path("a.tar")).unwrap();
    outcome
}

/// An archive with these very names and types, and an index that vouches for them.
fn forged(format: u32, entries: &[(&str, tar::EntryType)]) -> Vec<u8> {
    let files: BTreeMap<_, _> = entries.iter().map(|(name, _)| (*name, Hash::of(b""))).collect();
    let index = serde_json::json!({"format": format, "program": "", "commands": [], "files": files}).to_string();
    let index_hash = format!("{}\n", Hash::of(index.as_bytes()));
    let mut tar = tar::Builder::new(Vec::new());
    let own = [("manifest.json", &*index), ("manifest.json.blake3", &*index_hash)];
    let own = own.map(|(name, text)| (name, tar::EntryType::Regular, text));
    for (name, kind, text) in own.into_iter().chain(entries.iter().map(|&(name, kind)| (name, kind, ""))) {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_link_name("..").unwrap();
        header.set_size(text.len() as u64);
        header.set_cksum();
        tar.append(&header, text.as_bytes()).unwrap();
    }
    tar.into_inner().unwrap()
}

#[test]
fn the_bytes_do_not_depend_on_what_else_the_store_holds() {
    assert_eq!(packed(BTreeMap::new(), 0), packed(BTreeMap::new(), 5));
}

#[test]
fn no_name_or_link_leads_outside() {
    use tar::EntryType::{Fifo, Link, Regular, Symlink};
    let directory = tempdir().unwrap();
    let absolute = directory.path().join("absolute");
    let misnamed = format!("store/objects/{}.parquet", Hash::of(b"other bytes"));
    let hostile: [&[_]; 12] = [
        &[("../outside", Regular)],
        &[("a/../../outside", Regular)],
        &[(absolute.to_str().unwrap(), Regular)],
        &[("..\\outside", Regular)],
        &[("store/../outside", Regular)],
        &[("store/mlqmc-store", Regular)],
        &[(&misnamed, Regular)],
        &[("link", Symlink), ("link/outside", Regular)],
        &[("link", Link)],
        &[("pipe", Fifo)],
        &[("twice", Regular), ("twice", Regular)],
        &[("a", Regular), ("a/b", Regular)],
    ];
    for entries in hostile {
        assert!(matches!(restore_in(&directory, &forged(1, entries)), Err(Error::BadArchive(_))), "{entries:?}");
        assert_eq!(fs::read_dir(&directory).unwrap().count(), 0, "{entries:?}");
    }
    assert_eq!(restore_in(&directory, &forged(1, &[("a/b", Regular)])).unwrap().files.len(), 1);
    assert!(matches!(restore_in(&directory, &forged(2, &[])), Err(Error::NewerFormat { found: 2, .. })));
}

#[test]
fn a_file_of_the_user_is_never_replaced() {
    let directory = tempdir().unwrap();
    let file = restore_in(&directory, &example()).unwrap().files.remove(0);
    restore_in(&directory, &example()).unwrap();
    fs::write(&file, "edited").unwrap();
    assert!(restore_in(&directory, &example()).unwrap_err().to_string().contains("other contents"));
    assert_eq!(fs::read(file).unwrap(), b"edited");
}

#[cfg(unix)]
#[test]
fn a_link_at_the_destination_is_not_followed() {
    let directory = tempdir().unwrap();
    let outside = tempdir().unwrap();
    fs::create_dir_all(directory.path().join("to/out")).unwrap();
    std::os::unix::fs::symlink(&outside, directory.path().join("to/out/input")).unwrap();
    assert!(restore_in(&directory, &example()).unwrap_err().to_string().contains("is a link"));
    assert!(files_under(outside.path()).is_empty());
}

#[test]
fn a_claimed_size_is_not_allocated() {
    for kind in [tar::EntryType::Regular, tar::EntryType::GNULongName, tar::EntryType::XHeader] {
        for size in [1 << 50, u64::MAX - 1000, u64::MAX] {
            let mut header = tar::Header::new_gnu();
            header.set_path("huge").unwrap();
            header.set_entry_type(kind);
            header.set_size(size);
            header.set_cksum();
            assert!(matches!(restore_in(&tempdir().unwrap(), header.as_bytes()), Err(Error::BadArchive(_))));
        }
    }
}

/// Changes bytes, cuts the end off, and perhaps mends the checksums of the headers, to get past them.
fn mangle(mut archive: Vec<u8>, edits: &[(prop::sample::Index, u8)], cut: Option<usize>, mend: bool) -> Vec<u8> {
    for (at, byte) in edits {
        *at.get_mut(&mut archive) = *byte;
    }
    for block in archive.chunks_exact_mut(512).filter(|block| mend && block[257..].starts_with(b"ustar")) {
        let mut header = tar::Header::from_byte_slice(block).clone();
        header.set_cksum();
        block.copy_from_slice(header.as_bytes());
    }
    archive.truncate(cut.unwrap_or(usize::MAX));
    archive
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn archives_round_trip(
        files in prop::collection::btree_map("(d[a-z é]{0,60}/){0,3}f[a-z.ß]{0,60}", any::<Vec<u8>>(), 0..5),
    ) {
        let directory = tempdir().unwrap();
        let restored = restore_in(&directory, &packed(files.clone(), 1)).unwrap();
        prop_assert_eq!((restored.artifacts, restored.commands), (2, contents(BTreeMap::new()).commands));
        let expected = files.into_iter().map(|(path, bytes)| (PathBuf::from(path), bytes)).collect();
        prop_assert_eq!(files_under(&directory.path().join("to/out")), expected);
        let store = Store::open(directory.path().join("to/store")).unwrap();
        prop_assert_eq!(store.load::<Record>(&key(1)).unwrap().unwrap().value, record(1));
        prop_assert_eq!(store.load::<Table>(&key(2)).unwrap().unwrap().value, table());
    }
}

#[test]
fn a_mangled_archive_restores_exactly_or_not_at_all() {
    let archive = example();
    let reference = tempdir().unwrap();
    restore_in(&reference, &archive).unwrap();
    let expected = files_under(reference.path());
    let edits = prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 0..6);
    let strategy = (edits, prop::option::weighted(0.2, 0..archive.len()), any::<bool>());
    let cases = std::env::var("PROPTEST_CASES").map_or(1000, |cases| cases.parse().unwrap());
    let outcome = proptest::test_runner::TestRunner::new(seeded(cases)).run(&strategy, |(edits, cut, mend)| {
        let directory = tempdir().unwrap();
        match restore_in(&directory, &mangle(archive.clone(), &edits, cut, mend)) {
            Ok(_) => prop_assert_eq!(&files_under(directory.path()), &expected),
            Err(_) => prop_assert!(files_under(directory.path()).is_empty()),
        }
        Ok(())
    });
    outcome.unwrap();
}
