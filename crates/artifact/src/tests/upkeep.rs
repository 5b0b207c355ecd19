use std::sync::mpsc;

use tempfile::tempdir;

use super::*;

#[test]
fn verify_finds_damage_in_every_file_and_repair_clears_it() {
    let directory = tempdir().unwrap();
    let store = Store::open(&directory).unwrap();
    let fill = || {
        store.save(&key(1), record(1)).unwrap();
        store.save(&key(2), table()).unwrap();
    };
    fill();
    let intact = store.verify().unwrap();
    assert_eq!((intact.entries.len(), intact.damage.len()), (2, 0));
    for (path, mut bytes) in files_under(directory.path()) {
        bytes[20] ^= 2;
        fs::write(directory.path().join(&path), bytes).unwrap();
        let damage = store.verify().unwrap().damage;
        assert_eq!(damage.len(), 1);
        assert!(damage[0].message().contains(path.to_str().unwrap()));
        store.repair(&damage).unwrap();
        assert!(store.verify().unwrap().damage.is_empty());
        fill();
    }
}

#[test]
fn garbage_is_all_that_the_store_wrote_and_nobody_needs() {
    let directory = tempdir().unwrap();
    let store = Store::open(&directory).unwrap();
    let dependent = key(2).input("earlier", key(1).hash());
    store.save(&key(1), record(1)).unwrap();
    store.save(&dependent, table()).unwrap();
    for foreign in ["notes.txt", "objects/mine.parquet", "manifests/abc.msgpack", "objects/.partial"] {
        fs::write(directory.path().join(foreign), "not the store's").unwrap();
    }
    let wanted = files_under(directory.path());

    store.save(&key(3), record(3)).unwrap();
    store.save(&key(4), record(1)).unwrap();
    fs::write(directory.path().join("objects/.mlqmc-killed.partial"), "half").unwrap();
    drop(store);

    let store = Store::open_alone(&directory, || {}).unwrap();
    let garbage = store.garbage([dependent.hash()]).unwrap();
    assert_eq!((garbage.files().len(), garbage.kept()), (4, 2));
    garbage.remove().unwrap();
    assert_eq!(files_under(directory.path()), wanted);
}

#[test]
fn collection_waits_for_a_run() {
    let directory = tempdir().unwrap();
    let run = Store::open(&directory).unwrap();
    let (waiting, is_waiting) = mpsc::channel();
    std::thread::scope(|scope| {
        let collector = scope.spawn(|| {
            let store = Store::open_alone(&directory, move || waiting.send(()).unwrap()).unwrap();
            store.load::<Record>(&key(1)).unwrap()
        });
        is_waiting.recv().unwrap();
        run.save(&key(1), record(1)).unwrap();
        drop(run);
        assert!(collector.join().unwrap().is_some());
    });
}
