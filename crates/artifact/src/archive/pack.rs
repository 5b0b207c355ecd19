//! Writing an archive.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::index::{FORMAT, INDEX, INDEX_HASH, Index, STORE_PREFIX, is_confined};
use crate::atomic_write::write_with;
use crate::error::{Error, Result};
use crate::folder::Name;
use crate::garbage::closure;
use crate::hash::Hash;
use crate::manifest::PROGRAM;
use crate::read::{missing, read_object};
use crate::store::Store;

/// What goes into an archive.
#[derive(Clone, Debug, Default)]
pub struct Contents {
    /// The hashes of the artifacts' keys. The keys among their inputs go with them.
    pub keys: Vec<Hash>,
    /// Further files, by relative paths with `/` between their parts.
    pub files: BTreeMap<String, Vec<u8>>,
    /// The arguments of the commands that reproduce the results, with paths as in `files`.
    pub commands: Vec<Vec<String>>,
}

impl Store {
    /// Writes an archive, whole or not at all, and returns the number of artifacts in it.
    ///
    /// Its bytes depend on the contents alone: it holds no times, owners or permissions of this machine.
    pub fn archive(&self, contents: &Contents, to: &Path) -> Result<usize> {
        let folder = self.folder()?;
        let manifests = closure(folder, contents.keys.iter().copied())?;
        if let Some(key) = contents.keys.iter().find(|key| !manifests.contains_key(key)) {
            return Err(missing(folder, Name::Manifest(*key)));
        }
        check_file_names(contents)?;

        let in_store = |name: Name| format!("{STORE_PREFIX}{}", name.relative());
        let mut files = contents.files.clone();
        let mut objects = BTreeSet::new();
        let mut hashes = BTreeMap::new();
        for (key, manifest) in &manifests {
            files.insert(in_store(Name::Manifest(*key)), manifest.to_bytes()?);
            objects.insert(manifest.output.name());
            hashes.insert(in_store(manifest.output.name()), manifest.output.hash);
        }
        hashes.extend(files.iter().map(|(path, bytes)| (path.clone(), Hash::of(bytes))));
        let index =
            Index { format: FORMAT, program: PROGRAM.into(), commands: contents.commands.clone(), files: hashes };
        let index = serde_json::to_vec_pretty(&index).map_err(Error::invalid)?;

        write_with(to, |file| {
            let mut tar = tar::Builder::new(BufWriter::new(&mut *file));
            let mut add = |path: &str, bytes: &[u8]| append(&mut tar, path, bytes).map_err(Error::io("write", to));
            add(INDEX, &index)?;
            add(INDEX_HASH, format!("{}\n", Hash::of(&index)).as_bytes())?;
            files.iter().try_for_each(|(path, bytes)| add(path, bytes))?;
            objects.iter().try_for_each(|name| add(&in_store(*name), &read_object(folder, *name)?))?;
            tar.into_inner().and_then(|mut writer| writer.flush()).map_err(Error::io("write", to))?;
            // Unlike an artifact, an archive cannot be rebuilt by whoever finds it torn.
            file.sync_all().map_err(Error::io("write", to))
        })?;
        Ok(manifests.len())
    }
}

/// Refuses a name that the archive uses itself, or that would be unpacked outside its folder.
fn check_file_names(contents: &Contents) -> Result<()> {
    let reserved = |path: &str| path.starts_with(STORE_PREFIX) || path == INDEX || path == INDEX_HASH;
    if let Some(path) = contents.files.keys().find(|path| reserved(path) || !is_confined(path)) {
        return Err(Error::invalid(format!("an archive cannot hold a file named {path:?}")));
    }
    Ok(())
}

fn append(tar: &mut tar::Builder<impl Write>, path: &str, bytes: &[u8]) -> io::Result<()> {
    /// 1 January 2000: some tools warn of a time stamp of zero.
    const FIXED_TIME: u64 = 946_684_800;
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::Regular);
    header.set_size(bytes.len() as u64);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(FIXED_TIME);
    tar.append_data(&mut header, path, bytes)
}
