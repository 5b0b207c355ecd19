//! Reading an archive. Nothing is written until all of it has been checked.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::index::{FORMAT, INDEX, INDEX_HASH, Index, STORE_PREFIX, is_confined};
use crate::atomic_write::write_file;
use crate::error::{Error, Result};
use crate::folder::Name;
use crate::hash::Hash;
use crate::manifest::Manifest;
use crate::store::Store;

/// The most characters that are quoted from the tar reader's message.
const LONGEST_CAUSE: usize = 80;

/// What an archive held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Restored {
    /// The number of artifacts.
    pub artifacts: usize,
    /// The other files, where they now lie.
    pub files: Vec<PathBuf>,
    /// The commands that reproduce the results.
    pub commands: Vec<Vec<String>>,
}

impl Store {
    /// Puts an archive's artifacts into the store in `directory`, and its other files under `files_to`.
    ///
    /// A file of the user's with other contents is never replaced, and no link under `files_to` is followed.
    pub fn restore(archive: &Path, directory: &Path, files_to: &Path) -> Result<Restored> {
        let mut file = File::open(archive).map_err(|cause| bad(format!("{}: {cause}", archive.display())))?;
        let Checked { index, manifests } = check(&mut file)?;
        let mut files = Vec::new();
        for (path, hash) in index.files.iter().filter(|(path, _)| !path.starts_with(STORE_PREFIX)) {
            files.push(check_destination(files_to, path, *hash)?);
        }

        let store = Store::open(directory)?;
        let folder = store.folder()?;
        file.rewind().map_err(Error::io("reread", archive))?;
        for_each_file(&mut file, |path, bytes| {
            if path == INDEX || path == INDEX_HASH {
                return Ok(());
            }
            if index.files.get(path) != Some(&Hash::of(&bytes)) {
                return Err(bad("it changed while it was being read"));
            }
            match store_name(path)? {
                Some(Name::Manifest(_)) => Ok(()),
                Some(object) => folder.write(object, &bytes).map(drop),
                None => {
                    let destination = files_to.join(path);
                    let parent = destination.parent().unwrap_or(files_to);
                    fs::create_dir_all(parent).map_err(Error::io("create", parent))?;
                    write_file(&destination, &bytes)
                }
            }
        })?;
        // Manifests come last, so that none ever names an object that is not there.
        manifests.iter().try_for_each(|(name, bytes)| folder.write(*name, bytes).map(drop))?;
        Ok(Restored { artifacts: manifests.len(), files, commands: index.commands })
    }
}

/// An archive that has passed all checks: its index, and the bytes of its manifests.
struct Checked {
    index: Index,
    manifests: Vec<(Name, Vec<u8>)>,
}

/// Checks every name and every hash, and that the index lists exactly what is there.
fn check(archive: impl Read) -> Result<Checked> {
    let mut hashes = BTreeMap::new();
    let mut index = None;
    let mut index_hash = None;
    let mut manifests = Vec::new();
    for_each_file(archive, |path, bytes| {
        let hash = Hash::of(&bytes);
        if hashes.insert(path.to_owned(), hash).is_some() {
            return Err(bad(format!("it holds {path} twice")));
        }
        match (path, path.strip_prefix(STORE_PREFIX).and_then(Name::parse)) {
            (INDEX, _) => index = Some(bytes),
            (INDEX_HASH, _) => index_hash = Some(bytes),
            (_, Some(name @ Name::Manifest(_))) => manifests.push((name, bytes)),
            _ => {}
        }
        Ok(())
    })?;
    let index = read_index(index, index_hash)?;
    hashes.retain(|path, _| path != INDEX && path != INDEX_HASH);
    check_files(&index, &hashes)?;
    check_manifests(&manifests, &hashes)?;
    Ok(Checked { index, manifests })
}

/// Checks that the files found, given by their `hashes`, are those of the index and can all be unpacked.
fn check_files(index: &Index, hashes: &BTreeMap<String, Hash>) -> Result<()> {
    if let Some(path) = index.files.keys().find(|path| !hashes.contains_key(*path)) {
        return Err(bad(format!("{path:?} is missing from it")));
    }
    for (path, hash) in hashes {
        let listed = index.files.get(path).ok_or_else(|| bad(format!("{INDEX} does not list {path}")))?;
        let misnamed = matches!(store_name(path)?, Some(Name::Object(name, _)) if name != *hash);
        if listed != hash || misnamed {
            return Err(bad(format!("{path} is damaged: its bytes do not match its hash")));
        }
        if let Some((end, _)) = path.match_indices('/').find(|(end, _)| hashes.contains_key(&path[..*end])) {
            return Err(bad(format!("{} is both a file and a folder", &path[..end])));
        }
    }
    Ok(())
}

/// Checks that each manifest is intact, and that its object is among the files found.
fn check_manifests(manifests: &[(Name, Vec<u8>)], hashes: &BTreeMap<String, Hash>) -> Result<()> {
    for (name, bytes) in manifests {
        let Name::Manifest(key) = *name else { continue };
        let manifest = Manifest::from_bytes(bytes, key).map_err(|error| match error {
            Error::Invalid(cause) => bad(format!("{} is damaged: {cause}", name.relative())),
            other => other,
        })?;
        let object = format!("{STORE_PREFIX}{}", manifest.output.name().relative());
        if !hashes.contains_key(&object) {
            return Err(bad(format!("{object} is missing from it")));
        }
    }
    Ok(())
}

fn read_index(bytes: Option<Vec<u8>>, hash: Option<Vec<u8>>) -> Result<Index> {
    #[derive(Deserialize)]
    struct Version {
        format: u32,
    }
    let bytes = bytes.ok_or_else(|| bad(format!("it has no {INDEX}, so `mlqmc archive` did not write it")))?;
    if hash != Some(format!("{}\n", Hash::of(&bytes)).into_bytes()) {
        return Err(bad(format!("{INDEX} is damaged: its bytes do not match {INDEX_HASH}")));
    }
    let unreadable = |cause| bad(format!("{INDEX} is damaged: {cause}"));
    let found = serde_json::from_slice::<Version>(&bytes).map_err(unreadable)?.format;
    if found > FORMAT {
        return Err(Error::NewerFormat { what: "the archive".into(), found, supported: FORMAT });
    }
    serde_json::from_slice(&bytes).map_err(unreadable)
}

/// Visits the regular files, one at a time. Memory grows with the bytes that are there, not with those claimed.
fn for_each_file(archive: impl Read, mut visit: impl FnMut(&str, Vec<u8>) -> Result<()>) -> Result<()> {
    // The reader's messages quote the bytes that it did not like.
    let unreadable = |cause: std::io::Error| {
        let cause: String =
            cause.to_string().chars().filter(|c| c.is_ascii() && !c.is_control()).take(LONGEST_CAUSE).collect();
        bad(format!("it is damaged, or not an uncompressed tar file ({cause})"))
    };
    let mut tar = tar::Archive::new(BufReader::new(archive));
    for entry in tar.entries().map_err(unreadable)? {
        let mut entry = entry.map_err(unreadable)?;
        let kind = entry.header().entry_type();
        if kind.is_dir() {
            continue;
        }
        let path = String::from_utf8(entry.path_bytes().into_owned()).map_err(|_| bad("a name in it is not UTF-8"))?;
        // Whoever unpacks an archive and packs it again may get this prefix.
        let path = path.strip_prefix("./").unwrap_or(&path);
        if !is_confined(path) {
            return Err(bad(format!("the name {path:?} is not a plain path inside the folder")));
        }
        if !kind.is_file() {
            return Err(bad(format!("{path} is a link or a special file")));
        }
        let mut bytes = Vec::new();
        entry.read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 != entry.size() {
            return Err(bad(format!("it is cut short in {path}")));
        }
        visit(path, bytes)?;
    }
    Ok(())
}

/// The name in the store of a file under `store/`.
fn store_name(path: &str) -> Result<Option<Name>> {
    let parse = |relative| Name::parse(relative).ok_or_else(|| bad(format!("{path} is no file of a store")));
    path.strip_prefix(STORE_PREFIX).map(parse).transpose()
}

/// Where `path` is unpacked under `root`, if that follows no link and replaces no other contents.
fn check_destination(root: &Path, path: &str, hash: Hash) -> Result<PathBuf> {
    let mut destination = root.to_owned();
    for part in path.split('/') {
        if destination.is_file() {
            return Err(bad(format!("{} is a file, where it needs a folder", destination.display())));
        }
        destination.push(part);
        if destination.is_symlink() {
            return Err(bad(format!("{} is a link; restore into another folder", destination.display())));
        }
    }
    let same = || destination.is_file() && fs::read(&destination).is_ok_and(|bytes| Hash::of(&bytes) == hash);
    if destination.exists() && !same() {
        return Err(bad(format!("{} exists with other contents; restore into another folder", destination.display())));
    }
    Ok(destination)
}

fn bad(cause: impl Into<String>) -> Error {
    Error::BadArchive(cause.into())
}
